import { Accounts } from '../../actions/accounts.js';
import { formatDuration } from '../../common/duration.js';
import { count } from '../../common/text.js';
import type { MonitorSpec } from '../../config/model.js';
import { describeMonitors } from '../../daemon/hints.js';
import { print, printError, printTable } from '../output.js';
import { readConfig } from '../read-config.js';

const MOST_ROWS = 50;

function downAfter(spec: MonitorSpec, cycle: number): string {
  const { downThreshold } = spec.policy;
  if (spec.kind === 'group') return `${spec.downLimit} of ${spec.members.length} members`;
  if (spec.kind === 'target')
    return `${count(downThreshold + 1, 'failed check')}, ${formatDuration(spec.period)} apart`;
  return `${formatDuration(spec.timeout + downThreshold * cycle)} of silence`;
}

export function run(options: { config: string }): number {
  const config = readConfig(options.config);
  const { monitors, cycle, webhooks } = config;
  for (const warning of new Accounts(config).warnings) printError(`warning: ${warning}`);
  const unheard = monitors.filter(({ policy }) => policy.webhooks.length + policy.actions.length === 0).length;
  if (unheard > 0)
    printError(
      `note: ${count(unheard, 'monitor has', 'monitors have')} no Webhook and no action, so changes are only logged.`,
    );
  print(
    `The configuration is valid: ${describeMonitors(config)}, ${count(webhooks.length, 'webhook')}, a cycle of ${formatDuration(cycle)}.\n`,
  );
  printTable([
    ['KIND', 'NAME', 'WATCHES', 'DOWN AFTER', 'THEN'],
    ...monitors.slice(0, MOST_ROWS).map((spec) => {
      const reactions = [
        ...spec.policy.webhooks.map(({ label }) => label),
        ...spec.policy.actions.map(({ kind }) => kind),
      ];
      return [spec.kind, spec.name, spec.address, downAfter(spec, cycle), reactions.join(', ') || '-'];
    }),
  ]);
  if (monitors.length > MOST_ROWS) print(`… and ${monitors.length - MOST_ROWS} more.`);
  return 0;
}
