import type { Action, Policy } from '../config/model.js';
import type { Settled } from '../monitor/standing.js';

/** One check of one monitor. Times are readings of the monotonic clock. */
export interface Occasion {
  readonly isUp: boolean;
  /** The settled state before and after the check. */
  readonly before: Settled;
  readonly after: Settled;
  /** When the check's first ping left. */
  readonly at: number;
  readonly now: number;
  readonly startUp: number;
  /** Milliseconds of listening since start-up. */
  readonly listened: number;
  readonly isSilenced: boolean;
}

interface Outage {
  readonly since: number;
  /** `listened` when it began. It means nothing after a restart, which `since` then gives away. */
  readonly listenedAtStart: number;
  readonly followsUp: boolean;
  /** Whether it reached Down, and whether it was ever Down outside a silence. */
  readonly isSettled: boolean;
  readonly wasExposed: boolean;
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

function keysOf(actions: readonly Action[]): string[] {
  return actions.map(({ key }) => key);
}

function afterFailure(memory: Memory, { actions }: Policy, occasion: Occasion): Memory {
  const { before, after, at, startUp, listened, isSilenced } = occasion;
  const hasReplied = memory.upSince !== undefined;
  const current = memory.outage?.length === undefined ? memory.outage : undefined;
  const outage: Outage = current ?? {
    since: hasReplied ? at : startUp,
    listenedAtStart: listened,
    followsUp: hasReplied || before === 'up',
    isSettled: false,
    wasExposed: false,
  };
  if (after !== 'down' || (outage.isSettled && (outage.wasExposed || isSilenced)))
    return outage === current ? memory : { ...memory, outage };
  const owed = outage.isSettled
    ? memory.owed
    : keysOf(actions.filter(({ runIf }) => runIf === 'down-new' && outage.followsUp));
  return { ...memory, outage: { ...outage, isSettled: true, wasExposed: !isSilenced }, owed };
}

function afterSuccess(
  memory: Memory,
  { actions, initialState }: Policy,
  { before, after, at, startUp, isSilenced }: Occasion,
): Memory {
  if (after !== 'up') return memory;
  const isFirst = memory.upSince === undefined;
  const assumed =
    isFirst && before === 'down' && initialState === 'down'
      ? { since: startUp, listenedAtStart: 0, followsUp: false, isSettled: true, wasExposed: true }
      : undefined;
  const outage: Outage | undefined = assumed ?? memory.outage;
  if (!outage || outage.length !== undefined) return isFirst ? { ...memory, upSince: at } : memory;
  if (!outage.isSettled) return { ...memory, outage: undefined, upSince: memory.upSince ?? at };
  const length = at - outage.since;
  const isOwed = (action: Action): boolean =>
    action.runIf === 'up-new' && length >= action.delay && (outage.wasExposed || !isSilenced || !isRepair(action));
  return { ...memory, outage: { ...outage, length }, upSince: at, owed: keysOf(actions.filter(isOwed)) };
}

function isDue(action: Action, { outage, owed, ranAt }: Memory, occasion: Occasion): boolean {
  const { isUp, after, now, startUp, listened, isSilenced } = occasion;
  if ((isSilenced && isRepair(action)) || now - (ranAt[action.key] ?? -Infinity) < action.cooldown) return false;
  // A reboot that does not help must not come again the moment that the machine is back.
  const listenedInOutage = listened - (outage && !isUp && outage.since > startUp ? outage.listenedAtStart : 0);
  if (action.kind === 'reboot' && listenedInOutage < action.delay) return false;
  const hasLasted = !isUp && after === 'down' && now - (outage?.since ?? now) >= action.delay;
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
      return isUp && owed.includes(action.key);
  }
}

/** Which actions this check runs, and what to remember afterwards. */
export function trigger(previous: Memory, policy: Policy, occasion: Occasion): { due: Action[]; memory: Memory } {
  let memory = (occasion.isUp ? afterSuccess : afterFailure)(previous, policy, occasion);
  const due = policy.actions.filter((action) => isDue(action, memory, occasion));
  for (const { key, cooldown } of due) {
    if (memory.owed.includes(key)) memory = { ...memory, owed: memory.owed.filter((other) => other !== key) };
    if (cooldown > 0) memory = { ...memory, ranAt: { ...memory.ranAt, [key]: occasion.now } };
  }
  return { due, memory };
}
