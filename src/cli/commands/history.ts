import { csvCell } from '../../common/csv.js';
import { formatDuration } from '../../common/duration.js';
import { UsageError } from '../../common/errors.js';
import { plainTime } from '../../common/local-time.js';
import { quote } from '../../common/text.js';
import type { HistoryView } from '../../web/views/shapes.js';
import { askForAll, type ControlFlags } from '../control.js';
import { print, printJson, printTable } from '../output.js';

const length = (seconds: number): string => (seconds === 0 ? '-' : formatDuration(seconds * 1000));
const time = (text: string): string => plainTime(Date.parse(text));

/** A row for each outage, and one without an outage for a monitor that had none. */
function printCsv({ monitors }: HistoryView): void {
  print(
    'name,kind,availability_percent,up_seconds,down_seconds,unknown_seconds,outage_start,outage_end,outage_down_seconds',
  );
  for (const { name, kind, availabilityPercent, upSeconds, downSeconds, unknownSeconds, outages } of monitors) {
    for (const outage of outages.length > 0 ? outages : [undefined]) {
      const cells = [
        name,
        kind,
        availabilityPercent,
        upSeconds,
        downSeconds,
        unknownSeconds,
        outage?.start,
        outage?.end,
        outage?.downSeconds,
      ];
      print(cells.map((cell) => csvCell(String(cell ?? ''))).join(','));
    }
  }
}

function printText({ from, to, monitors }: HistoryView): void {
  print(`From ${time(from)} to ${time(to)}. Time in which lastseen was not listening is unknown.\n`);
  printTable([
    ['NAME', 'AVAILABILITY', 'OUTAGES', 'UP', 'DOWN', 'UNKNOWN'],
    ...monitors.map(({ name, availabilityPercent: share, outageCount, upSeconds, downSeconds, unknownSeconds }) => [
      name,
      share === null ? '-' : `${share}%`,
      String(outageCount),
      ...[upSeconds, downSeconds, unknownSeconds].map(length),
    ]),
  ]);
  const outages = monitors
    .flatMap(({ name, outages: own }) => own.map((outage) => ({ name, ...outage })))
    .sort((left, right) => Date.parse(left.start) - Date.parse(right.start));
  if (outages.length === 0) return;
  print('');
  printTable([
    ['OUTAGE OF', 'FROM', 'TO', 'DOWN FOR'],
    ...outages.map(({ name, start, end, downSeconds }) => [
      name,
      time(start),
      end === null ? 'ongoing' : time(end),
      length(downSeconds),
    ]),
  ]);
}

export async function run(
  flags: ControlFlags & { since?: string; tag?: string; csv?: boolean },
  [name]: string[],
): Promise<number> {
  if (flags.json && flags.csv) throw new UsageError('--json and --csv cannot be combined. Choose one.');
  const history = await askForAll<HistoryView>(flags, '/api/v1/history', { name, tag: flags.tag, since: flags.since });
  if (history.total === 0)
    throw new UsageError(`No monitor matches ${quote(name ?? flags.tag ?? '')}. "lastseen status" lists them.`);
  (flags.json ? printJson : flags.csv ? printCsv : printText)(history);
  return 0;
}
