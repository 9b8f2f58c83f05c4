import type { Monitor } from '../monitor/monitor.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Members } from './evidence/members.js';

/** Which of the monitors in force stands for each of those in this node's own file. */
export class Counterparts {
  /** By the ids of the node's own monitors. */
  #inForce: (Monitor | undefined)[] = [];
  readonly #atNewAddress = new Map<number, Monitor>();
  /** Positions in the node's file. Undefined from a reload until the next match. */
  #superseded: ReadonlySet<number> | undefined;

  /** Whether some of the node's own is paused by another node's file alone. */
  hasPausedElsewhere = false;

  get isEmpty(): boolean {
    return this.#inForce.length === 0;
  }

  get needsMatch(): boolean {
    return this.#superseded === undefined;
  }

  get hasSuperseded(): boolean {
    return (this.#superseded?.size ?? 0) > 0;
  }

  readonly inForce = (own: Monitor | undefined): Monitor | undefined => own && this.#inForce[own.id];

  readonly atAnyAddress = (own: Monitor): Monitor | undefined => this.inForce(own) ?? this.#atNewAddress.get(own.id);

  /** Whether another node's edit has removed what is at this position, or a member of it, or given it a new address. */
  readonly isSuperseded = (position: number): boolean => this.#superseded?.has(position) ?? false;

  /** The names of the node's own monitors that nothing in force stands for, by another node's edit. */
  leftOut({ fleet }: Pipeline): string[] {
    const monitors = [...(this.#superseded ?? [])].flatMap((position) => fleet.monitors[position] ?? []);
    return monitors.filter((monitor) => !this.inForce(monitor)).map(({ spec }) => spec.name);
  }

  /** The node has a new file. */
  forgetPositions(): void {
    this.#superseded = undefined;
  }

  /** After the node's `positions` have been worked out anew. */
  match(own: Pipeline, shared: Pipeline, members: Members): void {
    const { self, rollout } = members;
    const { monitors } = own.fleet;
    this.#inForce = [];
    this.#atNewAddress.clear();
    for (const monitor of shared.fleet.monitors) {
      const id = monitors[self.positions[monitor.index] ?? -1]?.id;
      const oldId = monitors[self.oldPositions.get(monitor.index) ?? -1]?.id;
      if (id !== undefined) this.#inForce[id] = monitor;
      if (oldId !== undefined) this.#atNewAddress.set(oldId, monitor);
    }
    // Another monitor may have got its old address, but its actions and children are not that one's.
    for (const id of this.#atNewAddress.keys()) this.#inForce[id] = undefined;
    const { monitors: specs = [], order = [] } = members.fileAt(self, self.report?.digest ?? self.digest) ?? {};
    const superseded = new Set<number>();
    for (const position of order) {
      const spec = specs[position];
      const isGone = spec && !this.inForce(monitors[position]) && rollout.isDropped(spec);
      const hasLostMember = spec?.kind === 'group' && spec.members.some((member) => superseded.has(member));
      if (isGone || hasLostMember) superseded.add(position);
    }
    this.#superseded = superseded;
    this.hasPausedElsewhere = monitors.some((monitor) => !monitor.isPaused && this.inForce(monitor)?.isPaused);
  }
}
