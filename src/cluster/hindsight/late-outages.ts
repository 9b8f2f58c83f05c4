import { SECOND } from '../../common/duration.js';
import type { Monitor } from '../../monitor/monitor.js';
import { changesSince, type Span } from '../../store/history.js';
import { leavesOf, timesToFail } from '../accounts/alibi.js';
import type { AuditParts } from '../accounts/audit.js';
import { parentsOf } from '../evidence/report.js';
import { inAtLeast, overlapsOf, spansIn, without } from '../spans.js';
import { announceLate } from './late-notices.js';
import type { Observed } from './observations.js';

/** Two nodes' times for one moment differ by less. */
const BLUR = 2 * SECOND;

/** When any node observed that of the monitor, on the cluster's clock. */
function timesOf(what: Exclude<keyof Observed, 'until'>, { id }: Monitor, { members, lead }: AuditParts): Span[] {
  const ofEach = members.list.map(({ report, reportedAt }) => {
    const shift = reportedAt - (report?.now ?? 0) + lead;
    return (report?.observed?.[what][id] ?? []).map(([since, until]): Span => [since + shift, until + shift]);
  });
  return inAtLeast(1, ofEach);
}

function monitorsAt(indexes: readonly number[], { shared }: AuditParts): Monitor[] {
  return indexes.flatMap((index) => shared.fleet.monitors[index] ?? []);
}

/**
 * The parts in which its parents were well, for so long that they would have been found Down otherwise. A child with a timeout
 * of 30 s, behind a parent with one of 60 s, needs 60 s, or 90 s if they begin with the parent's return.
 */
function vouchedFor(monitor: Monitor, failing: readonly Span[], parts: AuditParts): Span[] {
  const { fleet } = parts.shared;
  const parents = monitorsAt(parentsOf(monitor), parts);
  const needed = Math.max(0, ...parents.map((parent) => timesToFail(parent, fleet).before));
  const startOf = (since: number): number =>
    failing.some(([start]) => start === since) ? since : since + timesToFail(monitor, fleet).after;
  return parents
    .reduce((spans, parent) => overlapsOf(spans, timesOf('well', parent, parts)), [...failing])
    .map(([since, until]): Span => [startOf(since), until])
    .filter(([since, until]) => until - since > needed);
}

/** When a single receiver that heard all that the nodes did would have had it Down. */
function outagesOf(monitor: Monitor, parts: AuditParts): Span[] {
  const { shared, mirror } = parts;
  const { id, spec } = monitor;
  const failing = timesOf('failing', monitor, parts);
  if (spec.kind === 'group') {
    const ofMembers = monitorsAt(spec.members, parts).map((member) => outagesOf(member, parts));
    const shortest = spec.policy.downThreshold * shared.config.cycle + BLUR;
    const together = inAtLeast(spec.downLimit, ofMembers).filter(([since, until]) => until - since > shortest);
    return inAtLeast(1, [failing, vouchedFor(monitor, together, parts)]);
  }
  if (!failing[0]) return [];
  shared.cycles.breathe();
  // Where the history has it Up, another node heard it.
  const heard = spansIn(changesSince(mirror, id, failing[0][0]), 'up', shared.timeline.now());
  return vouchedFor(monitor, without(failing, heard), parts);
}

function untoldOutagesOf(monitor: Monitor, parts: AuditParts): Span[] {
  const toldUntil = Math.max(monitor.since ?? Infinity, parts.shared.silencedUntil(monitor));
  const silenced = timesOf('silenced', monitor, parts);
  const isOutsideSilence = (outage: Span): boolean =>
    without([outage], silenced).some(([since, until]) => until - since > BLUR);
  return outagesOf(monitor, parts).filter((outage) => outage[0] > toldUntil && isOutsideSilence(outage));
}

/**
 * While nodes are apart, none can judge a child whose parent pings another node, or a group whose members ping different
 * ones. An outage that goes on is found afterwards like any other. This announces those that are over.
 */
export class LateOutages {
  /** The ids of the monitors that may have had one. */
  readonly #suspects = new Set<number>();
  #basis = '';

  /** While the judge may decide. A suspect waits until it is well, since only then is its outage known to be over. */
  review(parts: AuditParts): void {
    this.#findSuspects(parts);
    for (const id of this.#suspects) {
      const monitor = parts.shared.fleet.byId(id);
      const isUp = monitor?.standing.settled === 'up' && !monitor.isPaused;
      if (isUp && !monitor.isWell) continue;
      this.#suspects.delete(id);
      if (isUp) announceLate(monitor, untoldOutagesOf(monitor, parts), parts);
    }
  }

  #findSuspects({ members, shared: { fleet } }: AuditParts): void {
    const observed = members.list.flatMap(({ report }) => report?.observed ?? []);
    const basis = observed.map(({ until }) => until).join();
    if (basis === this.#basis) return;
    this.#basis = basis;
    this.#suspects.clear();
    const hasFailed = ({ id }: Monitor): boolean => observed.some(({ failing }) => id in failing);
    for (const monitor of observed.length > 0 ? fleet.monitors : []) {
      const mayNeedTwoNodes = monitor.spec.kind === 'group' || parentsOf(monitor).length > 0;
      if (mayNeedTwoNodes && leavesOf(monitor, fleet).some(hasFailed)) this.#suspects.add(monitor.id);
    }
  }
}
