import { rfc3339 } from '../../common/local-time.js';
import { changesSince, listeningSince } from '../../store/history.js';
import { availability, timeline } from './availability.js';
import { select, shownName, type Query, type Sources } from './sources.js';
import type { HistoryView, MonitorHistory } from './shapes.js';

/** Per monitor, the newest. The totals still count all. */
const MOST_OUTAGES = 10_000;

const seconds = (milliseconds: number): number => Math.round(milliseconds) / 1000;

export function historyView(sources: Sources, query: Query, period: number, slices: number): HistoryView {
  const { store, committer, timeline: clock, config } = sources.pipeline;
  committer.flush();
  const dateOf = clock.calendar();
  const to = dateOf(clock.now());
  const from = to - Math.min(period, config.historyRetention);
  const since = clock.timeOf(from);
  // The span in progress is stored only now and then.
  const stored = listeningSince(store, since);
  const [currentStart, currentEnd] = committer.currentSpan;
  const listening = [...stored, [Math.max(currentStart, stored.at(-1)?.[1] ?? 0), currentEnd] as const]
    .filter(([start, end]) => end > start)
    .map(([start, end]) => [dateOf(start), dateOf(start) + Math.round(end - start)] as const);
  const matching = select(sources, query);

  const monitors = matching.slice(query.offset, query.offset + query.limit).map((monitor): MonitorHistory => {
    sources.own.cycles.breathe();
    const changes = changesSince(store, monitor.id, since).map(([at, state]) => [dateOf(at), state] as const);
    const { stretches, outages } = availability(changes, listening, from, to);
    const total = (wantsUp: boolean): number =>
      stretches.reduce((sum, { start, end, isUp }) => sum + (isUp === wantsUp ? end - start : 0), 0);
    const [up, down] = [total(true), total(false)];
    const points = query.ids?.length === 1 ? sources.probed(monitor)?.trend.points() : undefined;
    return {
      id: monitor.id,
      name: shownName(monitor, query.isPublic),
      kind: monitor.spec.kind,
      // Rounded down, so that only a perfect record reads 100.
      availabilityPercent: up + down > 0 ? Math.floor((up / (up + down)) * 100_000) / 1000 : null,
      upSeconds: seconds(up),
      downSeconds: seconds(down),
      unknownSeconds: seconds(to - from - up - down),
      outageCount: outages.length,
      outages: outages.slice(-MOST_OUTAGES).map(({ start, end, down: length }) => ({
        start: rfc3339(start),
        end: end === undefined ? null : rfc3339(end),
        downSeconds: seconds(length),
      })),
      timeline: timeline(stretches, from, to, slices),
      trend: (points ?? []).map(({ at, latency, lossPercent }) => [
        seconds(to - performance.now() + at),
        latency ?? null,
        lossPercent,
      ]),
    };
  });
  return { from: rfc3339(from), to: rfc3339(to), total: matching.length, monitors };
}
