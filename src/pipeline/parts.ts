import type { Problem } from '../common/problem.js';
import type { Webhook } from '../config/model.js';
import type { Evidence } from '../monitor/evidence.js';
import type { Monitor, Spec } from '../monitor/monitor.js';
import type { Standing } from '../monitor/standing.js';
import type { Deliver } from '../notify/sender.js';
import type { KnownEdits } from '../store/recognise.js';
import type { Store } from '../store/store.js';
import type { Clock } from '../system/clock.js';
import type { Log } from '../system/log.js';
import type { Timeline } from './timeline.js';

/** The outside world, which a simulation replaces. */
export interface Parts {
  readonly clock: Clock;
  readonly log: Log;
  readonly store: Store;
  readonly send: Deliver;
  readonly random: () => number;
  readonly newId: () => string;
  readonly isVerbose: boolean;
  readonly sockets: { drain(): void; drops(): number } & Pick<Evidence, 'ownGap'>;
  readonly hooks: Hooks;
  readonly role?: Role;
}

/** What the pipeline asks of the parts around it. */
export interface Hooks {
  /** A monitor with actions has had a check. Says whether they want the next one even if it changes nothing. */
  checked(monitor: Monitor, before: Standing): boolean;
  probeNow(target: Monitor): void;
  /** What is wrong in those parts at this moment. */
  problems(): Problem[];
  cycled(): void;
  /** At least twice a second. */
  pulsed(): void;
}

/** A node of a cluster runs two pipelines. This is what either does otherwise than a single node's. */
export interface Role extends Partial<Pick<Evidence, 'isDisputed' | 'isOutOfReach' | 'isWithdrawn'>> {
  /** The node's `own` pipeline sends only lastseen's own problems. The `shared` one sends the rest. */
  readonly scope: 'own' | 'shared';
  readonly timeline?: Timeline;
  readonly edits?: KnownEdits;
  heardElsewhere?(index: number): number;
  /** For a target behind a parent that blocks it. */
  mayProbe?(target: Monitor): boolean;
  silencedUntil?(monitor: Monitor): number;
  /** Gives a change the id that any other node would, so that a receiver can tell it is one event. */
  idFor(spec: Pick<Spec, 'kind' | 'name'>, lineage: readonly unknown[]): string | undefined;
  /** Another node may have ended its outage, so it is not repeated from here. */
  isLeftToOthers?(monitor: Monitor): boolean;
  /** Why a Down that is found now may be wrong. */
  caveat?(): string | undefined;
  unlock?(webhook: Webhook): Webhook;
  /** While another node is the judge, states are followed, and nothing is recorded or sent. */
  isFollowing?(): boolean;
  /** The same holds for a judge that has to wait, except that it keeps the outbox. */
  isPaused?(): boolean;
  /** Events after this `seq` are not yet in the database. */
  sharedSeq?(): number;
  flushed?(): void;
  savingSightings?(): void;
}
