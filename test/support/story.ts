import { historyView } from '../../src/web/views/history.js';
import { addSilence } from '../../src/web/views/silences.js';
import { load } from './config.js';
import { VirtualNode } from './virtual-node.js';
import { VirtualTime } from './virtual-time.js';

export const BASE = { MonitorCycle: '1s', PeerTimeout: '4s', Webhook: 'http://receiver.test/hook' };

export const EDITS = ['reload', 'restart'];

export const PAGERDUTY = { Url: 'http://pagerduty/', Format: 'pagerduty', RoutingKey: 'key' };
export const ALERTMANAGER = { Url: 'http://alertmanager/', Format: 'alertmanager' };

/** Each check changes their state at once. */
export function targets(...specs) {
  return specs.map((spec, index) => ({
    Destination: `10.1.0.${index + 1}`,
    UpThreshold: 0,
    DownThreshold: 0,
    ...(typeof spec === 'string' ? { Name: spec } : spec),
  }));
}

const shortTitle = ({ title }) => title.replace(/^(Peer|Target|Group) /, '');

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
  answerHead = () => ({ status: 404 });
  /** The actions that have started, each as soon as it was due. */
  ran = [];
  #reported = 0;

  constructor(config, options) {
    this.node = new VirtualNode(
      this.time,
      load({ ...BASE, ...config }).config,
      (request) => this.#receive(request),
      options,
    );
    this.node.runAction = (_, action, claim) => {
      const values = claim();
      if (values) this.ran.push({ at: Math.floor(this.time.now / 1000), action, values });
    };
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

  /** The same, but the machine is off meanwhile, and its wall clock comes back that many milliseconds ahead. */
  async reboot(seconds, step = 0) {
    this.node.stop();
    await this.time.advance(seconds * 1000);
    this.node.boot++;
    this.node.wallStep += step;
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
    return { pipeline: this.node.pipeline, own: this.node.pipeline, probed: () => undefined };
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
    return this.timedNews().map((line) => line.replace(/^\d+: /, ''));
  }

  /** The same, without what lastseen says of itself. */
  monitorNews() {
    return this.news().filter((title) => !title.startsWith('lastseen'));
  }

  /** The kinds of lastseen's own problems. */
  get problems() {
    return this.node.pipeline.health.problems.map(({ kind }) => kind);
  }

  /** The same as `news`, each after the second of the story in which it arrived: "11: a is Down". */
  timedNews() {
    const fresh = this.requests.slice(this.#reported).filter(({ status }) => status === 200);
    this.#reported = this.requests.length;
    return fresh
      .map(({ at, body }) => ({ at, ...JSON.parse(body) }))
      .filter(({ title }) => title !== undefined)
      .map((event) => `${Math.floor(event.at / 1000)}: ${shortTitle(event)}`);
  }

  /** All that the json receiver on that host has accepted: "a down". */
  told(host) {
    return this.at(host).map(({ name, reason }) => `${name} ${reason}`);
  }

  #receive(request) {
    if (request.method === 'HEAD') return this.answerHead();
    const answer = this.answer(request);
    this.requests.push({ ...request, at: this.time.now, status: answer.status });
    return answer;
  }
}

/** A story at second 6, in which the named peers have come Up, and that is old news. Their last ping was at 5.5. */
export async function allUp(config, ...names) {
  const story = new Story(config);
  await story.pass(6, ...names);
  story.news();
  return story;
}
