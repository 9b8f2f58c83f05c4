import { MemoryDatabase } from '../simulation/cluster/database.js';
import { Node } from '../simulation/cluster/node.js';
import { Machine } from '../simulation/machine.js';
import { Time } from '../simulation/time.js';
import { BASE } from './story.js';
import { seeded } from './virtual-time.js';

/** A timeline test of a cluster on virtual time. Its nodes are n0, n1 and so on, one for each file. */
export class ClusterStory {
  time = new Time();
  database = new MemoryDatabase();
  /** The bodies that the receiver has accepted, each with its `url`. */
  accepted = [];
  status = 200;
  /** The URLs that answer 401. */
  refusing = [];
  /** The nodes that get a 403, as from an allow-list. */
  barred = [];
  barredWith = 403;
  /** By default, HEAD gets `status` too. */
  headAnswer;
  hasDatabase = () => true;
  troubles = () => [];
  reachesTargets = () => true;
  /** A request that does not get through waits for the network, as a connection does. */
  cutUntil = () => 0;
  answerTakes = 5;
  hangsUp = () => false;

  constructor(...files) {
    this.nodes = [];
    files.forEach((file, index) => this.reinstall(index, file));
  }

  /** Starts the node with an empty state directory, and under another `name` if one is given. */
  reinstall(index, file, name) {
    const node = new Node(...this.#partsOf(index));
    node.name = name ?? node.name;
    this.#start(index, node, file);
  }

  startSingle(index, file) {
    this.#start(index, new Machine(...this.#partsOf(index, `single${index}`)), file);
  }

  /** Restarts a single receiver as a node. */
  async addToCluster(index, file) {
    const single = this.nodes[index];
    await Promise.all([single.stop(), this.time.advance(1000)]);
    this.#start(index, new Node(...this.#partsOf(index), single.database), file);
  }

  /** Lets whole seconds pass. `pings` has, for each node, the last parts of the addresses in 10.0.0.0/24 that ping it. */
  async pass(seconds, ...pings) {
    for (let second = 0; second < seconds; second++) {
      await this.time.advance(1000);
      pings.forEach((lasts, index) => lasts.forEach((last) => this.nodes[index].ping(`10.0.0.${last}`)));
    }
  }

  /** The edits so far become too old to count as a rollout. */
  async outlastRollouts(...pings) {
    await this.pass(15, ...pings);
    this.database.endRollouts();
    await this.pass(30, ...pings);
  }

  edit(index, file) {
    this.nodes[index].write({ ...BASE, ...file });
    this.nodes[index].reload();
  }

  /** As after a power cut. */
  restart(index, file) {
    this.nodes[index].kill();
    this.nodes[index].write({ ...BASE, ...file });
    this.nodes[index].start();
  }

  /** A monitor's states, without the repeats of an id. */
  states(name) {
    const events = this.accepted.filter((event) => event.name === name);
    return [...new Map(events.map(({ id, newState }) => [id, newState])).values()];
  }

  #partsOf(index, name = `n${index}`) {
    return [this.time, seeded(index), this.#worldOf(index), name];
  }

  #start(index, machine, file) {
    machine.ids = this.time.now + index * 1e9;
    machine.write({ ...BASE, ...file });
    (this.nodes[index] = machine).start();
  }

  #worldOf(index) {
    const nothing = () => undefined;
    return {
      troubles: () => this.troubles(index),
      ...{ callSwitch: nothing, shedSpan: nothing, onFailedWrite: nothing, log: nothing },
      roundTrip: 2,
      probe: (name, destination) => ({
        passed: this.reachesTargets(index, name, destination),
        takes: 5,
        finish: nothing,
      }),
      databaseTrouble: () => !this.hasDatabase(index) && 'refused',
      ask: (method, values) => this.database[method](...values),
      receive: ({ method, url, body, timeout, connectTimeout = timeout }) => {
        const takes = this.cutUntil(index, url) - this.time.now;
        const timedOut = { status: 0, headers: {}, body: 'timed out' };
        if (takes > connectTimeout) return { ...timedOut, takes: connectTimeout };
        if (this.hangsUp(index)) return { status: 0, wasConnected: true, headers: {}, body: 'hung up' };
        if (method === 'HEAD' && this.headAnswer?.takes > timeout)
          return { ...timedOut, wasConnected: true, takes: timeout };
        if (this.refusing.includes(url)) return { status: 401, headers: {}, body: '' };
        if (this.barred.includes(index)) return { status: this.barredWith, headers: {}, body: '' };
        if (method === 'HEAD' && this.headAnswer) return { takes: Math.max(5, takes), ...this.headAnswer };
        if (method === 'POST' && this.status === 200) this.accepted.push(Object.assign(JSON.parse(body), { url }));
        return { status: this.status, headers: {}, body: '', takes: Math.max(this.answerTakes, takes) };
      },
    };
  }
}
