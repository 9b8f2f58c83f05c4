import { load } from '../../support/config.js';
import { VirtualNode } from '../../support/virtual-node.js';
import { seeded, VirtualTime } from '../../support/virtual-time.js';

export const CYCLE = 1000;
export const PING_EVERY = 1000;
const STORM = 180_000;
const CALM = 150_000;
const TICK = 250;

/** One seeded schedule: peers with known outages, and nodes and receivers to which things go wrong. */
export class World {
  time = new VirtualTime();
  nodes = [];
  /** What each receiver accepted, in order. */
  inboxes = { a: [], b: [] };
  /** When each event was decided, by id. */
  decidedAt = new Map();
  /** For each tick: whether some node could have heard a ping. */
  attention = [];
  /** When a node last came back from a fault. */
  interruptions = [];
  faultsDone = new Set();
  #receiverFaults = { a: { until: 0 }, b: { until: 0 } };

  constructor(seed, nodeNames = ['node']) {
    this.random = seeded(seed);
    this.threshold = this.pick([1, 2]);
    this.peers = [
      { name: 'router', timeout: 8000 },
      { name: 'plain', timeout: 4000 },
      { name: 'child', timeout: 3000, parent: 'router' },
    ].map((peer) => ({ ...peer, outages: this.#planOutages() }));
    for (const name of nodeNames) {
      const node = new VirtualNode(this.time, this.config(), (request, from) => this.receive(request, from), {
        name,
        random: this.random,
      });
      node.share = (pipeline, parts) => this.equip(pipeline, parts, node);
      node.droppingUntil = 0;
      this.nodes.push(node);
    }
  }

  between(least, most) {
    return Math.round(least + this.random() * (most - least));
  }

  pick(items) {
    return items[Math.floor(this.random() * items.length)];
  }

  /** The same monitors in a random order, with receiver b at one of its two URLs. */
  config(path = 'one') {
    const Peers = this.peers
      .map(({ name, timeout, parent }, index) => ({
        Name: name,
        Network: `10.0.0.${index}`,
        PeerTimeout: `${timeout}ms`,
        Depends: parent,
        order: this.random(),
      }))
      .sort((left, right) => left.order - right.order);
    const thresholds = { UpThreshold: this.threshold, DownThreshold: this.threshold };
    return load({ MonitorCycle: `${CYCLE}ms`, ...thresholds, Webhook: ['http://a/', `http://b/${path}`], Peers })
      .config;
  }

  equip({ store }) {
    const append = store.append.bind(store);
    store.append = (row) => {
      if (row.notice && !this.decidedAt.has(row.notice.id)) this.decidedAt.set(row.notice.id, this.time.now);
      return append(row);
    };
  }

  receive({ url, body }) {
    const name = new URL(url).hostname;
    const { kind, until } = this.#receiverFaults[name];
    const fault = this.time.now < until ? kind : undefined;
    if (fault === 'refused') return { status: 0, body: 'connection refused' };
    if (fault === '503') return { status: 503 };
    if (fault === '429') return { status: 429, headers: { 'retry-after': '3' } };
    this.inboxes[name].push(JSON.parse(body));
    return fault === 'answer lost' ? { status: 0, body: 'timed out', takes: 10_000 } : { status: 200 };
  }

  /** What can go wrong. Each takes the node that it happens to. */
  faults() {
    const span = () => this.between(500, 25_000);
    const restartLater = (node) => {
      node.atRisk = () => undefined;
      this.time.after(this.pick([200, span()]), () => this.#restart(node));
    };
    const freeze = (node, isSuspend) => {
      node.freeze(span(), { isSuspend });
      this.interruptions.push(node.frozenUntil);
    };
    return {
      crash: (node) => {
        // What a full disk never took is gone after a crash, and is then decided afresh under a new id.
        if (node.isDiskFull || node.pipeline.store.failure) return;
        let risks = this.between(0, 14);
        node.isDoomed = true;
        node.atRisk = () => {
          if (risks-- > 0) return;
          node.crash();
          restartLater(node);
        };
      },
      restart: (node) => {
        if (node.isDiskFull) return;
        node.atRisk = () => undefined;
        node.stop();
        restartLater(node);
      },
      freeze: (node) => freeze(node, false),
      suspend: (node) => freeze(node, true),
      drops: (node) => {
        node.droppingUntil = this.time.now + span();
        this.interruptions.push(node.droppingUntil);
      },
      'clock step': (node) => (node.wallStep += this.pick([-1, 1]) * this.pick([5000, 3_600_000])),
      reload: (node) => node.reload(this.config(this.nodes.length > 1 ? 'one' : this.pick(['one', 'two']))),
      'full disk': (node) => {
        if (node.isDoomed) return;
        node.isDiskFull = true;
        this.time.after(span(), () => (node.isDiskFull = false));
      },
      receiver: () => {
        this.#receiverFaults[this.pick(['a', 'b'])] = {
          kind: this.pick(['refused', '503', '429', 'answer lost']),
          until: this.time.now + 2 * span(),
        };
      },
    };
  }

  async run() {
    for (const node of this.nodes) node.start();
    for (const peer of this.peers) this.#keepPinging(peer, this.between(1, PING_EVERY), false);
    const faults = Object.entries(this.faults());
    const pace = this.pick([3000, 10_000, 30_000]);
    for (let at = 10_000; (at += this.between(1, 2 * pace)) < STORM;) {
      this.time.after(at, () => {
        const [[name, strike], node] = [this.pick(faults), this.pick(this.nodes)];
        if (!node.isAwake) return;
        this.faultsDone.add(name);
        strike(node);
      });
    }
    this.time.after(STORM, () => this.nodes.forEach((node) => (node.atRisk = () => undefined)));
    const tick = () => {
      for (const node of this.nodes) if (this.time.now < node.droppingUntil) node.drops++;
      this.attention.push(this.isAttentive());
      this.time.after(TICK, tick);
    };
    tick();
    await this.time.advance(STORM + CALM);
    return this;
  }

  canHear(node) {
    return node.isAwake && this.time.now >= node.droppingUntil;
  }

  isAttentive() {
    return this.nodes.some((node) => this.canHear(node));
  }

  /** Milliseconds between two times in which a ping could have been heard. */
  attentionBetween(from, to) {
    return this.attention.slice(Math.ceil(from / TICK), Math.floor(to / TICK)).filter(Boolean).length * TICK;
  }

  isOut(name, at = this.time.now) {
    return (
      this.peers.find((peer) => peer.name === name)?.outages.some(({ start, end }) => start <= at && at < end) ?? false
    );
  }

  #restart(node) {
    node.isDoomed = false;
    this.interruptions.push(this.time.now);
    node.start();
  }

  #planOutages() {
    const outages = [];
    for (let at = 10_000; (at += this.between(10_000, 90_000)) < STORM;) {
      const start = at;
      at = this.random() < 0.1 ? Infinity : at + this.between(15_000, 70_000);
      outages.push({ start, end: at });
    }
    return outages;
  }

  /** One ping in ten is lost, but never two in a row. */
  #keepPinging(peer, delay, wasLost) {
    this.time.after(delay, () => {
      const isLost = !wasLost && this.random() < 0.1;
      if (!isLost && !this.isOut(peer.name) && !this.isOut(peer.parent)) {
        for (const node of this.nodes) if (this.canHear(node)) node.hear(peer.name);
      }
      this.#keepPinging(peer, PING_EVERY, isLost);
    });
  }
}
