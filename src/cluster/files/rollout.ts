import { NONE, type Breathe } from '../../common/lists.js';
import type { MonitorSpec } from '../../config/model.js';
import { signOf, type Identity, type LineOf } from '../../store/recognise.js';
import { Departures } from './departures.js';
import { EditedLinks } from './edited-links.js';
import type { File } from './file.js';
import type { Change } from './forks.js';
import { wholeEdits, type Edit, type Succession } from './successions.js';
import { Versions } from './versions.js';
import { isWidening } from './widening.js';

function onlyIn(file: File, other: File): MonitorSpec[] {
  const signs = new Set(other.monitors.map(signOf));
  return file.monitors.filter((spec) => !signs.has(signOf(spec)));
}

/**
 * What the latest edits have done to any node's file, and so what the others are taken to be about to do.
 *
 * | a monitor is | if                                                                            |
 * | ------------ | ----------------------------------------------------------------------------- |
 * | added        | an edit has put this name at this address into a file, if only by an export   |
 * | new          | it is added to a file that had no version of it, or its pause has ended       |
 * | moved        | it is added in place of one of its name, whose address it does not take in    |
 * | dropped      | an edit has taken that out, or did while this file's node was lost            |
 * | ended        | it is dropped, and no version of it is left in that file                      |
 * | removed      | it has ended, and its name is neither new in a file nor exported into one     |
 * | gone         | it is removed, or dropped and not added again                                 |
 * | only edited  | it is added and not new: renamed, or given another address                    |
 * | unrelated    | it is new or has ended, and so is no rename of another at its address         |
 * | in passage   | it is new or dropped, and so on its way into some file or out of one          |
 */
export class Rollout {
  readonly links: EditedLinks;
  readonly #dropped = new Departures();
  readonly #added = new Set<string>();
  readonly #moved = new Set<string>();
  readonly #new = new Set<string>();
  readonly #newNames = new Set<string>();
  readonly #paused = new Set<string>();
  readonly #ended = new Departures();
  readonly #replacedWebhooks = new Set<string>();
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
      this.#noteExports(edit);
      this.#notePauses(edit);
      this.#noteWebhooks(edit);
      breathe();
    }
    this.#removeAliases(aliases);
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
    return this.#isMissedEdit(spec) || this.#dropped.has(spec);
  }

  /** Whether they have removed it, renamed it or given it a new address. One that has moved to another file is not. */
  isGone(spec: Identity): boolean {
    return this.isDropped(spec) && (!this.isAdded(spec) || this.isRemoved(spec));
  }

  /** Not if it has only been renamed, or moved to another address or node. */
  isRemoved(spec: Identity): boolean {
    const hasEnded = this.#isMissedEdit(spec) || this.#ended.has(spec);
    return hasEnded && !this.#newNames.has(spec.kind + spec.name);
  }

  /** Whether they have paused it in some file, and ended that in none. */
  isPaused(spec: Identity): boolean {
    return this.#paused.size > 0 && this.#paused.has(signOf(spec)) && !this.isNew(spec);
  }

  /** Whether they have only renamed it, or given it a new address. A node that has no version of it is then not about to get it. */
  isOnlyEdited(spec: Identity): boolean {
    return this.isAdded(spec) && !this.isNew(spec);
  }

  isUnrelated(spec: Identity): boolean {
    return this.isNew(spec) || this.#ended.has(spec);
  }

  isInPassage(spec: Identity): boolean {
    return this.isNew(spec) || this.isDropped(spec);
  }

  /** Whether they have taken the webhook with this key out of some file. */
  isReplaced(webhook: string): boolean {
    return this.#replacedWebhooks.has(webhook);
  }

  /** The positions of the file's monitors that are gone. */
  goneIn(file: File): readonly number[] {
    if (this.#dropped.isEmpty) return NONE;
    const positions =
      this.#goneIn.get(file) ?? file.monitors.flatMap((spec, index) => (this.isGone(spec) ? index : []));
    this.#goneIn.set(file, positions);
    return positions;
  }

  /** For each of the monitors, its position `among` the others. Of a missed edit, nothing tells what it was. */
  match(monitors: readonly Identity[], among: readonly Identity[], isUntraced = this.#isMissedEdit): Int32Array {
    return this.#versions.match(monitors, among, isUntraced);
  }

  /** An alias goes with the monitor that it stands for. */
  #removeAliases(aliases: readonly Change[]): void {
    for (const [alias] of aliases.filter(([, main]) => this.isRemoved(main))) {
      this.#dropped.add(alias);
      this.#ended.add(alias);
    }
  }

  /** A stored peer that has become a row is one that this file lacked, so the row may be moving here from another. */
  #noteExports([before, after]: Edit): void {
    const stored = new Set(before.monitors.filter((spec) => 'storedAs' in spec).map(signOf));
    if (stored.size === 0) return;
    for (const spec of after.monitors) {
      if ('storedAs' in spec || !stored.has(signOf(spec))) continue;
      this.#added.add(signOf(spec));
      this.#newNames.add(spec.kind + spec.name);
    }
  }

  #noteWebhooks([before, after]: Edit): void {
    const kept = new Set(after.webhooks.map(({ key }) => key));
    for (const { key } of before.webhooks) if (!kept.has(key)) this.#replacedWebhooks.add(key);
  }

  /** Not an added peer's, which only its own node's file decides. */
  #notePauses([before, after]: Edit): void {
    const pausedIn = ({ monitors }: File): Set<string> =>
      new Set(monitors.filter((it) => it.policy.isPaused && !('addedAt' in it && it.addedAt)).map(signOf));
    const [earlier, later] = [pausedIn(before), pausedIn(after)];
    for (const sign of later) if (!earlier.has(sign)) this.#paused.add(sign);
    if (earlier.size === 0) return;
    const resumed = after.monitors.map(signOf).filter((sign) => earlier.has(sign) && !later.has(sign));
    for (const sign of resumed) {
      this.#added.add(sign);
      this.#new.add(sign);
    }
  }

  #note([before, after]: Edit): void {
    const [left, added] = [onlyIn(before, after), onlyIn(after, before)];
    const { lineOf } = this.#versions;
    const [leftLines, addedLines] = [new Set(left.map(lineOf)), new Set(added.map(lineOf))];
    for (const spec of left) {
      this.#dropped.add(spec);
      if (!addedLines.has(lineOf(spec))) this.#ended.add(spec);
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
}
