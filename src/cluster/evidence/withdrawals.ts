import { append, NONE } from '../../common/lists.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Counterparts } from '../counterparts.js';
import type { Members } from './members.js';
import { parentsOf } from './report.js';
import { patienceFor } from '../patience.js';
import type { Testimony } from './testimony.js';
import { latestSignsBehind } from './ways.js';

export interface WithdrawalParts {
  readonly own: Pipeline;
  readonly counterparts: Counterparts;
  readonly members: Members;
  readonly testimony: Testimony;
  shared(): Pipeline;
}

/**
 * While an edit goes round, a parent in this node's file may be out of date. It still makes the node abstain, as its failure
 * may be that of the node's way, unless it is *withdrawn*:
 *
 * | the parent                                                                   | why it holds back no child                 |
 * | ---------------------------------------------------------------------------- | ------------------------------------------ |
 * | is in transit, or paused                                                     | nothing would be said of its site's outage |
 * | has been edited and is silent, and its children have been heard since        | the way works without it                   |
 * | is removed or Down, and an edit has freed a child and given none another one | a single receiver would report that child  |
 */
export class Withdrawals {
  readonly #parts: WithdrawalParts;
  #positions = new Set<number>();

  constructor(parts: WithdrawalParts) {
    this.#parts = parts;
  }

  has(position: number): boolean {
    return this.#positions.has(position);
  }

  review(): void {
    const { own, counterparts, members } = this.#parts;
    const { hasAdditions, links } = members.rollout;
    const mayHaveAny = counterparts.hasSuperseded || counterparts.hasPausedElsewhere || hasAdditions || !links.isEmpty;
    const positions = new Set(mayHaveAny ? this.#find() : NONE);
    // Their children must be looked at again.
    if (String([...positions]) !== String([...this.#positions])) own.judge.wakeAll();
    this.#positions = positions;
  }

  *#find(): Generator<number> {
    const { own, counterparts, testimony } = this.#parts;
    const families = new Map<number, Monitor[]>();
    for (const child of own.fleet.monitors) for (const parent of parentsOf(child)) append(families, parent, child);
    for (const [position, heardBehindAt] of latestSignsBehind(own)) {
      const [parent, children = []] = [own.fleet.monitors[position], families.get(position)];
      // Behind a parent that is down, its silence shows nothing.
      if (!parent || parent.blockedBy) continue;
      const isObsolete =
        this.#isEdited(parent, children) &&
        (this.#isOutlived(parent, children, heardBehindAt) || this.#hasLetGo(parent, children));
      const counterpart = counterparts.atAnyAddress(parent);
      if (isObsolete || counterpart?.isPaused || testimony.isInTransit(counterpart)) yield position;
    }
  }

  /** Whether an edit that this node has yet to follow has changed it, or taken a child from it. */
  #isEdited({ index, spec }: Monitor, children: readonly Monitor[]): boolean {
    const { counterparts, members } = this.#parts;
    const { links } = members.rollout;
    if (counterparts.isSuperseded(index) || (spec.kind === 'group' && links.isRedefined(spec))) return true;
    return children.some((child) => links.isCut(child.spec, spec));
  }

  /** One child is not enough, as it may be on the node's own network. None may have fallen silent with the parent. */
  #isOutlived(parent: Monitor, children: readonly Monitor[], heardBehindAt: number): boolean {
    const { evidence } = this.#parts.own;
    const lastSign = evidence.heardAt(parent.index);
    const dueAt = lastSign + this.#patienceFor(parent);
    const hasFallenWithIt = (child: Monitor): boolean => {
      const heardAt = evidence.heardAt(child.index);
      return heardAt <= dueAt && heardAt > lastSign - patienceFor(child.spec);
    };
    return heardBehindAt > dueAt && !children.some(hasFallenWithIt);
  }

  #hasLetGo(parent: Monitor, children: readonly Monitor[]): boolean {
    const { counterparts } = this.#parts;
    const counterpart = counterparts.atAnyAddress(parent);
    const hasIt = (child: Monitor): boolean =>
      parentsOf(counterparts.inForce(child)).includes(counterpart?.index ?? -1);
    const parted = children.filter((child) => counterparts.inForce(child) && !hasIt(child));
    return this.#isOver(parent) && parted.length > 0 && parted.every((child) => this.#hasNoNewParent(child));
  }

  /** Whether it has been removed, or is Down for all nodes. One that only some have may be a node's own uplink. */
  #isOver(parent: Monitor): boolean {
    const { counterparts, members } = this.#parts;
    const counterpart = counterparts.atAnyAddress(parent);
    if (!counterpart) return counterparts.isSuperseded(parent.index);
    return counterpart.standing.settled === 'down' && !members.list.some((member) => member.lacks(counterpart));
  }

  /** One that no node can judge does not count. */
  #hasNoNewParent(child: Monitor): boolean {
    const { own, counterparts, testimony } = this.#parts;
    const { monitors } = this.#parts.shared().fleet;
    const known = parentsOf(child)
      .flatMap((position) => own.fleet.monitors[position] ?? [])
      .map(counterparts.atAnyAddress);
    const inForce = parentsOf(counterparts.inForce(child)).map((index) => monitors[index]);
    return inForce.every((parent) => known.includes(parent) || testimony.isInTransit(parent));
  }

  #patienceFor(monitor: Monitor): number {
    if (monitor.spec.kind !== 'group') return patienceFor(monitor.spec);
    const members = monitor.spec.members.flatMap((position) => this.#parts.own.fleet.monitors[position] ?? []);
    return members.reduce((longest, member) => Math.max(longest, this.#patienceFor(member)), 0);
  }
}
