import { Accounts } from '../../actions/accounts.js';
import { formatDuration } from '../../common/duration.js';
import { UsageError } from '../../common/errors.js';
import { count, someOf } from '../../common/text.js';
import type { Config, MaintenanceWindow, MonitorSpec, Policy, Webhook } from '../../config/model.js';
import { describeMonitors } from '../../daemon/hints.js';
import { serviceConfig } from '../install/unit.js';
import { print, printError, printTable } from '../output.js';
import { readConfig } from '../read-config.js';

const MOST_ROWS = 50;
const DAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];

function downAfter(spec: MonitorSpec, cycle: number): string {
  const { downThreshold } = spec.policy;
  if (spec.policy.isPaused) return 'paused';
  if (spec.kind === 'group') return `${spec.downLimit} of ${spec.members.length} members`;
  if (spec.kind === 'target')
    return `${count(downThreshold + 1, 'failed check')}, ${formatDuration(spec.period)} apart`;
  return `${formatDuration(spec.timeout + downThreshold * cycle)} of silence`;
}

function reactionsOf({ webhooks, actions }: Policy): string {
  return [...webhooks.map(({ label }) => label), ...actions.map(({ kind }) => kind)].join(', ') || '-';
}

function printSome<Item>(heading: string[], items: readonly Item[], rowOf: (item: Item) => string[]): void {
  if (items.length === 0) return;
  print('');
  printTable([heading, ...items.slice(0, MOST_ROWS).map(rowOf)]);
  if (items.length > MOST_ROWS) print(`… and ${items.length - MOST_ROWS} more.`);
}

/** Its URL may be a secret, so a receiver is named by its label and what else the file says of it. */
function webhookRow(webhook: Webhook, { monitors, ownPolicy, addedPeerSettings, discoveries }: Config): string[] {
  const isOn = ({ webhooks }: Policy): boolean => webhooks.includes(webhook);
  const names = monitors.filter(({ policy }) => isOn(policy)).map(({ name }) => name);
  const topics = [
    names.length > 1 && names.length === monitors.length ? 'every monitor' : someOf(names, 3),
    isOn(addedPeerSettings.policy) && 'added peers',
    discoveries.some(({ settings }) => isOn(settings.policy)) && 'discovered peers',
    isOn(ownPolicy) && "lastseen's own problems",
  ];
  return [
    webhook.label,
    webhook.addresses?.to ?? webhook.mention ?? '-',
    topics.filter(Boolean).join('; ') || 'nothing',
  ];
}

function windowRow(
  { name, names, tags, days, start, end, timeZone }: MaintenanceWindow,
  { monitors }: Config,
): string[] {
  const clock = (minutes: number): string =>
    [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, '0')).join(':');
  const when = new Set(days).size === DAYS.length ? 'daily' : days.map((day) => DAYS[day]).join(',');
  const named = new Set(names);
  const covered = monitors.filter((spec) => named.has(spec.name) || spec.policy.tags.some((tag) => tags.includes(tag)));
  const tagged = tags.length > 0 ? ` (tag ${tags.join(', ')})` : '';
  const some = (someOf(covered.map((spec) => spec.name)) || 'no monitor in this file') + tagged;
  const times = `${when} ${clock(start)}-${clock(end)} ${timeZone ?? 'local time'}`;
  return [name, times, names.length + tags.length === 0 ? 'EVERY monitor' : some];
}

function printNotes({ monitors }: Config): void {
  const active = monitors.filter(({ policy }) => !policy.isPaused);
  const unheard = active.filter(({ policy }) => policy.webhooks.length + policy.actions.length === 0).length;
  if (unheard > 0)
    printError(
      `note: ${count(unheard, 'monitor has', 'monitors have')} no Webhook and no action, so changes are only logged.`,
    );
}

export function run({ config: path = serviceConfig() }: { config?: string }): number {
  if (path === undefined) throw new UsageError('No service is installed here. Name the file with --config.');
  const config = readConfig(path);
  const { monitors, cycle, webhooks, discoveries, maintenance } = config;
  for (const warning of new Accounts(config).warnings) printError(`warning: ${warning}`);
  printNotes(config);
  print(
    `The configuration is valid: ${describeMonitors(config)}, ${count(webhooks.length, 'webhook')}, a cycle of ${formatDuration(cycle)}.`,
  );
  printSome(['KIND', 'NAME', 'WATCHES', 'DOWN AFTER', 'THEN'], monitors, (spec) => {
    const watches = (spec.kind === 'target' && spec.probe.shownUrl) || spec.address;
    return [spec.kind, spec.name, watches, downAfter(spec, cycle), reactionsOf(spec.policy)];
  });
  printSome(
    ['DISCOVERS', 'AS', 'AFTER', 'AT MOST', 'THEN'],
    discoveries,
    ({ label, name, minPings, limit, settings }) => [
      ...[label, name, count(minPings, 'ping'), String(limit)],
      reactionsOf(settings.policy),
    ],
  );
  printSome(['NOTIFIES', 'TO', 'OF'], webhooks, (webhook) => webhookRow(webhook, config));
  printSome(['MAINTENANCE', 'WHEN', 'MUTES'], maintenance, (window) => windowRow(window, config));
  return 0;
}
