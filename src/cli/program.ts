import type * as commanderTypes from 'commander';
import { require } from '../common/require.js';
import { version } from '../system/installation.js';
import { COMMANDS } from './commands.js';
import type { Definition, Flag } from './definition.js';
import { fromGoFlags } from './go-flags.js';
import { write } from './output.js';

const { Command, CommanderError, Option } = require('commander') as typeof commanderTypes;

function toOption([usage, description, { choices, repeats, required } = {}]: Flag): commanderTypes.Option {
  const option = new Option(usage, description).makeOptionMandatory(required ?? false);
  if (repeats) option.argParser((value: string, earlier: string[] | undefined) => [...(earlier ?? []), value]);
  return choices ? option.choices(choices) : option;
}

function define(
  program: commanderTypes.Command,
  { usage, summary, flags, examples, load }: Definition,
  done: (code: number) => void,
): void {
  const command = program.command(usage).description(summary);
  const options = flags.map(toOption);
  const required = options.filter(({ mandatory }) => mandatory);
  // Checked late, so that a mistyped --config gets a suggestion rather than being called missing.
  for (const option of options) command.addOption(option.makeOptionMandatory(false));
  command
    .showHelpAfterError(`See "lastseen ${command.name()} --help".`)
    .addHelpText(
      'after',
      `\nExamples:\n${examples.map((example) => `  lastseen ${command.name()} ${example}`.trimEnd()).join('\n')}`,
    )
    .action(async () => {
      const missing = required.find((option) => command.getOptionValue(option.attributeName()) === undefined);
      if (missing) command.error(`error: ${missing.long} is missing. It names ${missing.description}.`);
      const given: unknown = command.opts();
      done(await (await load()).run(given as never, command.args));
    });
}

/** Returns the exit code. */
export async function runCommand(args: readonly string[]): Promise<number> {
  let exitCode = 0;
  const program = new Command('lastseen')
    .description('Tells you when a machine goes quiet.')
    .version(version())
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ writeOut: write })
    .addHelpText('after', '\nExamples:\n  lastseen --config example.config.json\n  lastseen check --help');
  for (const definition of COMMANDS) define(program, definition, (code) => (exitCode = code));

  const isBareRun = /^-/.test(args[0] ?? '') && !/^--?(h|help|V|version)$/.test(args[0] ?? '');
  const [name, ...rest] = isBareRun ? ['run', ...args] : args;
  const command = program.commands.find((known) => known.name() === name);
  try {
    await program.parseAsync(command ? [command.name(), ...fromGoFlags(rest, command)] : fromGoFlags(args, program), {
      from: 'user',
    });
    return exitCode;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    return error.exitCode === 0 ? 0 : 2;
  }
}
