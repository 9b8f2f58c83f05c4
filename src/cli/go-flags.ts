import type { Command, Option } from 'commander';

/** One argument in the usual form, and whether the next one is its value. */
function rewrite(
  arg: string,
  optionFor: (flag: string) => Option | undefined,
): { words: string[]; takesNext: boolean } {
  const [, dashes, name, value] = /^(--?)([a-zA-Z][a-z\d-]*)(?:=(.*))?$/s.exec(arg) ?? [];
  if (name === undefined) return { words: [arg], takesNext: false };
  const option = optionFor(`--${name}`) ?? optionFor(`-${name}`);
  // Such as -vr and -c5.
  if (!option && dashes === '-' && [...name.replace(/\d+$/, '')].every((letter) => optionFor(`-${letter}`))) {
    return { words: [arg], takesNext: optionFor(`-${name.at(-1)}`)?.required ?? false };
  }
  const flag = option?.long ?? (name.length === 1 ? `-${name}` : `--${name}`);
  if (value === undefined) return { words: [flag], takesNext: option?.required ?? false };
  if (option?.isBoolean() && /^(0|f|false|1|t|true)$/i.test(value))
    return { words: /^[1t]/i.test(value) ? [flag] : [], takesNext: false };
  return { words: [`${flag}=${value}`], takesNext: false };
}

/** Rewrites flags as Go programs take them (`-config=x`, `-verbose=false`). */
export function fromGoFlags(args: readonly string[], command: Command): string[] {
  const optionFor = (flag: string): Option | undefined =>
    command.options.find(({ long, short }) => flag === long || flag === short);
  const rest = [...args];
  const rewritten: string[] = [];
  while (rest.length > 0 && rest[0] !== '--') {
    const { words, takesNext } = rewrite(rest.shift() ?? '', optionFor);
    rewritten.push(...words, ...rest.splice(0, takesNext ? 1 : 0));
  }
  return [...rewritten, ...rest];
}
