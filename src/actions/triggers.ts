import type { Action, Policy } from '../config/model.js';
import type { Settled } from '../monitor/standing.js';

/** One check of one monitor. Times are readings of the monotonic clock. */
export interface Occasion {
  readonly isUp: boolean;
  readonly isPeer: boolean;
  /** The settled state before and after the check. */
  readonly before: Settled;
  readonly after: Settled;
  /** Whether `after` is only the state that the monitor started in. */
  readonly isAssumed: boolean;
  /** Whether it was Up before the check, with no failure pending. */
  readonly wasSteadyUp: boolean;
  /** Whether it has ever answered, and whether it is Down after that. */
  readonly hasReplied: boolean;
  readonly hasFallen: boolean;
  /** When it reached the state `after`. */
  readonly settledAt: number | undefined;
  /** When the check began, or for a failed one, the first of its run. */
  readonly at: number;
  readonly now: number;
  /** Up to when it is known to have been failing. For a group, that is its members' latest checks. */
  readonly failingAsOf: number;
  readonly startUp: number;
  /** When the monitor was added, or given its first action. */
  readonly addedAt: number;
  /** Milliseconds of listening since start-up. */
  readonly listened: number;
  readonly isSilenced: boolean;
  /** Whether a parent is not up. */
  readonly isBlocked: boolean;
}

/** It is pending until `isSettled`, in respite while it has `respiteAt`, and over once it has a `length`. */
interface Outage {
  readonly since: number;
  /** `listened` when it began. It means nothing after a restart, which `since` then gives away. */
  readonly listenedAtStart: number;
  readonly followsUp: boolean;
  /** Whether it reached Down, and whether it was ever Down outside a silence. */
  readonly isSettled: boolean;
  readonly wasExposed: boolean;
  /** The `down-new` actions that it has been owed, whether or not they have run. Format 1 has none. */
  readonly downNew?: readonly string[];
  /** When it reached Down. */
  readonly settledAt?: number | undefined;
  /** The longest `Delay` of the actions that have run for it. It lasted that long, even if an edit has moved `since`. */
  readonly actedAfter?: number;
  /** A group that waits out `StableFor` has a respite, which a relapse may end. `Delay` is met only by an unbroken spell. */
  readonly respiteAt?: number | undefined;
  readonly relapsedAt?: number;
  readonly longestSpell?: number;
  /** The `up-new` actions that there were at its end. */
  readonly upNew?: readonly string[];
  readonly length?: number;
}

/** What is stored for each monitor, so that a restart repeats nothing. Unchanged by a check that changes nothing. */
export interface Memory {
  /** The current outage, or with a `length`, the last. */
  readonly outage?: Outage | undefined;
  readonly upSince?: number | undefined;
  /** The keys of the `down-new` or `up-new` actions that have yet to run for the latest change. */
  readonly owed: readonly string[];
  /** When each action with a cooldown last ran. */
  readonly ranAt: Readonly<Record<string, number>>;
}

export const BLANK: Memory = { owed: [], ranAt: {} };

/** These change the world, so a silence holds them back. The others only keep records. */
export function isRepair({ kind }: Action): boolean {
  return kind !== 'log' && kind !== 'influx';
}

function keysOf(actions: readonly Action[], runIf: Action['runIf']): string[] {
  return actions.filter((action) => action.runIf === runIf).map(({ key }) => key);
}

function watchedSince({ startUp, addedAt }: Occasion): number {
  return Math.max(startUp, addedAt);
}

function spellUntil(time: number, { since, relapsedAt = since }: Outage): number {
  return Math.max(0, time - Math.max(since, relapsedAt));
}

/** The outage that is under way as this check begins. */
function currentOutage({ outage }: Memory, occasion: Occasion): Outage | undefined {
  // One that ended where the actions could not see it, as behind a parent, is over all the same.
  if (!outage || outage.length !== undefined || occasion.wasSteadyUp) return undefined;
  const isAnother = occasion.after === 'down' && (occasion.settledAt ?? 0) > (outage.settledAt ?? Infinity);
  if (isAnother) return undefined;
  if (outage.since >= occasion.addedAt) return outage;
  return { ...outage, since: watchedSince(occasion), listenedAtStart: occasion.listened };
}

function afterFailure(memory: Memory, { actions }: Policy, occasion: Occasion): Memory {
  const { before, after, isAssumed, at, listened, isSilenced } = occasion;
  const hasBeenUp = memory.upSince !== undefined;
  let outage = currentOutage(memory, occasion) ?? {
    since: hasBeenUp || occasion.hasReplied ? Math.max(at, occasion.addedAt) : watchedSince(occasion),
    listenedAtStart: listened,
    followsUp: hasBeenUp || before === 'up' || occasion.hasFallen,
    isSettled: false,
    wasExposed: false,
  };
  if (outage.respiteAt !== undefined) outage = { ...outage, respiteAt: undefined, relapsedAt: at };
  let { owed } = memory;
  const isDown = after === 'down' && !isAssumed;
  if (isDown && !outage.isSettled) {
    // An `up-new` that a silence has held back still has the earlier outage to undo.
    owed = keysOf(actions, 'up-new').filter((key) => owed.includes(key));
    outage = { ...outage, isSettled: true, settledAt: occasion.settledAt, downNew: [] };
  }
  if (isDown && outage.followsUp) {
    // Also those that an edit has added or changed during the outage.
    const configured = keysOf(actions, 'down-new');
    const known = outage.downNew ?? configured;
    const added = configured.filter((key) => !known.includes(key));
    if (added.length > 0 || !outage.downNew) outage = { ...outage, downNew: [...known, ...added] };
    if (added.length > 0) owed = [...owed, ...added];
  }
  if (isDown && !outage.wasExposed && !isSilenced) outage = { ...outage, wasExposed: true };
  return outage === memory.outage ? memory : { ...memory, outage, owed };
}

/** An `up-new` that is changed while it waits is still owed. */
function withEditedUpNew(memory: Memory, configured: readonly string[]): Memory {
  const { outage, owed } = memory;
  const known = outage?.upNew ?? configured;
  const added = configured.filter((key) => !known.includes(key));
  const kept = owed.filter((key) => configured.includes(key));
  if (!outage || added.length === 0 || kept.length === owed.length) return memory;
  return { ...memory, outage: { ...outage, upNew: configured }, owed: [...kept, ...added] };
}

function afterSuccess(memory: Memory, { actions, initialState }: Policy, occasion: Occasion): Memory {
  const { before, after, at } = occasion;
  if (after !== 'up') return memory;
  const isFirst = memory.upSince === undefined;
  const startedDown = isFirst && before === 'down' && initialState === 'down';
  const outage = startedDown
    ? { since: watchedSince(occasion), listenedAtStart: 0, followsUp: false, isSettled: true, wasExposed: true }
    : currentOutage(memory, occasion);
  // A peer that is heard for the first time has not recovered from anything, unless something was done about it.
  const isArrival =
    isFirst && occasion.isPeer && !startedDown && !outage?.followsUp && outage?.actedAfter === undefined;
  if (!outage?.isSettled || isArrival) {
    const isOpen = memory.outage !== undefined && memory.outage.length === undefined;
    if (isOpen) return { ...memory, outage: undefined, upSince: memory.upSince ?? at };
    return isFirst ? { ...memory, upSince: at } : withEditedUpNew(memory, keysOf(actions, 'up-new'));
  }
  const end = outage.respiteAt ?? at;
  const length = Math.max(0, end - outage.since);
  const lasted = Math.max(spellUntil(end, outage), outage.longestSpell ?? 0, outage.actedAfter ?? 0);
  const isOwed = (action: Action): boolean =>
    memory.owed.includes(action.key) || (lasted >= action.delay && (outage.wasExposed || !isRepair(action)));
  return {
    ...memory,
    outage: { ...outage, length, upNew: keysOf(actions, 'up-new') },
    upSince: at,
    // A `down-new` that is still owed has missed its outage.
    owed: keysOf(actions.filter(isOwed), 'up-new'),
  };
}

/** What to remember once this check has been made. */
export function afterCheck(memory: Memory, policy: Policy, occasion: Occasion): Memory {
  return (occasion.isUp ? afterSuccess : afterFailure)(memory, policy, occasion);
}

/** What to remember while a group's members are well, and it is still Down. */
export function afterRespite(memory: Memory, now: number): Memory {
  const { outage } = memory;
  if (!outage || outage.length !== undefined || outage.respiteAt !== undefined) return memory;
  const longestSpell = Math.max(outage.longestSpell ?? 0, spellUntil(now, outage));
  return { ...memory, outage: { ...outage, respiteAt: now, longestSpell } };
}

/** A reboot that does not help must not come again the moment that the machine is back. */
function hasListenedFor(delay: number, { outage }: Memory, { isUp, startUp, listened }: Occasion): boolean {
  const beganInThisRun = outage !== undefined && !isUp && outage.since > startUp;
  return listened - (beganInThisRun ? outage.listenedAtStart : 0) >= delay;
}

export function isDue(action: Action, memory: Memory, occasion: Occasion): boolean {
  const { outage, owed, ranAt } = memory;
  const { isUp, after, now, failingAsOf, isSilenced, isBlocked } = occasion;
  if (isBlocked || (isSilenced && isRepair(action))) return false;
  // A failure from inside the cooldown may be over by the end of it.
  const knownAt = isRepair(action) && !isUp ? failingAsOf : now;
  if (knownAt - (ranAt[action.key] ?? -Infinity) < action.cooldown) return false;
  if (action.kind === 'reboot' && !hasListenedFor(action.delay, memory, occasion)) return false;
  const isDown = !isUp && after === 'down' && outage?.isSettled === true;
  const hasLasted = isDown && spellUntil(failingAsOf, outage) >= action.delay;
  switch (action.runIf) {
    case 'always':
      return true;
    case 'up':
      return isUp;
    case 'down':
      return hasLasted;
    case 'down-new':
      return hasLasted && owed.includes(action.key);
    case 'up-new':
      return isUp && after === 'up' && owed.includes(action.key);
  }
}

/** What to remember once the action has started. */
export function afterRun(before: Memory, { key, cooldown, runIf, delay }: Action, now: number): Memory {
  const { outage } = before;
  const isForOutage =
    (runIf === 'down' || runIf === 'down-new') && outage !== undefined && delay > (outage.actedAfter ?? -1);
  const memory = isForOutage ? { ...before, outage: { ...outage, actedAfter: delay } } : before;
  if (!memory.owed.includes(key) && cooldown === 0) return memory;
  const ranAt = cooldown > 0 ? { ...memory.ranAt, [key]: now } : memory.ranAt;
  return { ...memory, ranAt, owed: memory.owed.filter((other) => other !== key) };
}
