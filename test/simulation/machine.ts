import { Runner } from '../../src/actions/runner.js';
import { parseAddress } from '../../src/common/address.js';
import { Keeper } from '../../src/daemon/peers/keeper.js';
import { rollOf } from '../../src/daemon/peers/roll.js';
import { StoredList } from '../../src/daemon/peers/stored-list.js';
import { plannerFor } from '../../src/daemon/planning.js';
import { Newcomers } from '../../src/heartbeat/newcomers.js';
import { PeerIndex } from '../../src/heartbeat/peer-index.js';
import { gapBetween } from '../../src/monitor/evidence.js';
import { DeadMansSwitch } from '../../src/notify/dead-mans-switch.js';
import { Pipeline } from '../../src/pipeline/pipeline.js';
import { openDatabase } from '../../src/store/database.js';
import { NO_DISK } from '../../src/store/disk.js';
import { Store } from '../../src/store/store.js';
import { load } from '../support/config.js';
import { Host } from './host.js';

// Only this file and cluster/node.ts know lastseen's insides. It stands in for the daemon's wiring.

const LATENCY = 5;
/** How soon a target that may not be probed is looked at again. */
const RECONSIDER = 500;
const PROBLEMS = { 'dead resolver': 'names', 'local drops': 'probes' };

// The same few serve every schedule, since libsql is slow to give back the memory of a closed one.
const databases = new Map();

export function emptyDatabase(name) {
  if (!databases.has(name)) databases.set(name, openDatabase(':memory:'));
  const database = databases.get(name);
  for (const [table] of database.rows("SELECT name FROM sqlite_master WHERE type = 'table'"))
    database.run(`DELETE FROM ${table}`);
  return database;
}

/** Checks one target every period, on virtual time. A check never overlaps the last. */
function keepProbing({ clock, isAlive }, period, firstIn, { mayProbe, probe, report }) {
  let [nextAt, isBusy, isStopped] = [clock.now() + firstIn, false, false];
  const waitUntil = (time) => (cancel = clock.after(time - clock.now(), start));
  const start = () => {
    const now = clock.now();
    if (!mayProbe()) return waitUntil(now + RECONSIDER);
    nextAt = (now - nextAt > period / 2 ? now : Math.min(now, nextAt)) + period;
    const { passed, takes, finish } = probe();
    isBusy = true;
    cancel = clock.after(takes, () => {
      waitUntil(nextAt);
      isBusy = false;
      finish();
      report(passed);
    });
  };
  let cancel = clock.after(firstIn, start);
  return {
    hurry() {
      if (isStopped || isBusy || !isAlive() || nextAt <= clock.now()) return;
      cancel();
      waitUntil((nextAt = clock.now()));
    },
    stop() {
      isStopped = true;
      cancel();
    },
  };
}

/** A computer that runs the real pipeline, store, delivery and action queue on virtual time. */
export class Machine extends Host {
  #time;
  #random;
  #world;
  #config;
  #keepsPeers;
  #process;
  #pipeline;
  #peers;
  #probed = new Map();
  #newcomers;
  /** Only for a file with `Discover`, which may be empty. It adds and discovers peers. */
  keeper;
  ids = 0;
  #database;

  constructor(time, random, world, name = '') {
    super(time);
    this.#time = time;
    this.#random = random;
    this.#world = world;
    this.#database = emptyDatabase(name);
    this.name = name;
  }

  /** The pipeline that probes and acts. */
  build(config, parts) {
    return new Pipeline(config, parts);
  }

  /** That of the store with the added and discovered peers. */
  get peersDatabase() {
    return this.#database;
  }

  get database() {
    return this.#database;
  }

  /** The one that silences are ordered from. */
  get judging() {
    return this.#pipeline;
  }

  /** Only to know how long to go on for. */
  get hasOpenProblem() {
    return [this.#pipeline, this.judging]
      .flatMap(({ fleet }) => [...fleet.own.values()])
      .some(({ told }) => told.incident);
  }

  write(file) {
    this.#config = load(file).config;
    this.#keepsPeers = file.Discover !== undefined;
  }

  start() {
    const process = (this.#process = this.spawn(this.#world.onFailedWrite));
    const write = (...args) => process.isAlive() && this.#world.log(args.at(-1));
    const log = { debug() {}, info() {}, warn: write, error: write, child: () => log };
    const roll =
      this.#keepsPeers && rollOf(this.#config, StoredList.read(new Store(this.peersDatabase)), () => undefined);
    const pipeline = (this.#pipeline = this.build(
      roll ? roll.config : this.#config,
      {
        clock: process.clock,
        log,
        store: new Store(process.mount(this.#database), { ...NO_DISK, freeReserve: process.freeReserve }),
        send: (request) => this.#send(process, request),
        random: this.#random,
        newId: () => `${this.name}e${++this.ids}`,
        isVerbose: false,
        sockets: { drain() {}, drops: process.drops, ownGap: (index, now) => this.#shedGap(index, now) },
        hooks: {
          checked: (monitor, before) => planner.checked(monitor, before),
          probeNow: (target) => this.#probed.get(target)?.hurry(),
          problems: () => [
            ...this.#world.troubles().map((kind) => ({ kind: PROBLEMS[kind], cause: 'It fails.', remedy: 'Mend it.' })),
            ...(this.keeper?.problems ?? []),
          ],
          cycled() {},
          pulsed: () => {
            this.keeper?.review();
            void deadMansSwitch.feed(pipeline.config, pipeline.timeline.now(), pipeline.health);
          },
        },
      },
      process,
    ));
    const callSwitch = async () => (process.isAlive() && this.#world.callSwitch(), { status: 200 });
    const deadMansSwitch = new DeadMansSwitch(callSwitch, log);
    const runner = new Runner(log, { perform: (action, { name }) => this.#perform(process, name, action) });
    const planner = plannerFor(pipeline, runner.run, () => undefined);
    this.#probed = new Map();
    this.#newcomers = roll ? new Newcomers() : undefined;
    this.keeper = roll ? this.#keep(roll, log) : undefined;
    pipeline.start();
    this.#follow();
  }

  #keep(roll, log) {
    return new Keeper(roll, {
      own: this.#pipeline,
      log,
      cluster: this.cluster,
      newcomers: () => this.#newcomers,
      prepare: async (config) => () => this.putInForce(config),
    });
  }

  /** Whatever is under way is cut off. */
  stop() {
    this.disarm();
    void this.#pipeline.stop();
    this.#pipeline.close();
    this.kill();
  }

  stopProbing() {
    for (const { stop } of this.#probed.values()) stop();
  }

  reload() {
    if (this.keeper) void this.keeper.reload(() => this.#config);
    else this.putInForce(this.#config);
  }

  putInForce(config) {
    this.#pipeline.reconfigure(config, () => undefined);
    this.#follow();
  }

  /** Says whether it was heard. */
  ping(address) {
    if (!this.isAwake || this.isDropping) return false;
    const source = parseAddress(address);
    const index = this.#peers.findPing({ family: 4, source, length: 0 });
    const pingsNeeded = index < 0 && this.#peers.pingsToDiscover({ family: 4, source, length: 0 });
    if (pingsNeeded) this.#newcomers.note(this.#pipeline.timeline.now(), 4, source, pingsNeeded);
    if (index < 0) return false;
    this.#pipeline.registry.sightings.note(index, this.#pipeline.timeline.now(), 4, source);
    return true;
  }

  silence(names, tags, span) {
    const { silences, timeline, committer } = this.judging;
    this.safely(() => {
      silences.add({ id: `${this.name}s${++this.ids}`, names, tags, reason: '', until: timeline.now() + span });
      committer.flush();
    });
  }

  #shedGap(index, now) {
    const span = this.#world.shedSpan(this.#pipeline.fleet.monitors[index].spec.name);
    if (!span) return undefined;
    const lead = this.#pipeline.timeline.now() - this.#time.now;
    const [since, until] = [
      Math.max(span.since + lead, this.#pipeline.cycles.listening.startedAt),
      Math.min(now, span.until + lead),
    ];
    return since < until ? gapBetween(since, until) : undefined;
  }

  async #send({ sleep, atRisk, isAlive, clock }, request) {
    await sleep(LATENCY);
    atRisk();
    const answer = isAlive() && this.#world.receive(request, clock.wall());
    atRisk();
    await sleep(answer.takes ?? 1);
    return answer;
  }

  /** A reboot is always a monitor's first action, and a command holds its position. */
  #perform({ sleep, isAlive }, name, { command }) {
    return sleep(isAlive() ? this.#world.act(name, command ? Number(command.slice(2)) : 0) : 1);
  }

  /** A target that has not changed keeps its rhythm. */
  #follow() {
    const pipeline = this.#pipeline;
    const previous = this.#probed;
    this.#peers = new PeerIndex(pipeline.config, () => undefined);
    this.#probed = new Map();
    for (const monitor of pipeline.fleet.monitors.filter(({ spec, isPaused }) => spec.kind === 'target' && !isPaused)) {
      const { destination } = monitor.spec;
      const kept = previous.get(monitor)?.destination === destination && previous.get(monitor);
      if (kept) previous.delete(monitor);
      const firstIn = Math.max(100 * this.#probed.size, monitor.noCheckBefore - pipeline.timeline.now());
      this.#probed.set(monitor, kept || { destination, ...this.#probe(monitor, firstIn) });
    }
    for (const { stop } of previous.values()) stop();
  }

  #probe(monitor, firstIn) {
    const [pipeline, { drops }] = [this.#pipeline, this.#process];
    let dropsAtStart, startedAt;
    return keepProbing(this.#process, monitor.spec.period, firstIn, {
      mayProbe: () => pipeline.mayProbe(monitor),
      probe: () => {
        [dropsAtStart, startedAt] = [drops(), pipeline.timeline.now()];
        return this.#world.probe(monitor.spec.name, monitor.spec.destination);
      },
      report: (isUp) => {
        if (!isUp) pipeline.cycles.breathe();
        // Its reply may have been among the packets that the kernel dropped.
        const isMade = isUp || (isUp === false && (drops() === dropsAtStart || pipeline.cycles.isListening));
        if (isUp === false && !isMade) this.#world.skipped(monitor.spec.name);
        pipeline.checked(monitor, isMade ? { isUp, startedAt } : { isUp: undefined, detail: 'it was not made' });
      },
    });
  }
}
