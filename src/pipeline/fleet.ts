import { walk, type Breathe } from '../common/lists.js';
import type { Config, MonitorSpec } from '../config/model.js';
import { Sightings } from '../heartbeat/sightings.js';
import { keyOf, Monitor, startingState, type OwnSpec } from '../monitor/monitor.js';
import { STEADY } from '../monitor/standing.js';
import type { Memo } from '../monitor/transition.js';
import { Roster } from '../store/roster.js';
import type { Store } from '../store/store.js';
import type { Checkpoints } from './checkpoint.js';

export function recall(monitor: Monitor, memo: Memo): void {
  if (monitor.standing.settled !== memo.settled) monitor.standing = STEADY[memo.settled];
  monitor.since = memo.since;
  monitor.told = memo.told;
  monitor.turn = memo.turn;
  monitor.turnId = memo.turnId;
}

function reliedOn({ monitors }: Config): Set<number> {
  const positions = new Set<number>();
  for (const spec of monitors) {
    for (const parent of spec.parents) positions.add(parent);
    if (spec.kind === 'group') for (const member of spec.members) positions.add(member);
  }
  return positions;
}

/** Whether its old silence still means the same. */
function isJudgedAlike(before: MonitorSpec | OwnSpec, after: MonitorSpec): boolean {
  if (before.kind !== 'peer' || after.kind !== 'peer') return true;
  return before.address === after.address && before.timeout === after.timeout && before.token === after.token;
}

/** The monitors in force. They keep their state through restarts and reloads. */
export class Fleet {
  monitors: readonly Monitor[] = [];
  sightings = new Sightings(0);
  /** The parts of lastseen itself, by key. */
  readonly own = new Map<string, Monitor>();
  readonly #store: Store;
  readonly #roster: Roster;
  /** A sparse array, which for ids counted from 1 is far smaller than a map. */
  #byId: (Monitor | undefined)[] = [];
  #config: Config;

  constructor(config: Config, store: Store, checkpoints: Checkpoints, breathe: Breathe) {
    this.#store = store;
    this.#roster = new Roster(store);
    this.#config = config;
    const ids = this.#roster.enrol(this.#roster.read(), config.monitors, breathe);
    this.monitors = this.#arrange(config, ids, undefined, breathe);
    this.sightings = new Sightings(ids.length);
    for (const [key] of this.#roster.own)
      this.ownMonitor(key.startsWith('node:') ? 'node' : 'daemon', key.slice(key.indexOf(':') + 1));
    for (const [id, memo] of this.#store.memos()) {
      const monitor = this.byId(id);
      if (monitor && memo.turn > 0) recall(monitor, memo);
      if (monitor) monitor.isCovered = memo.isCovered ?? false;
    }
    checkpoints.restore((id) => this.#byId[id], this.sightings);
  }

  byId(id: number): Monitor | undefined {
    return this.#byId[id] ?? [...this.own.values()].find((monitor) => monitor.id === id);
  }

  ownMonitor(kind: OwnSpec['kind'], name: string): Monitor {
    const spec: OwnSpec = { kind, name, nameSuffix: '', policy: this.#config.ownPolicy };
    const key = keyOf(spec);
    let monitor = this.own.get(key);
    if (!monitor) {
      this.own.set(key, (monitor = new Monitor(this.#roster.ownId(key), spec, -1)));
      monitor.assume('up');
    }
    return monitor;
  }

  /** Pings go on being noted in the old sightings until the last step, which does not breathe. */
  reconfigure(config: Config, now: number, breathe: Breathe): void {
    const known = this.#config.monitors.map(({ kind, name, address }, index) => ({
      kind,
      name,
      address,
      id: this.monitors[index]?.id ?? 0,
    }));
    const ids = this.#roster.enrol(known, config.monitors, breathe);
    const oldPositions = ids.map((id) => this.#byId[id]?.index ?? -1);
    this.monitors = this.#arrange(config, ids, now, breathe);
    this.#config = config;
    for (const monitor of this.own.values()) monitor.spec = { ...monitor.spec, policy: config.ownPolicy };
    const sightings = new Sightings(ids.length);
    oldPositions.forEach(
      (oldPosition, index) => oldPosition >= 0 && sightings.copy(index, this.sightings, oldPosition),
    );
    this.sightings = sightings;
  }

  #arrange(config: Config, ids: Int32Array, graceFrom: number | undefined, breathe: Breathe): Monitor[] {
    const relied = reliedOn(config);
    const monitors: Monitor[] = [];
    const byId: (Monitor | undefined)[] = [];
    walk(config.monitors, breathe, (spec, index) => {
      const id = ids[index] ?? 0;
      const monitor = this.#byId[id] ?? new Monitor(id, spec, index);
      if (monitor !== this.#byId[id] || !isJudgedAlike(monitor.spec, spec)) {
        monitor.graceFrom = graceFrom;
        monitor.silence = 0;
      }
      monitor.spec = spec;
      monitor.index = index;
      if (monitor.turn === 0) monitor.assume(startingState(spec, relied.has(index)));
      monitors.push((byId[id] = monitor));
    });
    this.#byId = byId;
    return monitors;
  }
}
