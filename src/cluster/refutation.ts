import { SECOND } from '../common/duration.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Transition } from '../monitor/transition.js';
import { changesSince, listeningSince, mergeSpans, type Span } from '../store/history.js';
import type { Entry, Heading } from './account.js';
import { fallsIn, gapsIn, lapsesIn, leavesOf, refutes, timesToFail, type Alibi } from './alibi.js';
import type { AuditParts } from './audit.js';
import type { Member } from './member.js';

/** Holds the Downs that a node found alone against the other nodes' alibis. */
export class Refutation {
  readonly #heading: Heading;
  readonly #parts: AuditParts;
  /** When nobody judged for the cluster. */
  readonly #sharedGaps: readonly Span[];

  constructor(heading: Heading, parts: AuditParts) {
    const { mirror, shared } = parts;
    this.#heading = heading;
    this.#parts = parts;
    const listened = listeningSince(mirror, heading.alone?.since ?? heading.time);
    this.#sharedGaps = gapsIn(mergeSpans([...listened, shared.committer.currentSpan]));
  }

  falseFallsIn(entry: Entry, monitor: Monitor): Transition[] {
    const { node, alone } = this.#heading;
    const { members, shared, lead } = this.#parts;
    const falls = fallsIn(entry.transitions).filter(({ seq }) => alone && seq > alone.afterSeq);
    if (falls.length === 0) return [];
    const { before } = timesToFail(monitor, shared.fleet);
    const isRefutedBy = (other: Member, { at: fellAt }: Transition): boolean => {
      const alibi = this.#alibiOf(other, entry, monitor, fellAt, fellAt - before);
      const end = entry.transitions.find(({ at, snapshot }) => at > fellAt && snapshot.settled === 'up')?.at;
      // A node that started during a long outage speaks for the time at which it would have found it.
      const foundAt = other.startedAt + lead + before + SECOND;
      const times = foundAt > fellAt && foundAt + before < (end ?? Infinity) ? [fellAt, foundAt] : [fellAt];
      return times.some((time) => refutes(alibi, time, monitor, shared.fleet));
    };
    return falls.filter((fall) => members.list.some((other) => other.name !== node && isRefutedBy(other, fall)));
  }

  /** A node that was alone too reports its own lapses. Those of one that was connected are the cluster's. */
  #alibiOf(other: Member, { id = 0 }: Entry, monitor: Monitor, fellAt: number, since: number): Alibi {
    const { shared, mirror, lead } = this.#parts;
    const own = other.report?.lapsesAlone;
    const lapses = own
      ? [...own.gaps, ...(own.ofMonitors[id] ?? [])]
      : [...this.#sharedGaps, ...lapsesIn(changesSince(mirror, monitor.id, since))];
    const leaves = leavesOf(monitor, shared.fleet);
    const heardAt = lead + leaves.reduce((latest, leaf) => Math.max(latest, other.heardAt(leaf)), -Infinity);
    const isOnItsWayDown = heardAt < fellAt && leaves.some((leaf) => other.checkOf(leaf)?.isUp === false);
    return { heardAt: isOnItsWayDown ? -Infinity : heardAt, lapses };
  }
}
