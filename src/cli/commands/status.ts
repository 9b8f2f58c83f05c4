import { formatDuration } from '../../common/duration.js';
import { singleLine } from '../../common/text.js';
import type { DeliveryView, MonitorView, StatusView } from '../../web/views/shapes.js';
import { askForAll, type ControlFlags } from '../control.js';
import { print, printJson, printTable } from '../output.js';

function noteOn({ detail, suppressed, flapping, seenBy }: MonitorView): string {
  const held =
    suppressed &&
    (suppressed.by === 'parent'
      ? `behind ${suppressed.reason}`
      : `${suppressed.by === 'silence' ? 'silenced' : 'maintenance'}${suppressed.reason && `: ${suppressed.reason}`}`);
  return [detail, held, flapping && 'flapping', seenBy?.length && `seen by ${seenBy.join(', ')}`]
    .filter(Boolean)
    .join('; ');
}

function describeDelivery({ webhook, waiting, refused, trouble, latestRefused }: DeliveryView): string[] {
  if (waiting + refused === 0) return [];
  return [
    `${webhook}: ${waiting} waiting, ${refused} refused${trouble ? ` (${trouble})` : ''}`,
    ...latestRefused.map(({ title, cause }) => `  refused "${title}": ${cause}`),
  ];
}

function printStatus(status: StatusView): void {
  const { counts, monitors, problems, deliveries, unknownSources, cluster } = status;
  const ago = (time: string | null, never: string): string =>
    time === null ? never : `${formatDuration(Date.parse(status.now) - Date.parse(time))} ago`;
  printTable([
    ['NAME', 'STATE', 'SINCE', 'LAST SEEN', 'SOURCE OR LATENCY', 'NOTE'],
    ...monitors.map((monitor) => {
      const { name, state, since, lastSeen, source, latencyMs } = monitor;
      return [
        name,
        state,
        ago(since, '-'),
        ago(lastSeen, 'never'),
        latencyMs === null ? (source ?? '-') : `${latencyMs.toFixed(2)} ms`,
        noteOn(monitor),
      ];
    }),
  ]);
  const shown = Object.entries(counts).filter(([state, total]) => total > 0 || state === 'up' || state === 'down');
  const paragraphs = [
    [`${shown.map(([state, total]) => `${total} ${state}`).join(', ')}.`, ...problems],
    deliveries.flatMap(describeDelivery),
    cluster?.nodes.map(
      ({ name, present, sees, judge }) =>
        `Node ${name}: ${present ? `sees ${sees}` : 'missing'}${judge ? ', and judges' : ''}`,
    ) ?? [],
    unknownSources.length === 0
      ? []
      : [
          'Pings that match no peer:',
          ...unknownSources.map(({ source, lastSeen }) => `  ${source}, ${ago(lastSeen, '')}`),
        ],
  ];
  for (const lines of paragraphs) if (lines.length > 0) print(`\n${lines.map(singleLine).join('\n')}`);
}

export async function run(flags: ControlFlags & { tag?: string; state?: string }, [search]: string[]): Promise<number> {
  const status = await askForAll<StatusView>(flags, '/api/v1/status', {
    q: search,
    tag: flags.tag,
    state: flags.state,
  });
  (flags.json ? printJson : printStatus)(status);
  return 0;
}
