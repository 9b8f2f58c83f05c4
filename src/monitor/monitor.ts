import type { MonitorSpec, Policy, Webhook } from '../config/model.js';
import type { Settled, Standing } from './standing.js';
import type { Snapshot } from './transition.js';

// What the rest of lastseen may know of a monitor. All of it is readonly: only the judge changes a monitor's state.

/** A part of lastseen itself, which is reported like any monitor. */
export interface OwnSpec {
  readonly kind: 'daemon' | 'node';
  readonly name: string;
  readonly nameSuffix: string;
  readonly policy: Policy;
}

export type OwnName = Omit<OwnSpec, 'policy'>;

export type Spec = MonitorSpec | OwnSpec;

/** `unknown` means that lastseen could not tell, which counts neither for a monitor nor against it. */
export type Verdict = 'seen' | 'missed' | 'unknown';

/** An announced outage, from its first notice to its recovery. */
export interface Incident {
  readonly id: string;
  readonly since: number;
}

/** What was last announced. */
export interface Told {
  readonly state: Settled | 'flapping';
  readonly at: number;
  /** Of that notice. */
  readonly id?: string;
  /** If that was a reminder: the id of the notice that it repeats. */
  readonly repeats?: string | undefined;
  readonly incident?: Incident | undefined;
}

/** The outcome of probing a target once. */
export interface Check {
  readonly isUp: boolean;
  readonly startedAt: number;
  /** In a cluster: the node that made it has had its parents' sign of life already. */
  readonly isVouchedFor?: boolean | undefined;
  /** Why it failed. */
  readonly detail?: string | undefined;
  /** NaN if nothing answered. */
  readonly latency?: number | undefined;
  readonly lossPercent?: number | undefined;
}

/** A check that lastseen could not make. It says nothing about the target. */
export interface NotMade {
  readonly isUp: undefined;
  readonly detail: string;
}

/** A peer, target, group or part of lastseen. Times are readings of the monotonic clock. */
export interface Monitor {
  /** Its identity in the store. */
  readonly id: number;
  readonly spec: Spec;
  /** Its position in the configuration; -1 for a part of lastseen. */
  readonly index: number;
  readonly standing: Standing;
  /** Whether its settled state is only the one that it started in. */
  readonly isAssumed: boolean;
  /** When it reached its settled state; undefined until it has one that is worth recording. */
  readonly since: number | undefined;
  readonly told: Told;
  /** As last stored. */
  readonly snapshot: Snapshot | undefined;
  /** Of its latest check. */
  readonly verdict: Verdict;
  /** Whether its latest check failed or its clock has run out, even if that does not count yet. */
  readonly isOverdue: boolean;
  /** When a target's first failed check since its last pass began. */
  readonly failingSince: number | undefined;
  /** How recent the evidence behind a `missed` is. Infinity where it is renewed all the time. */
  readonly failingAsOf: number;
  /** A target on its way to a change keeps its period, even through a restart, or its threshold would be cut short. */
  readonly noCheckBefore: number;
  /** The parent that is down, or about to be. */
  readonly blockedBy: Monitor | undefined;
  readonly isPaused: boolean;
  /** Whether its state is hidden: by an outage further up, or since it is paused or cannot be checked. */
  readonly isCovered: boolean;
  /** Its latest check could not be made. */
  readonly isUnchecked: boolean;
  /** Up and heard. A group is so once enough members are, even while it or they wait out `StableFor`. */
  readonly isWell: boolean;
  /** A group that is no longer failing, and is Down only since it or an inner group waits out `StableFor`. */
  readonly isRecovering: boolean;
  /** A target's latest check. */
  readonly check: Check | undefined;
  /** Why it is failing. */
  readonly detail: string | undefined;
}

/** The monitors in force. */
export interface Fleet {
  /** In the order of the configuration. */
  readonly monitors: readonly Monitor[];
  /** The parts of lastseen itself, by key. */
  readonly own: ReadonlyMap<string, Monitor>;
  /** The lists of webhooks that monitors have, each once. None is empty. */
  readonly routes: readonly (readonly Webhook[])[];
  byId(id: number): Monitor | undefined;
  /** Those that name it in `Depends`. */
  childrenOf(monitor: Monitor): readonly Monitor[];
  /** How many monitors depend on this one, directly or not. */
  covers(monitor: Monitor): number;
}

/** Names a monitor the same way on every node. */
export function keyOf(spec: Pick<Spec, 'kind' | 'name' | 'nameSuffix'>): string {
  return `${spec.kind}:${spec.name}${spec.nameSuffix}`;
}
