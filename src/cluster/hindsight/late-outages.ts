import type { Monitor } from '../../monitor/monitor.js';
import { changesSince, type Span } from '../../store/history.js';
import type { AuditParts } from '../accounts/audit.js';
import { overlapsOf, spansIn } from '../spans.js';
import { announceLate, recordLate } from './late-notices.js';
import { Reconstruction, type Source } from './reconstruction.js';

function sourcesIn({ members, lead }: AuditParts): Source[] {
  return members.list.flatMap(({ report, reportedAt, isLost }) =>
    report?.observed && !isLost ? { observed: report.observed, shift: reportedAt - report.now + lead } : [],
  );
}

/** Those that no node has found by itself. */
function newAmong(outages: readonly Span[], { id }: Monitor, { mirror, shared }: AuditParts): Span[] {
  const known = spansIn(changesSince(mirror, id, outages[0]?.[0] ?? Infinity), 'down', shared.timeline.now());
  return outages.filter((outage) => overlapsOf([outage], known).length === 0);
}

/**
 * While nodes are apart, none can judge a child whose parent pings another node, or a group whose members ping different
 * ones. An outage that goes on is found afterwards like any other. This sees to those that are over.
 */
export class LateOutages {
  /** By id. */
  readonly #waiting = new Map<number, readonly Span[]>();
  /** The `until` of each node's latest observations. */
  #seen: readonly number[] = [];

  /**
   * While the judge may decide. A monitor's outages are announced once it is well and not silenced. If it has been found Down
   * by then, they only enter its history, since the Up of an older outage must not be the last word.
   */
  review(parts: AuditParts): void {
    const { fleet, silences } = parts.shared;
    this.#reconstruct(parts);
    for (const [id, outages] of this.#waiting) {
      const monitor = fleet.byId(id);
      const isUp = monitor?.standing.settled === 'up';
      if (isUp && !monitor.isPaused && (!monitor.isWell || silences.covering(monitor))) continue;
      this.#waiting.delete(id);
      if (!monitor || monitor.isPaused) continue;
      const news = newAmong(outages, monitor, parts);
      const lastChange = isUp && monitor.told.state === 'up' ? (monitor.since ?? Infinity) : Infinity;
      recordLate(
        monitor,
        news.filter(([since]) => since <= lastChange),
        parts,
      );
      announceLate(
        monitor,
        news.filter(([since]) => since > lastChange),
        parts,
      );
    }
  }

  #reconstruct(parts: AuditParts): void {
    const sources = sourcesIn(parts);
    // Fewer nodes' observations prove no more, and may lack the one that refutes.
    const hasNews = sources.some(({ observed }) => !this.#seen.includes(observed.until));
    this.#seen = sources.map(({ observed }) => observed.until);
    if (!hasNews) return;
    const reconstruction = new Reconstruction(sources, parts.shared);
    for (const monitor of parts.shared.fleet.monitors) {
      const outages = reconstruction.outagesOf(monitor);
      if (outages.length > 0) this.#waiting.set(monitor.id, outages);
    }
  }
}
