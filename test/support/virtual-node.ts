import { plannerFor } from '../../src/daemon/planning.js';
import { Pipeline } from '../../src/pipeline/pipeline.js';
import { openDatabase } from '../../src/store/database.js';
import { NO_DISK } from '../../src/store/disk.js';
import { Store } from '../../src/store/store.js';
import { START } from './virtual-time.js';

const SOURCE = { a: 0x7f010005, b: 0, c: 0, d: 0 };

/** One machine that runs the real pipeline on virtual time, and to which anything can happen. */
export class VirtualNode {
  pipeline;
  logs = [];
  disk = openDatabase(':memory:');
  isDiskFull = false;
  /** Those of the parts outside the pipeline. */
  problems = [];
  ownGap = () => undefined;
  /** The corrupt store that the next start finds to have been set aside, and the files that exist. */
  setAside;
  files = new Set();
  wallStep = 0;
  drops = 0;
  /** Called at each point where a crash could land. */
  atRisk = () => undefined;
  /** Is given each action that is due, and must call `claim` to start it. */
  runAction = () => undefined;
  /** The names of the targets that it has asked to have probed at once. */
  hurried = [];
  /** Whether a stop can free room on a full disk. */
  hasReserve = true;
  boot = 0;
  frozenUntil = 0;
  #suspended = 0;
  #life;
  #ids = 0;

  constructor(time, config, send, { name = 'node', random = () => 0, isVerbose = false } = {}) {
    Object.assign(this, { time, config, send, name, random, isVerbose });
  }

  get isRunning() {
    return this.#life?.isAlive ?? false;
  }

  get isAwake() {
    return this.isRunning && this.time.now >= this.frozenUntil;
  }

  start() {
    const { time } = this;
    const life = (this.#life = { isAlive: true, bornAt: time.now });
    const after = (delay, callback) => {
      let cancel = time.after(delay, () => fire());
      const fire = () => {
        if (life.isAlive && time.now < this.frozenUntil) cancel = time.after(this.frozenUntil - time.now, fire);
        else if (life.isAlive) callback();
      };
      return () => cancel();
    };
    this.sleep = (delay) => time.sleep(delay, after);
    const clock = {
      now: () => time.now - life.bornAt - this.#suspended,
      wall: () => START + time.now + this.wallStep,
      sinceBoot: () => time.now,
      bootId: () => `boot ${this.boot}`,
      after,
    };
    const send = async (request) => {
      await this.sleep(5);
      this.atRisk();
      const answer = life.isAlive && this.send(request, this);
      this.atRisk();
      await this.sleep(answer?.takes ?? 5);
      return { headers: {}, body: '', ...answer };
    };
    const write = (...args) => this.logs.push(args.at(-1));
    const log = { debug: write, info: write, warn: write, error: write, child: () => log };
    const sockets = {
      drain: () => undefined,
      drops: () => this.drops,
      ownGap: (index, now) => this.ownGap(index, now),
    };
    const store = new Store(this.#mount(life), {
      ...NO_DISK,
      setAside: this.setAside,
      hasLostState: this.setAside !== undefined,
      has: (path) => this.files.has(path),
      freeReserve: () => (life.hasRoom = this.hasReserve),
    });
    this.setAside = undefined;
    const newId = () => `${this.name}-${++this.#ids}`;
    const hooks = {
      checked: (monitor, before) => planner.checked(monitor, before),
      probeNow: ({ spec }) => this.hurried.push(spec.name),
      problems: () => this.problems,
      cycled: () => undefined,
      pulsed: () => undefined,
    };
    const { random, isVerbose } = this;
    const parts = { clock, log, store, send, random, newId, isVerbose, sockets, hooks };
    this.pipeline = new Pipeline(this.config, parts);
    const planner = plannerFor(
      this.pipeline,
      (...job) => this.runAction(...job),
      () => undefined,
    );
    this.pipeline.start();
    return this;
  }

  crash() {
    if (this.isRunning && this.#life.isWriting) this.disk.exec('ROLLBACK');
    this.#life.isAlive = false;
    this.frozenUntil = 0;
  }

  stop() {
    void this.pipeline.stop();
    this.crash();
  }

  reload(config) {
    this.config = config;
    if (this.isRunning) this.pipeline.reconfigure(config, () => undefined);
  }

  /** In a suspend, the monotonic clock stops too. */
  freeze(span, { isSuspend = false } = {}) {
    this.frozenUntil = this.time.now + span;
    if (isSuspend) this.#suspended += span;
  }

  monitor(name) {
    return this.pipeline.fleet.monitors.find(({ spec }) => spec.name === name);
  }

  hear(name) {
    if (this.isAwake && this.monitor(name))
      this.pipeline.registry.sightings.note(this.monitor(name).index, this.pipeline.timeline.now(), 4, SOURCE);
  }

  /** The disk as one process sees it. */
  #mount(life) {
    const guard = (sql, isWrite) => {
      if (isWrite && life.isAlive) this.atRisk();
      if (!life.isAlive) throw new Error('the process is dead');
      if (this.isDiskFull && !life.hasRoom && sql === 'COMMIT') throw new Error('database or disk is full');
    };
    return {
      exec: (sql) => {
        guard(sql, sql === 'COMMIT');
        this.disk.exec(sql);
        if (/^(BEGIN|COMMIT|ROLLBACK)/.test(sql)) life.isWriting = sql.startsWith('BEGIN');
        if (sql === 'COMMIT') this.atRisk();
      },
      run: (sql, ...parameters) => {
        guard(sql, true);
        this.disk.run(sql, ...parameters);
      },
      rows: (sql, ...parameters) => this.disk.rows(sql, ...parameters),
      close: () => undefined,
    };
  }
}
