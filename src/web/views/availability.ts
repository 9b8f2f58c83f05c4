import type { Change, Span } from '../../store/history.js';

/** A stretch in which the state was known. */
interface Stretch {
  readonly start: number;
  readonly end: number;
  readonly isUp: boolean;
}

export interface Outage {
  readonly start: number;
  end: number | undefined;
  down: number;
}

export interface Availability {
  readonly stretches: readonly Stretch[];
  readonly outages: readonly Outage[];
}

/** A state counts only while something was listening. The rest is unknown. */
export function availability(
  changes: readonly Change[],
  listening: readonly Span[],
  from: number,
  to: number,
): Availability {
  const stretches: Stretch[] = [];
  const outages: Outage[] = [];
  let open: Outage | undefined;
  let firstSpan = 0;
  let start = from;
  changes.forEach(([at, state], index) => {
    // History that format 1 wrote while the wall clock was set back must not count the same time twice.
    start = Math.max(start, at);
    const end = Math.min(to, changes[index + 1]?.[0] ?? to);
    if (state === 'down' && !open) outages.push((open = { start: at, end: undefined, down: 0 }));
    if (state === 'up' && open) [open.end, open] = [at, undefined];
    while ((listening[firstSpan]?.[1] ?? Infinity) <= start) firstSpan++;
    for (
      let next = firstSpan, span;
      state !== 'unknown' && start < end && (span = listening[next]) && span[0] < end;
      next++
    ) {
      const stretch = { start: Math.max(start, span[0]), end: Math.min(end, span[1]), isUp: state === 'up' };
      stretches.push(stretch);
      if (open) open.down += stretch.end - stretch.start;
    }
  });
  return { stretches, outages };
}

/** For each of `slices` equal parts of the period: the shares of it that were up and down. */
export function timeline(
  stretches: readonly Stretch[],
  from: number,
  to: number,
  slices: number,
): [up: number, down: number][] {
  const width = (to - from) / slices;
  const shares = Array.from({ length: slices }, (): [number, number] => [0, 0]);
  for (const { start, end, isUp } of stretches) {
    for (
      let slice = Math.floor((start - from) / width), share;
      (share = shares[slice]) && from + slice * width < end;
      slice++
    ) {
      share[isUp ? 0 : 1] +=
        (Math.min(end, from + (slice + 1) * width) - Math.max(start, from + slice * width)) / width;
    }
  }
  return shares.map(([up, down]) => [Number(up.toPrecision(3)), Number(down.toPrecision(3))]);
}
