import { Cluster } from '../../../src/cluster/cluster.js';
import { Mirror } from '../../../src/cluster/mirror.js';
import { NO_DISK } from '../../../src/store/disk.js';
import { emptyDatabase, Machine } from '../machine.js';

const LONGEST_STOP = 3000;
/** How long lastseen waits for a database that does not answer. */
const TIMEOUT = 4000;

/** A machine that is one node of a cluster. */
export class Node extends Machine {
  cluster;
  isStopping = false;
  #world;
  #mirror;
  #process;

  /** `mirror` may be the database of a single receiver that becomes this node. */
  constructor(time, random, world, name, mirror = emptyDatabase(`${name} mirror`)) {
    super(time, random, world, name);
    this.#world = world;
    this.#mirror = mirror;
  }

  get judging() {
    return this.cluster.shared;
  }

  get peersDatabase() {
    return this.#mirror;
  }

  get isAwake() {
    return super.isAwake && !this.isStopping;
  }

  build(config, parts, process) {
    const mirror = new Mirror(process.mount(this.#mirror), { ...NO_DISK, freeReserve: process.freeReserve });
    this.#process = process;
    this.cluster = new Cluster(config, { ...parts, mirror, name: this.name, database: this.#connect(process) });
    return this.cluster.own;
  }

  start() {
    this.isStopping = false;
    this.safely(() => {
      super.start();
      this.cluster.start();
    });
  }

  putInForce(config) {
    super.putInForce(config);
    this.cluster.reloaded();
  }

  silence(...order) {
    super.silence(...order);
    this.cluster.hurry();
  }

  async stop() {
    const { cluster } = this;
    this.disarm();
    this.isStopping = true;
    this.stopProbing();
    void cluster.own.stop();
    await Promise.race([cluster.stop(), this.#process.sleep(LONGEST_STOP)]);
    cluster.close();
    cluster.own.close();
    this.kill();
  }

  /** A statement and its answer each take half the round trip, and either can be lost. */
  #connect({ sleep, atRisk, isAlive }) {
    const { roundTrip, databaseTrouble, ask } = this.#world;
    const travel = async () => {
      await sleep(roundTrip / 2);
      atRisk();
      const trouble = databaseTrouble();
      if (trouble === 'cut' || !isAlive()) await sleep(TIMEOUT);
      if (trouble) throw new Error(trouble);
    };
    const call =
      (method) =>
      async (...values) => {
        await travel();
        const answer = await ask(method, values);
        await travel();
        return answer;
      };
    const methods = ['read', 'commit', 'enrol', 'restoreFiles', 'handIn', 'retire'].map((method) => [
      method,
      call(method),
    ]);
    return { ...Object.fromEntries(methods), close() {} };
  }
}
