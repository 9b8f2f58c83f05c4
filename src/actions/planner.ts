import type { Action } from '../config/model.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Standing } from '../monitor/standing.js';
import type { Clock } from '../system/clock.js';
import type { Memories } from './memories.js';
import type { Values } from '../common/placeholders.js';
import { valuesFor, type Particulars } from './placeholders.js';
import { afterCheck, afterRespite, afterRun, isDue, isRepair, type Occasion } from './triggers.js';

/** What the planner needs to know besides the monitor. */
export interface Surroundings {
  readonly clock: Clock;
  isConfigured(monitor: Monitor): boolean;
  circumstancesOf(
    monitor: Monitor,
  ): Pick<Occasion, 'hasReplied' | 'hasFallen' | 'startUp' | 'addedAt' | 'listened' | 'isSilenced'>;
  particularsOf(monitor: Monitor): Particulars;
}

/** Queues an action. `claim` is called when its turn comes, and gives its values, or undefined if it must not run. */
export type Run = (monitor: Monitor, action: Action, claim: () => Values | undefined) => void;

/** Decides which actions each check runs, and stores that before any of them does. */
export class Planner {
  readonly #memories: Memories;
  readonly #surroundings: Surroundings;
  readonly #run: Run;
  /** By each action's key: the `failingAsOf` of the failure that it last ran for. */
  readonly #repaired = new WeakMap<Monitor, Map<string, number>>();
  #due: Parameters<Run>[] = [];
  #isScheduled = false;

  constructor(memories: Memories, surroundings: Surroundings, run: Run) {
    this.#memories = memories;
    this.#surroundings = surroundings;
    this.#run = run;
  }

  /** Says whether the monitor's next check matters to its actions even if it changes nothing. */
  checked(monitor: Monitor, before: Standing): boolean {
    const { id, spec } = monitor;
    const occasion = this.#occasion(monitor, before);
    if (monitor.isRecovering) {
      this.#memories.set(id, afterRespite(this.#memories.of(id), occasion.now));
      this.#scheduleRelease();
      return true;
    }
    this.#memories.set(id, afterCheck(this.#memories.of(id), spec.policy, occasion));
    for (const action of spec.policy.actions) {
      if (isDue(action, this.#memories.of(id), occasion)) this.#plan(monitor, action, occasion);
    }
    this.#scheduleRelease();
    const { owed } = this.#memories.of(id);
    const mayRunWhileUp = ({ runIf, key }: Action): boolean =>
      runIf === 'up' || runIf === 'always' || owed.includes(key);
    return !occasion.isUp || spec.policy.actions.some(mayRunWhileUp);
  }

  readonly release = (): void => {
    this.#isScheduled = false;
    this.#memories.save(this.#due.length > 0);
    for (const job of this.#due.splice(0)) this.#run(...job);
  };

  #scheduleRelease(): void {
    if (this.#isScheduled || (this.#due.length === 0 && !this.#memories.hasChanges)) return;
    this.#isScheduled = true;
    this.#surroundings.clock.after(0, this.release);
  }

  /** A record is of this check, however late it is written. A repair is about the present, so it is decided again. */
  #plan(monitor: Monitor, action: Action, occasion: Occasion): void {
    const values = isRepair(action) ? undefined : this.#start(monitor, action, occasion);
    this.#due.push([monitor, action, () => values ?? this.#claimRepair(monitor, action)]);
  }

  #claimRepair(monitor: Monitor, { key }: Action): Values | undefined {
    const action = monitor.spec.policy.actions.find((configured) => configured.key === key);
    if (!action || monitor.verdict === 'unknown' || !this.#surroundings.isConfigured(monitor)) return undefined;
    const occasion = this.#occasion(monitor, monitor.standing);
    if (!isDue(action, this.#memories.of(monitor.id), occasion)) return undefined;
    if (action.runIf === 'down' && !this.#claimFailure(monitor, key, occasion.failingAsOf)) return undefined;
    const values = this.#start(monitor, action, occasion);
    this.#memories.save(true);
    return values;
  }

  /** A group is judged each cycle, but one failed check of its members earns one repair. */
  #claimFailure(monitor: Monitor, key: string, failingAsOf: number): boolean {
    if (monitor.spec.kind !== 'group') return true;
    const repaired = this.#repaired.get(monitor) ?? new Map<string, number>();
    if (failingAsOf <= (repaired.get(key) ?? -Infinity)) return false;
    this.#repaired.set(monitor, repaired.set(key, failingAsOf));
    return true;
  }

  #start(monitor: Monitor, action: Action, occasion: Occasion): Values {
    const memory = afterRun(this.#memories.of(monitor.id), action, occasion.now);
    this.#memories.set(monitor.id, memory);
    return valuesFor(memory, occasion, this.#surroundings.particularsOf(monitor));
  }

  #occasion(monitor: Monitor, before: Standing): Occasion {
    const now = this.#surroundings.clock.now();
    return {
      isUp: monitor.verdict === 'seen',
      isPeer: monitor.spec.kind === 'peer',
      settledAt: monitor.since,
      before: before.settled,
      after: monitor.standing.settled,
      isAssumed: monitor.isAssumed,
      wasSteadyUp: before.settled === 'up' && before.streak === 0,
      at: monitor.failingSince ?? monitor.check?.startedAt ?? now,
      now,
      failingAsOf: monitor.spec.kind === 'group' ? Math.min(now, monitor.failingAsOf) : now,
      isBlocked: monitor.blockedBy !== undefined,
      ...this.#surroundings.circumstancesOf(monitor),
    };
  }
}
