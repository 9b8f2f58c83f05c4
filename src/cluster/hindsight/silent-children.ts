import { SECOND } from '../../common/duration.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { isWayClear } from '../evidence/clear-way.js';
import { patienceFor } from '../patience.js';

/** One look at the monitors in force. */
export interface View {
  readonly own: Pipeline;
  readonly shared: Pipeline;
  /** By the `own` clock. */
  readonly now: number;
  /** Every other node is lost to this one. */
  readonly isIsolated: boolean;
  /** This node's own copy, if it is one of the monitor's witnesses. */
  witnessed(monitor: Monitor): Monitor | undefined;
}

const BACK_TOGETHER = 30 * SECOND;

function heardAtOf({ index }: Monitor, own: Pipeline): number {
  return own.registry.sightings.at[index] ?? -Infinity;
}

/** How long after its last sign of life a single receiver finds it Down. */
function silenceUntilDown({ spec }: Monitor, cycle: number): number {
  const { downThreshold } = spec.policy;
  if (spec.kind === 'peer') return spec.timeout + downThreshold * cycle;
  return spec.kind === 'target' ? (downThreshold + 1) * spec.period + spec.probe.timeout : Infinity;
}

/**
 * Tells whether a hidden child has been silent here for long enough to be Down. Two things show that it was this node that
 * could not hear it, and take the silence back: its own way or probe fails, or the child went and came back together
 * with all the other nodes.
 */
export class SilentChildren {
  /** Takes back a child's silences that lasted until that time. */
  readonly #retract: (id: number, until: number) => void;
  /** By id. Only a sign of life since then starts a silence. */
  readonly #doubtedAt = new Map<number, number>();
  /** The ids of those whose latest silence began before this node's isolation. */
  readonly #goneWithNodes = new Set<number>();
  #isolatedSince: number | undefined;

  constructor(retract: (id: number, until: number) => void) {
    this.#retract = retract;
  }

  /** At the start of each look. */
  followIsolation({ isIsolated, now }: View): void {
    this.#isolatedSince = isIsolated ? (this.#isolatedSince ?? now) : undefined;
    if (isIsolated) return;
    for (const id of this.#goneWithNodes) this.#doubt(id, now - BACK_TOGETHER, now);
    this.#goneWithNodes.clear();
  }

  /** A target is hidden even while it answers. */
  isHeard(child: Monitor, view: View): boolean {
    const copy = child.spec.kind === 'target' && child.isCovered ? view.witnessed(child) : undefined;
    return copy !== undefined && view.now - heardAtOf(copy, view.own) < patienceFor(child.spec);
  }

  /** Notes what this look shows, and says whether the child's silence counts. */
  follow(child: Monitor, view: View): boolean {
    const { own, shared, now } = view;
    const copy = view.witnessed(child);
    if (!copy) return false;
    const heardAt = heardAtOf(copy, own);
    if (!isWayClear(copy, own) || copy.isUnchecked) this.#doubt(child.id, heardAt, now);
    const { unbrokenSince, isBlind } = own.cycles.listening.momentAt(now);
    if (isBlind || heardAt <= (this.#doubtedAt.get(child.id) ?? -Infinity)) return false;
    if (now - Math.max(heardAt, unbrokenSince) < silenceUntilDown(child, shared.config.cycle)) return false;
    if (heardAt < (this.#isolatedSince ?? -Infinity)) this.#goneWithNodes.add(child.id);
    else this.#goneWithNodes.delete(child.id);
    return true;
  }

  /** `since` is how far back the doubt reaches. */
  #doubt(id: number, since: number, now: number): void {
    // A silence that a ping has just ended may have been noted a moment later.
    this.#retract(id, since + 2 * SECOND);
    this.#doubtedAt.set(id, now);
  }
}
