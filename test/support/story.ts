import { load } from './config.js';
import { VirtualNode } from './virtual-node.js';
import { VirtualTime } from './virtual-time.js';

export const BASE = { MonitorCycle: '1s', PeerTimeout: '4s', Webhook: 'http://receiver.test/hook' };

export function peers(...specs) {
  return specs.map((spec, index) => ({
    Network: `10.0.${index >> 8}.${index & 255}`,
    ...(typeof spec === 'string' ? { Name: spec } : spec),
  }));
}

/** A timeline test: who pings, for how long, and what the receivers are told. */
export class Story {
  time = new VirtualTime();
  requests = [];
  answer = () => ({ status: 200 });

  constructor(config, { equip, ...options } = {}) {
    this.node = new VirtualNode(
      this.time,
      load({ ...BASE, ...config }).config,
      (request) => this.#receive(request),
      options,
    );
    if (equip) this.node.equip = equip;
    this.node.start();
  }

  /** Lets whole seconds pass. The named peers ping in the middle of each. */
  async pass(seconds, ...pinging) {
    for (let second = 0; second < seconds; second++) {
      await this.time.advance(500);
      for (const name of pinging) this.node.hear(name);
      await this.time.advance(500);
    }
  }

  check(name, isUp, more = {}) {
    this.node.pipeline.checked(this.node.monitor(name), { isUp, startedAt: this.node.pipeline.clock.now(), ...more });
  }

  reload(config) {
    this.node.reload(load({ ...BASE, ...config }).config);
  }

  get events() {
    return this.requests.filter(({ status }) => status === 200).map(({ body }) => JSON.parse(body));
  }

  /** The titles accepted since the last call. */
  news() {
    const titles = this.events.slice(this.reported).map(({ title }) => title.replace(/^(Peer|Target|Group) /, ''));
    this.reported = this.events.length;
    return titles;
  }

  #receive(request) {
    const answer = this.answer(request);
    this.requests.push({ ...request, at: this.time.now, status: answer.status });
    return answer;
  }
}
