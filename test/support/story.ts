import { historyView } from '../../src/web/views/history.js';
import { addSilence } from '../../src/web/views/silences.js';
import { load } from './config.js';
import { VirtualNode } from './virtual-node.js';
import { VirtualTime } from './virtual-time.js';

export const BASE = { MonitorCycle: '1s', PeerTimeout: '4s', Webhook: 'http://receiver.test/hook' };

export const EDITS = ['reload', 'restart'];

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

  constructor(config, options) {
    this.node = new VirtualNode(
      this.time,
      load({ ...BASE, ...config }).config,
      (request) => this.#receive(request),
      options,
    );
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
    this.node.pipeline.checked(this.node.monitor(name), {
      isUp,
      startedAt: this.node.pipeline.timeline.now(),
      ...more,
    });
  }

  reload(config) {
    this.node.reload(load({ ...BASE, ...config }).config);
  }

  /** Stops cleanly, and starts again after that many seconds, with another configuration if one is given. */
  async restart(config, seconds = 0) {
    this.node.stop();
    if (config) this.reload(config);
    await this.time.advance(seconds * 1000);
    this.node.start();
  }

  async edit(how, config) {
    if (how === 'reload') this.reload(config);
    else await this.restart(config, 1);
  }

  silence(order) {
    return addSilence(this.sources, order);
  }

  /** What the views read. */
  get sources() {
    return { pipeline: this.node.pipeline, probed: () => undefined };
  }

  history(seconds) {
    return historyView(this.sources, { offset: 0, limit: 10 }, seconds * 1000, 4).monitors;
  }

  /** The bodies that the receiver on that host has accepted. */
  at(host) {
    return this.requests
      .filter(({ status, url }) => status === 200 && new URL(url).host === host)
      .map(({ body }) => JSON.parse(body));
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

/** A story in which the named peers have come Up, and that is old news. */
export async function allUp(config, ...names) {
  const story = new Story(config);
  await story.pass(6, ...names);
  story.news();
  return story;
}
