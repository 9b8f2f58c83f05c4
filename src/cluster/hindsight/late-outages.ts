import type { Monitor } from '../../monitor/monitor.js';
import { changesSince, type Span } from '../../store/history.js';
import type { AuditParts } from '../accounts/audit.js';
import { LOST_AFTER } from '../evidence/member.js';
import { LATE_OUTAGES } from '../mirror.js';
import { patienceFor } from '../patience.js';
import { overlapsOf, spansIn } from '../spans.js';
import { announceLate, recordLate } from './late-notices.js';
import { Reconstruction, type Source } from './reconstruction.js';

/** A monitor's, by its id. Those that wait are in the shared state. */
type Outages = readonly [id: number, spans: readonly Span[]];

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
  /** The `until` of each node's latest observations. */
  #seen: readonly number[] = [];

  /**
   * While the judge may decide. A monitor's outages are announced once it is well and not silenced. If it has been found Down
   * by then, they only enter its history, since the Up of an older outage must not be the last word.
   */
  review(parts: AuditParts): void {
    const { fleet, silences } = parts.shared;
    const saved = parts.mirror.get(LATE_OUTAGES)?.toString() ?? '[]';
    const waiting = new Map([...(JSON.parse(saved) as Outages[]), ...this.#reconstruct(parts)]);
    for (const [id, outages] of waiting) {
      const monitor = fleet.byId(id);
      const isUp = monitor?.standing.settled === 'up';
      if (isUp && !monitor.isPaused && (!monitor.isWell || silences.covering(monitor))) continue;
      waiting.delete(id);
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
    if (JSON.stringify([...waiting]) !== saved) parts.mirror.putJson(LATE_OUTAGES, [...waiting]);
  }

  #reconstruct(parts: AuditParts): Outages[] {
    const { members, shared, lead } = parts;
    const sources = sourcesIn(parts);
    // Fewer nodes' observations prove no more, and may lack the one that refutes.
    const hasNews = sources.some(({ observed }) => !this.#seen.includes(observed.until));
    this.#seen = sources.map(({ observed }) => observed.until);
    if (!hasNews) return [];
    const apartSince = Math.min(
      ...sources.map(({ observed, shift }) => (observed.watched[0]?.[0] ?? Infinity) + shift),
    );
    const absent = members.list.filter(({ report, isLost }) => isLost || !report?.observed);
    const hasAbsentWitness = (monitor: Monitor): boolean =>
      monitor.spec.kind !== 'group' &&
      absent.some((member) => member.heardAt(monitor) + lead > apartSince - LOST_AFTER - 2 * patienceFor(monitor.spec));
    const reconstruction = new Reconstruction(sources, shared, hasAbsentWitness);
    return shared.fleet.monitors.flatMap((monitor): Outages[] => {
      const outages = reconstruction.outagesOf(monitor);
      return outages.length > 0 ? [[monitor.id, outages]] : [];
    });
  }
}
