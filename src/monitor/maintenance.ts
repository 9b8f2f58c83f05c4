import { DAY, MINUTE } from '../common/duration.js';
import type { MaintenanceWindow } from '../config/model.js';

const formats = new Map<string | undefined, Intl.DateTimeFormat>();

/** How far the zone's clocks are ahead of UTC at that instant. */
function offsetAt(wall: number, timeZone: string | undefined): number {
  const format = formats.get(timeZone) ?? new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  formats.set(timeZone, format);
  const [, sign, hours = 0, minutes = 0] = /GMT(?:([+-])(\d+):(\d+))?/.exec(format.format(wall)) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE;
}

/** The instants at which the zone's clocks show `local`: two if they go back over it. A skipped time moves forward. */
function instantsOf(local: number, timeZone: string | undefined): number[] {
  const candidates = [local - offsetAt(local - DAY, timeZone), local - offsetAt(local + DAY, timeZone)];
  const real = candidates.filter((instant) => instant + offsetAt(instant, timeZone) === local);
  return real.length > 0 ? real : candidates.slice(0, 1);
}

/** When the window ends, if it is open at that Unix time. */
export function windowEnd({ days, start, end, timeZone }: MaintenanceWindow, wall: number): number | undefined {
  const today = Math.floor((wall + offsetAt(wall, timeZone)) / DAY) * DAY;
  const length = (end > start ? end - start : end - start + 24 * 60) * MINUTE;
  for (const day of [today, today - DAY]) {
    if (!days.includes(new Date(day).getUTCDay())) continue;
    const opens = Math.min(...instantsOf(day + start * MINUTE, timeZone));
    const onTheClock = Math.max(...instantsOf(day + start * MINUTE + length, timeZone));
    // A window that the clocks skip altogether keeps its length.
    const closes = onTheClock > opens ? onTheClock : opens + length;
    if (wall >= opens && wall < closes) return closes;
  }
  return undefined;
}
