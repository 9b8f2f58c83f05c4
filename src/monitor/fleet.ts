import { NONE, walk, type Breathe } from '../common/lists.js';
import type { Config, MonitorSpec } from '../config/model.js';
import { GroupState } from './group.js';
import { keyOf, type Fleet, type Monitor, type OwnSpec } from './monitor.js';
import { OwnState } from './own.js';
import { Parents } from './parents.js';
import { PeerState } from './peer.js';
import type { Dependents, MonitorState } from './state.js';
import { TargetState } from './target.js';

function newState(id: number, spec: MonitorSpec, index: number): MonitorState {
  switch (spec.kind) {
    case 'peer':
      return new PeerState(id, spec, index);
    case 'target':
      return new TargetState(id, spec, index);
    case 'group':
      return new GroupState(id, spec, index);
  }
}

function dependentsOf(monitor: MonitorState): Dependents {
  return (monitor.dependents ??= { asParent: [], groups: [] });
}

/** Holds the monitors' states through reloads, and ties them to their parents and members. */
export class FleetState implements Fleet {
  monitors: readonly MonitorState[] = [];
  /** Positions in `monitors`, each after those that it relies on. */
  order: readonly number[] = [];
  readonly own = new Map<string, OwnState>();
  /** A sparse array, which for ids counted from 1 is far smaller than a map. */
  #byId: (MonitorState | undefined)[] = [];
  #routes: Fleet['routes'] | undefined;
  /** By the parents' ids. */
  #parents = new Map<string, Parents>();

  get routes(): Fleet['routes'] {
    this.#routes ??= [...new Set(this.monitors.map(({ spec }) => spec.policy.webhooks))].filter(
      ({ length }) => length > 0,
    );
    return this.#routes;
  }

  byId(id: number): MonitorState | undefined {
    return this.#byId[id] ?? [...this.own.values()].find((monitor) => monitor.id === id);
  }

  childrenOf({ id }: Monitor): readonly Monitor[] {
    return this.byId(id)?.dependents?.asParent.flatMap(({ children }) => children) ?? [];
  }

  covers({ id }: Monitor): number {
    const parent = this.#byId[id];
    if (!parent?.dependents) return 0;
    const found = new Set([parent]);
    for (const { dependents } of found) {
      for (const { children } of dependents?.asParent ?? []) for (const child of children) found.add(child);
    }
    return found.size - 1;
  }

  addOwn(id: number, spec: OwnSpec): OwnState {
    const monitor = new OwnState(id, spec, -1);
    this.own.set(keyOf(spec), monitor);
    return monitor;
  }

  /** A monitor whose id is known keeps its state. */
  arrange(config: Config, ids: Int32Array, now: number, breathe: Breathe): void {
    const monitors: MonitorState[] = [];
    const byId: (MonitorState | undefined)[] = [];
    walk(config.monitors, breathe, (spec, index) => {
      const id = ids[index] ?? 0;
      const monitor = this.#byId[id] ?? newState(id, spec, index);
      monitor.spec = spec;
      monitor.index = index;
      monitor.parents = monitor.dependents = undefined;
      monitors.push((byId[id] = monitor));
    });
    for (const monitor of this.own.values()) monitor.spec = { ...monitor.spec, policy: config.ownPolicy };
    this.monitors = monitors;
    this.order = config.order;
    this.#byId = byId;
    this.#routes = undefined;

    const earlierParents = this.#parents;
    this.#parents = new Map();
    const earlierSets = new Map<MonitorState, Parents>();
    for (const parents of earlierParents.values())
      for (const parent of parents.monitors) earlierSets.set(parent, parents);
    const parentsFor = (key: string, named: readonly MonitorState[]): Parents =>
      earlierParents.get(key) ?? new Parents(named, now, (parent) => earlierSets.get(parent));
    // Thousands of children may share one list of thousands of parents.
    const byList = new Map<readonly number[], Parents>();
    walk(config.order, breathe, (index) => {
      const [monitor, positions = NONE] = [monitors[index], config.monitors[index]?.parents];
      if (monitor && positions.length > 0) {
        monitor.parents = byList.get(positions) ?? this.#parentsAmong(this.#at(positions), parentsFor);
        monitor.parents.children.push(monitor);
        if (positions.length > 1) byList.set(positions, monitor.parents);
      }
      if (monitor instanceof GroupState) this.#tieToMembers(monitor);
    });
  }

  #at(positions: readonly number[]): MonitorState[] {
    return positions.flatMap((index) => this.monitors[index] ?? []);
  }

  #parentsAmong(
    monitors: readonly MonitorState[],
    parentsFor: (key: string, monitors: readonly MonitorState[]) => Parents,
  ): Parents {
    const key = monitors.map(({ id }) => id).join();
    let parents = this.#parents.get(key);
    if (!parents) {
      parents = parentsFor(key, monitors);
      parents.children = [];
      this.#parents.set(key, parents);
      for (const parent of monitors) dependentsOf(parent).asParent.push(parents);
    }
    return parents;
  }

  #tieToMembers(group: GroupState): void {
    group.setMembers(this.#at(group.spec.members));
    for (const member of group.members) dependentsOf(member).groups.push(group);
  }
}
