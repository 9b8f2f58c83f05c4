import type { MonitorSpec } from '../../config/model.js';
import { paused, unlinkPaused } from '../../config/pause.js';
import type { Identity } from '../../store/recognise.js';
import type { File } from './file.js';
import { NOWHERE, putInOrder, relinked, withDistinctKeys } from './merged-list.js';
import type { IsOutdated } from './outdated.js';
import type { Rollout } from './rollout.js';
import type { IsUntraced } from './versions.js';
import { mergeWindows } from './windows.js';

/** A node's file, and the monitors of it that may be in force. */
export interface Contribution {
  readonly file: File;
  readonly node?: string;
  /** A node that is lost keeps in force what is, and brings nothing back. */
  readonly isLost: boolean;
  /** It is newer than what is in force, as after a restored dump. So it counts whole, even if its node is lost. */
  readonly isUnseen?: boolean;
  /** Its monitors of which the newest file may have an edit that the cluster has not seen. */
  readonly isUntraced?: IsUntraced;
}

export interface Circumstances {
  readonly rollout: Rollout;
  /** The result of the last merge. */
  readonly inForce: File;
  readonly isOutdated?: IsOutdated;
}

/** The monitors of the files that have been added so far. */
class Merger {
  readonly monitors: MonitorSpec[] = [];
  readonly order: number[] = [];
  readonly #circumstances: Circumstances;
  readonly #rollout: Rollout;

  constructor(circumstances: Circumstances) {
    this.#circumstances = circumstances;
    this.#rollout = circumstances.rollout;
  }

  /** Appends the file's monitors that are not there yet, and takes its edits of those that are. */
  add(contribution: Contribution): void {
    const { monitors, order } = this;
    const { file, isUntraced } = contribution;
    const indexes = this.#rollout.match(file.monitors, monitors, isUntraced);
    const isTaken = this.#choose(contribution, indexes);
    // They keep the order of the file, which is that of the status page.
    let next = monitors.length;
    isTaken.forEach((taken, position) => taken && (indexes[position] = next++));
    file.monitors.forEach((spec, position) => isTaken[position] && monitors.push(relinked(spec, indexes)));
    for (const position of file.order) if (isTaken[position]) order.push(indexes[position] ?? 0);
    if (this.#takeEdits(file, indexes)) putInOrder(order, monitors);
  }

  /**
   * A parent that only some of a monitor's nodes have, such as one node's uplink, makes only those abstain.
   * That is not so of one that replaces a parent in this file.
   */
  dropParentsUnknownTo(file: File): void {
    const [{ monitors }, rollout] = [this, this.#rollout];
    if (monitors.every(({ parents }) => parents.length === 0)) return;
    const positions = rollout.match(monitors, file.monitors);
    const gone = new Set(rollout.goneIn(file));
    monitors.forEach((spec, index) => {
      const theirs = file.monitors[positions[index] ?? NOWHERE];
      if (!theirs) return;
      const isReplacing = theirs.parents.some((parent) => gone.has(parent));
      const isShared = (parent: number): boolean =>
        positions[parent] !== NOWHERE || (isReplacing && rollout.isAdded(monitors[parent] ?? spec));
      if (!spec.parents.every(isShared)) monitors[index] = { ...spec, parents: spec.parents.filter(isShared) };
    });
  }

  /** A node that is alone goes by its own file, which may be yet to get a pause. */
  takePauses(): void {
    const { monitors, order } = this;
    monitors.forEach((spec, index) => {
      if (this.#rollout.isPaused(spec)) monitors[index] = { ...spec, policy: paused(spec.policy) };
    });
    unlinkPaused(monitors, order);
  }

  /** Marks, by position, the monitors to append. A group needs a member. */
  #choose({ file, isLost, isUnseen }: Contribution, indexes: Int32Array): Uint8Array {
    const { rollout, inForce, isOutdated } = this.#circumstances;
    const allowed = isLost && !isUnseen ? rollout.match(file.monitors, inForce.monitors) : undefined;
    const isTaken = new Uint8Array(indexes.length);
    const isThere = (position: number): boolean => indexes[position] !== NOWHERE || isTaken[position] === 1;
    for (const position of file.order) {
      const spec = file.monitors[position];
      if (!spec || isThere(position) || allowed?.[position] === NOWHERE) continue;
      if (rollout.isRemoved(spec) || isOutdated?.(spec)) continue;
      isTaken[position] = Number(spec.kind !== 'group' || spec.members.some(isThere));
    }
    return isTaken;
  }

  /** The file that leads may have yet to get this one's new addresses and members. Says whether any group has changed. */
  #takeEdits(file: File, indexes: Int32Array): boolean {
    const { monitors } = this;
    let hasNewMembers = false;
    file.monitors.forEach((spec, position) => {
      const index = indexes[position] ?? NOWHERE;
      const known = monitors[index];
      if (!known || !this.#supersedes(spec, known)) return;
      const edited = relinked(spec, indexes);
      if (known.kind !== 'group') monitors[index] = { ...known, address: edited.address };
      else if (edited.kind === 'group' && edited.members.length > 0) {
        monitors[index] = { ...known, address: edited.address, members: edited.members, downLimit: edited.downLimit };
        hasNewMembers = true;
      }
    });
    return hasNewMembers;
  }

  /** The `other` may itself be added, by a node that has taken only the first of two edits. */
  #supersedes(spec: Identity, other: Identity): boolean {
    const rollout = this.#rollout;
    return rollout.isAdded(spec) && (rollout.isGone(other) || (rollout.isDropped(other) && !rollout.isDropped(spec)));
  }
}

/** The newest file's monitors, and those that only others have, without those that are on their way out. */
export function mergeFiles(newest: File, others: readonly Contribution[], circumstances: Circumstances): File {
  const merger = new Merger(circumstances);
  const contributions: Contribution[] = [{ file: newest, isLost: false }, ...others];
  const ends: number[] = [];
  for (const contribution of contributions) {
    merger.add(contribution);
    ends.push(merger.monitors.length);
  }
  const webhooks = new Map(newest.webhooks.map((webhook) => [webhook.key, webhook]));
  for (const webhook of merger.monitors.slice(ends[0]).flatMap(({ policy }) => policy.webhooks))
    if (!webhooks.has(webhook.key)) webhooks.set(webhook.key, webhook);
  for (const { file, isLost } of contributions) if (!isLost) merger.dropParentsUnknownTo(file);
  merger.takePauses();

  const monitors = withDistinctKeys(merger.monitors);
  const shares = others.map(({ file, node }, at) => ({ file, node, specs: monitors.slice(ends[at], ends[at + 1]) }));
  const maintenance = mergeWindows(newest, shares);
  return { ...newest, monitors, order: merger.order, maintenance, webhooks: [...webhooks.values()] };
}
