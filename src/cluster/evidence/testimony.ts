import { SECOND } from '../../common/duration.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { patienceFor } from '../patience.js';
import type { Replica } from '../replica.js';
import type { Member } from './member.js';
import type { Members } from './members.js';
import { lastPingAtOldAddress, witnessesOf } from './witnesses.js';

/** What a node said longer ago than this confirms nothing. */
export const FRESH_FOR = 5 * SECOND;

/**
 * Says what the nodes' reports together show of a monitor.
 *
 * Any node's sign of life counts. A failure counts when a *witness* finds it, and no node that is present could still
 * contradict it. The witnesses of a monitor are the nodes that were hearing it, or reaching it, to the end.
 *
 * | its witnesses                   | with the database                                    | alone                         |
 * | ------------------------------- | ---------------------------------------------------- | ----------------------------- |
 * | one can tell                    | that one decides                                     | decides, if it is this node   |
 * | all are lost, or abstain        | Unknown                                              | Unknown                       |
 * | unknown, but it has been heard  | all must find it failing, and Unknown if one is away | Unknown                       |
 * | none, as it has never been      | all that are present must find it failing            | Unknown, unless it is Down    |
 *
 * During a rollout, a monitor without a witness also waits for the nodes that have yet to get it, and for lost ones. It is then
 * *in transit*, and holds back no child. A new address can cost a monitor its witnesses: see `witnessesOf`.
 */
export class Testimony {
  /** How far the cluster's time is ahead of this node's own, in which reports are kept. */
  lead = 0;
  readonly #members: Members;
  readonly #replica: () => Replica;

  constructor(members: Members, replica: () => Replica) {
    this.#members = members;
    this.#replica = replica;
  }

  /** Whether the monitor is Unknown by the table above. */
  isOutOfReach(monitor: Monitor): boolean {
    const { list, self, isAlone } = this.#members;
    if (!self.report) return false;
    const cannotTell = (member: Member): boolean => !member.canTell(monitor);
    // Nearly always so, and quicker to find than the witnesses.
    if (!isAlone && !list.some(cannotTell)) return false;
    if (this.#isHeardAtOldAddress(monitor)) return false;

    const witnesses = this.witnessesOf(monitor);
    if (witnesses.length > 0) return witnesses.every(cannotTell);
    return list.every(cannotTell) || this.#mayHaveAbsentWitness(monitor);
  }

  /** On the cluster's clock. Such a ping keeps a peer Up, and vouches for its children, but ends no outage. */
  heardAtOldAddress(index: number): number {
    let latest = -Infinity;
    for (const member of this.#members.list) {
      const peer = member.oldPositions.has(index) ? this.#shared().fleet.monitors[index] : undefined;
      if (peer?.spec.kind === 'peer' && peer.standing.settled !== 'down')
        latest = Math.max(latest, lastPingAtOldAddress(member, peer, this.#members) + this.lead);
    }
    return latest;
  }

  /** Whether it, or a member, is new in this rollout and may be pinging only a node that has yet to get it. */
  isInTransit(monitor: Monitor | undefined): boolean {
    const { list, rollout } = this.#members;
    if (!monitor || !('address' in monitor.spec) || !rollout.hasAdditions) return false;
    // Its site's outage is known, or about to be.
    if (monitor.blockedBy || (monitor.told.incident && !this.#isSiteBack(monitor))) return false;
    const { monitors } = this.#shared().fleet;
    if (monitor.spec.kind === 'group')
      return !monitor.isWell && monitor.spec.members.some((index) => this.isInTransit(monitors[index]));
    if (!rollout.isAdded(monitor.spec) || this.#isHeardAtOldAddress(monitor)) return false;
    const present = list.filter(({ isLost }) => !isLost);
    const isOnlyEdited = rollout.isOnlyEdited(monitor.spec);
    const isYetToArrive = present.some((member) => !member.has(monitor) && !(isOnlyEdited && member.lacks(monitor)));
    const isWitnessed = this.witnessesOf(monitor).some((member) => !member.isLost && member.has(monitor));
    // It first gets the time that a single node would give it.
    const hasTriedInVain = (member: Member): boolean =>
      !member.canTell(monitor) || member.findsSilent(monitor) || member.checkOf(monitor)?.isUp === false;
    return isYetToArrive && !isWitnessed && present.every(hasTriedInVain);
  }

  /** Each missed check needs reports from after its own time, so that a threshold takes in every ping. */
  isDisputed(peer: Monitor): boolean {
    const { timeline, config } = this.#shared();
    const misses = Math.max(0, -peer.standing.streak);
    const missedAt = this.#latestSign(peer) + patienceFor(peer.spec) + misses * config.cycle;
    const since = Math.max(missedAt, timeline.now() - this.lead - FRESH_FOR);
    const isOwed = (member: Member): boolean => member.isAwaited && member.canTell(peer) && member.reportedAt < since;
    const objects = (member: Member): boolean => isOwed(member) || member.mayHaveHeard(peer);
    if (this.#members.list.some(objects) || this.#isHeardAtOldAddress(peer)) return true;
    return !this.isConfirmed(peer, (member) => member.findsSilent(peer));
  }

  #isHeardAtOldAddress(peer: Monitor): boolean {
    const hears = (member: Member): boolean =>
      member.isAwaited &&
      member.reportedAt - lastPingAtOldAddress(member, peer, this.#members) < patienceFor(peer.spec);
    return this.#members.list.some(hears);
  }

  /** No witness is known. If anyone heard it, that may have been a node that is away, or that has forgotten so in a crash. */
  #mayHaveAbsentWitness(monitor: Monitor): boolean {
    const { list, isAlone, areUnknown } = this.#members;
    const wasHeard = this.#wasHeard(monitor);
    if (!isAlone) return wasHeard && list.some((member) => member.isNeededFor(monitor));
    const hasNeverJoined = this.#replica().mirror.bookmark === undefined;
    const mayBeHeardByOthers = (areUnknown || list.length > 1) && monitor.standing.settled !== 'down';
    return wasHeard || hasNeverJoined || mayBeHeardByOthers;
  }

  /** Whether a child has been heard since this parent went Down, and no peer is still hidden behind it. */
  #isSiteBack(parent: Monitor): boolean {
    const { fleet, evidence } = this.#shared();
    const children = fleet.childrenOf(parent);
    const isHeardSince = ({ index }: Monitor): boolean => evidence.heardAt(index) > (parent.since ?? Infinity);
    return children.some(isHeardSince) && !children.some(({ spec, isCovered }) => spec.kind === 'peer' && isCovered);
  }

  #shared(): Pipeline {
    return this.#replica().pipeline;
  }

  #latestSign(monitor: Monitor): number {
    const shared = (this.#shared().registry.sightings.at[monitor.index] ?? -Infinity) - this.lead;
    return this.#members.list.reduce((latest, member) => Math.max(latest, member.heardAt(monitor)), shared);
  }

  #wasHeard(monitor: Monitor): boolean {
    return this.#latestSign(monitor) > -Infinity || (monitor.standing.settled === 'up' && !monitor.isAssumed);
  }

  witnessesOf(monitor: Monitor): Member[] {
    return witnessesOf(monitor, this.#latestSign(monitor) - patienceFor(monitor.spec), this.#members);
  }

  /** Without a witness, any node might be the one to hear it, so each must have had its chance. */
  isConfirmed(monitor: Monitor, fails: (member: Member) => boolean): boolean {
    const { list, rollout, areUnknown, isAlone } = this.#members;
    if (areUnknown && !isAlone) return false;
    const witnesses = this.witnessesOf(monitor);
    if (witnesses.length > 0) return witnesses.some(fails);
    const { spec } = monitor;
    const isAdded = 'address' in spec && rollout.isAdded(spec);
    const isOnlyEdited = 'address' in spec && rollout.isOnlyEdited(spec);
    const hasHadChance = (member: Member): boolean => {
      if (member.canTell(monitor)) return fails(member) || member.isRestartingWithin(patienceFor(monitor.spec));
      const isUnconcerned = isOnlyEdited && member.lacks(monitor);
      const isYetToGetIt = isAdded && !isUnconcerned && (member.isLost || !member.has(monitor));
      return !isYetToGetIt;
    };
    return list.some(fails) && list.every(hasHadChance);
  }
}
