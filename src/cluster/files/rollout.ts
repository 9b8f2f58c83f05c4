import { NONE, type Breathe } from '../../common/lists.js';
import type { MonitorSpec } from '../../config/model.js';
import { paused, unlinkPaused } from '../../config/pause.js';
import { signOf, type Identity, type LineOf } from '../../store/recognise.js';
import { EditedLinks } from './edited-links.js';
import type { File } from './file.js';
import type { Change } from './forks.js';
import { NOWHERE, putInOrder, relinked, withDistinctKeys } from './merged-list.js';
import type { IsOutdated } from './outdated.js';
import { wholeEdits, type Edit, type Succession } from './successions.js';
import { Versions, type IsUntraced } from './versions.js';
import { areApart, isWidening } from './widening.js';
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

/** Where a file has the monitors in force, by their indexes. */
export interface Location {
  /** -1 if it lacks the monitor, or has it at its old address. */
  readonly positions: Int32Array;
  /** For those that it has at their old addresses. */
  readonly oldPositions: ReadonlyMap<number, number>;
  /** Those of them whose new address takes in the old one. */
  readonly widened: ReadonlySet<number>;
  /** Those of them whose new address has nothing in common with it. */
  readonly vacated: ReadonlySet<number>;
}

function onlyIn(file: File, other: File): MonitorSpec[] {
  const signs = new Set(other.monitors.map(signOf));
  return file.monitors.filter((spec) => !signs.has(signOf(spec)));
}

/**
 * What the latest edits have done to any node's file, and so what the others are taken to be about to do.
 *
 * | a monitor is | if                                                                            |
 * | ------------ | ----------------------------------------------------------------------------- |
 * | added        | an edit has put this name at this address into a file                         |
 * | new          | it is added to a file that had no version of it, or its pause has ended       |
 * | moved        | it is added in place of one of its name, whose address it does not take in    |
 * | dropped      | an edit has taken that out, or did while this file's node was lost            |
 * | ended        | it is dropped, and no version of it is left in that file                      |
 * | removed      | it has ended, and its name is new in no file                                  |
 * | gone         | it is removed, or dropped and not added again                                 |
 * | only edited  | it is added and not new: renamed, or given another address                    |
 * | unrelated    | it is new or has ended, and so is no rename of another at its address         |
 * | in passage   | it is new or dropped, and so on its way into some file or out of one          |
 */
export class Rollout {
  readonly links: EditedLinks;
  readonly #dropped = new Set<string>();
  readonly #added = new Set<string>();
  readonly #moved = new Set<string>();
  readonly #new = new Set<string>();
  readonly #newNames = new Set<string>();
  readonly #paused = new Set<string>();
  readonly #ended = new Set<string>();
  readonly #versions: Versions;
  readonly #goneIn = new WeakMap<File, readonly number[]>();
  readonly #isMissedEdit: (spec: Identity) => boolean;

  /** `isMissedEdit` tells what was dropped while its node was lost, by an edit that may no longer be among the latest. */
  constructor(
    successions: readonly Succession[],
    breathe: Breathe,
    isMissedEdit: (spec: Identity) => boolean = () => false,
    aliases: readonly Change[] = NONE,
  ) {
    const edits = wholeEdits(successions);
    this.links = new EditedLinks(edits);
    this.#versions = new Versions(successions, aliases, breathe);
    this.#isMissedEdit = isMissedEdit;
    for (const edit of edits) {
      this.#note(edit);
      this.#notePauses(edit);
      breathe();
    }
  }

  readonly lineOf: LineOf = (spec) => this.#versions.lineOf(spec);

  get renames(): readonly Change[] {
    return this.#versions.renames;
  }

  /** `locate` then has a node that still has it hear the new name. */
  isHandedOn(spec: Identity): boolean {
    return this.#versions.handedOn.has(signOf(spec));
  }

  get hasAdditions(): boolean {
    return this.#added.size > 0;
  }

  isAdded(spec: Identity): boolean {
    return this.hasAdditions && this.#added.has(signOf(spec));
  }

  /** Whether they have given it this address, in place of one that it does not take in. */
  isMoved(spec: Identity): boolean {
    return this.#moved.size > 0 && this.#moved.has(signOf(spec));
  }

  /** Whether some node had no version of it before them. A node that lacks it may then be yet to get it. */
  isNew(spec: Identity): boolean {
    return this.#new.size > 0 && this.#new.has(signOf(spec));
  }

  /** Whether they have taken this name at this address out of some file. */
  isDropped(spec: Identity): boolean {
    return this.#isMissedEdit(spec) || (this.#dropped.size > 0 && this.#dropped.has(signOf(spec)));
  }

  /** Whether they have removed it, renamed it or given it a new address. One that has moved to another file is not. */
  isGone(spec: Identity): boolean {
    return this.isDropped(spec) && (!this.isAdded(spec) || this.#isRemoved(spec));
  }

  /** Whether they have only renamed it, or given it a new address. A node that has no version of it is then not about to get it. */
  isOnlyEdited(spec: Identity): boolean {
    return this.isAdded(spec) && !this.isNew(spec);
  }

  isUnrelated(spec: Identity): boolean {
    return this.isNew(spec) || this.#ended.has(signOf(spec));
  }

  isInPassage(spec: Identity): boolean {
    return this.isNew(spec) || this.isDropped(spec);
  }

  /** The positions of the file's monitors that are gone. */
  goneIn(file: File): readonly number[] {
    if (this.#dropped.size === 0) return NONE;
    const positions =
      this.#goneIn.get(file) ?? file.monitors.flatMap((spec, index) => (this.isGone(spec) ? index : []));
    this.#goneIn.set(file, positions);
    return positions;
  }

  locate({ monitors }: File, file: File): Location {
    const [positions, oldPositions] = [this.#match(monitors, file.monitors), new Map<number, number>()];
    const [widened, vacated] = [new Set<number>(), new Set<number>()];
    monitors.forEach((spec, index) => {
      const position = positions[index] ?? NOWHERE;
      const theirs = file.monitors[position];
      // To a node that has yet to end its pause, it is as new.
      if (theirs?.policy.isPaused && !spec.policy.isPaused) return void (positions[index] = NOWHERE);
      // A group with other members is still the same parent.
      if (!theirs || theirs.kind === 'group' || theirs.address === spec.address || !this.isDropped(theirs)) return;
      positions[index] = NOWHERE;
      oldPositions.set(index, position);
      if (isWidening(theirs, spec)) widened.add(index);
      if (areApart(theirs, spec)) vacated.add(index);
    });
    this.#giveOldAddresses(monitors, file, positions, oldPositions);
    return { positions, oldPositions, widened, vacated };
  }

  /** The newest file's monitors, and those that only others have, without those that are on their way out. */
  merge(newest: File, others: readonly Contribution[], inForce: File, isOutdated: IsOutdated = () => false): File {
    const [monitors, order]: [MonitorSpec[], number[]] = [[], []];
    const webhooks = new Map(newest.webhooks.map((webhook) => [webhook.key, webhook]));
    const contributions: Contribution[] = [{ file: newest, isLost: false }, ...others];
    const ends: number[] = [];
    for (const contribution of contributions) {
      const taken = this.#addMonitors(contribution, inForce, { monitors, order }, isOutdated);
      ends.push(monitors.length);
      for (const webhook of contribution.file === newest ? NONE : taken.flatMap(({ policy }) => policy.webhooks))
        if (!webhooks.has(webhook.key)) webhooks.set(webhook.key, webhook);
    }
    for (const { file, isLost } of contributions) if (!isLost) this.#dropOwnParents(monitors, file);
    this.#takePauses(monitors);
    unlinkPaused(monitors, order);
    const distinct = withDistinctKeys(monitors);
    const shares = others.map(({ file, node }, at) => ({ file, node, specs: distinct.slice(ends[at], ends[at + 1]) }));
    const maintenance = mergeWindows(newest, shares);
    return { ...newest, monitors: distinct, order, maintenance, webhooks: [...webhooks.values()] };
  }

  /** Where `db` has moved and a new `db-old` has its address, a file's `db` at that address is hearing `db-old`. */
  #giveOldAddresses(
    monitors: File['monitors'],
    file: File,
    positions: Int32Array,
    old: Location['oldPositions'],
  ): void {
    if (old.size === 0) return;
    const peers = [...old.values()].filter((position) => file.monitors[position]?.kind === 'peer');
    const byAddress = new Map(peers.map((position) => [file.monitors[position]?.address, position]));
    monitors.forEach((spec, index) => {
      const isHeir =
        spec.kind === 'peer' && positions[index] === NOWHERE && byAddress.has(spec.address) && this.isNew(spec);
      if (isHeir) positions[index] = byAddress.get(spec.address) ?? NOWHERE;
    });
  }

  /** A node that is alone goes by its own file, which may be yet to get a pause. */
  #takePauses(monitors: MonitorSpec[]): void {
    for (const [index, spec] of this.#paused.size > 0 ? monitors.entries() : NONE)
      if (this.#paused.has(signOf(spec)) && !this.isNew(spec))
        monitors[index] = { ...spec, policy: paused(spec.policy) };
  }

  /** Not an added peer's, which only its own node's file decides. */
  #notePauses([before, after]: Edit): void {
    const pausedIn = ({ monitors }: File): Set<string> =>
      new Set(monitors.filter((it) => it.policy.isPaused && !('addedAt' in it && it.addedAt)).map(signOf));
    const [earlier, later] = [pausedIn(before), pausedIn(after)];
    for (const sign of later) if (!earlier.has(sign)) this.#paused.add(sign);
    for (const sign of earlier.size > 0 ? after.monitors.map(signOf) : NONE)
      if (earlier.has(sign) && !later.has(sign)) for (const signs of [this.#added, this.#new]) signs.add(sign);
  }

  #note([before, after]: Edit): void {
    const [left, added] = [onlyIn(before, after), onlyIn(after, before)];
    const { lineOf } = this.#versions;
    const [leftLines, addedLines] = [new Set(left.map(lineOf)), new Set(added.map(lineOf))];
    for (const spec of left) {
      this.#dropped.add(signOf(spec));
      if (!addedLines.has(lineOf(spec))) this.#ended.add(signOf(spec));
    }
    const leftByName = new Map(left.map((spec) => [spec.kind + spec.name, spec]));
    for (const spec of added) {
      this.#added.add(signOf(spec));
      const earlier = leftByName.get(spec.kind + spec.name);
      if (earlier && !isWidening(earlier, spec)) this.#moved.add(signOf(spec));
      if (leftLines.has(lineOf(spec))) continue;
      this.#new.add(signOf(spec));
      this.#newNames.add(spec.kind + spec.name);
    }
  }

  /** Appends the file's monitors that are not there yet, and returns them. */
  #addMonitors(
    { file, isLost, isUnseen, isUntraced }: Contribution,
    inForce: File,
    { monitors, order }: { monitors: MonitorSpec[]; order: number[] },
    isOutdated: IsOutdated,
  ): MonitorSpec[] {
    const indexes = this.#match(file.monitors, monitors, isUntraced);
    const allowed = isLost && !isUnseen ? this.#match(file.monitors, inForce.monitors) : undefined;
    const isTaken = new Uint8Array(indexes.length);
    const isThere = (position: number): boolean => indexes[position] !== NOWHERE || isTaken[position] === 1;
    for (const position of file.order) {
      const spec = file.monitors[position];
      if (!spec || isThere(position) || allowed?.[position] === NOWHERE || this.#isRemoved(spec)) continue;
      if (isOutdated(spec)) continue;
      isTaken[position] = Number(spec.kind !== 'group' || spec.members.some(isThere));
    }
    // They keep the order of the file, which is that of the status page.
    const start = monitors.length;
    let next = start;
    isTaken.forEach((taken, position) => taken && (indexes[position] = next++));
    file.monitors.forEach((spec, position) => isTaken[position] && monitors.push(relinked(spec, indexes)));
    for (const position of file.order) if (isTaken[position]) order.push(indexes[position] ?? 0);
    if (this.#takeEdits(monitors, file, indexes)) putInOrder(order, monitors);
    return monitors.slice(start);
  }

  /** The file that leads may have yet to get this one's new addresses and members. Says whether any group has changed. */
  #takeEdits(monitors: MonitorSpec[], file: File, indexes: Int32Array): boolean {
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
    return this.isAdded(spec) && (this.isGone(other) || (this.isDropped(other) && !this.isDropped(spec)));
  }

  /** Not if it has only been renamed, or moved to another address or node. */
  #isRemoved(spec: Identity): boolean {
    const hasEnded = this.#isMissedEdit(spec) || (this.#ended.size > 0 && this.#ended.has(signOf(spec)));
    return hasEnded && !this.#newNames.has(spec.kind + spec.name);
  }

  /**
   * A parent that only some of a monitor's nodes have, such as one node's uplink, makes only those abstain.
   * That is not so of one that replaces a parent in this file.
   */
  #dropOwnParents(monitors: MonitorSpec[], file: File): void {
    if (monitors.every(({ parents }) => parents.length === 0)) return;
    const positions = this.#match(monitors, file.monitors);
    const gone = new Set(this.goneIn(file));
    monitors.forEach((spec, index) => {
      const theirs = file.monitors[positions[index] ?? NOWHERE];
      if (!theirs) return;
      const isReplacing = theirs.parents.some((parent) => gone.has(parent));
      const isShared = (parent: number): boolean =>
        positions[parent] !== NOWHERE || (isReplacing && this.isAdded(monitors[parent] ?? spec));
      if (!spec.parents.every(isShared)) monitors[index] = { ...spec, parents: spec.parents.filter(isShared) };
    });
  }

  /** Of a missed edit, nothing tells what it was. */
  #match(monitors: readonly Identity[], among: readonly Identity[], isUntraced = this.#isMissedEdit): Int32Array {
    return this.#versions.match(monitors, among, isUntraced);
  }
}
