import type { MonitorSpec, Policy } from '../config/model.js';
import { STEADY, type Settled, type Standing } from './standing.js';

/** A part of lastseen itself, which is reported like any monitor. */
export interface OwnSpec {
  readonly kind: 'daemon' | 'node';
  readonly name: string;
  readonly nameSuffix: string;
  readonly policy: Policy;
}

export type Spec = MonitorSpec | OwnSpec;

export type Verdict = 'seen' | 'missed' | 'unknown';

/** An announced outage, from its first notice to its recovery. */
export interface Incident {
  readonly id: string;
  readonly since: number;
}

/** What the receivers were last told. */
export interface Told {
  readonly state: Settled | 'flapping';
  readonly at: number;
  /** Of that notice. */
  readonly id?: string;
  readonly incident?: Incident | undefined;
}

/** The outcome of probing a target once. */
export interface Check {
  readonly isUp: boolean;
  readonly startedAt: number;
  /** Why it failed. */
  readonly detail?: string | undefined;
  /** NaN if nothing answered. */
  readonly latency?: number | undefined;
  readonly lossPercent?: number | undefined;
}

/** What only some monitors need, so that a plain peer stays small. */
export interface Extras {
  /** A target's latest check, and whether it has yet to count. */
  check?: Check;
  isCheckWaiting?: boolean;
  /** When a target's current run of failed checks began. */
  failingSince?: number | undefined;
  /** Failed checks in a row that a gap in listening has excused. */
  excuses?: number;
  /** When a peer's parents were last known to be up, as of the last cycle. */
  parentsHeardAt?: number;
  /** Since when enough of a group's members have been up. */
  healthySince?: number | undefined;
  /** The times of the latest changes of state, for `Flapping`. */
  changes?: readonly number[];
  detail?: string | undefined;
}

const NOTHING_TOLD: Readonly<Record<Settled, Told>> = {
  up: { state: 'up', at: 0 },
  down: { state: 'down', at: 0 },
  unknown: { state: 'unknown', at: 0 },
};

/** All that is known about one peer, target or group. Times are readings of the monotonic clock. */
export class Monitor {
  standing: Standing = STEADY.down;
  /** When it reached its settled state; undefined while that is only assumed. */
  since: number | undefined;
  told: Told = NOTHING_TOLD.down;
  /** Counts its recorded transitions, and names the latest. */
  turn = 0;
  turnId = '';
  verdict: Verdict = 'unknown';
  /** Whether this node finds it silent, whatever other nodes say. */
  isOverdue = false;
  /** Whole milliseconds of listening since it was last heard. */
  silence = 0;
  /** It cannot be missed until a whole timeout after this. */
  graceFrom: number | undefined;
  /** The parent that is down, or about to be. */
  blockedBy: Monitor | undefined;
  /** Whether an outage further up hides its state. */
  isCovered = false;
  extras: Extras | undefined;

  constructor(
    /** Its identity in the store. */
    readonly id: number,
    public spec: Spec,
    /** Its position in the configuration; -1 for a part of lastseen. */
    public index: number,
  ) {}

  /** Starts from a state without announcing it. */
  assume(state: Settled): void {
    if (this.standing.settled !== state) this.standing = STEADY[state];
    this.told = NOTHING_TOLD[state];
  }
}

/** Names a monitor the same way on every node. */
export function keyOf(spec: Spec): string {
  return `${spec.kind}:${spec.name}${spec.nameSuffix}`;
}

/**
 * A peer starts Down in silence, as in woodwatch. Anything else starts Unknown and announces whichever state comes
 * first, and so does a peer that others rely on, or its absence would hide their outages and tell nobody.
 */
export function startingState(spec: Spec, isReliedOn: boolean): Settled {
  return spec.policy.initialState ?? (spec.kind === 'peer' && !isReliedOn ? 'down' : 'unknown');
}
