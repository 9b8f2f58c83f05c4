import type { Problem } from '../common/problem.js';
import { count, someOf } from '../common/text.js';
import type { Listener } from '../heartbeat/listener.js';
import type { Span } from '../heartbeat/sightings.js';
import { gapBetween, type Gap } from '../monitor/evidence.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Servers } from '../web/server/servers.js';

const MOST_STRANGERS = 3;

function hasToken(spec: Monitor['spec'] | undefined): boolean {
  return spec?.kind === 'peer' && spec.token !== undefined;
}

function namesOf(peers: readonly Monitor[]): string {
  return someOf(peers.map(({ spec }) => spec.name));
}

/** Knows whose heartbeats cannot get through, although lastseen is listening, and says so. */
export class Hearing {
  readonly #pipeline: Pick<Pipeline, 'config' | 'fleet' | 'registry' | 'cycles'>;
  readonly #listener: Listener;
  readonly #servers: Pick<Servers, 'closedSpan' | 'problem'>;

  constructor(pipeline: Pipeline, listener: Listener, servers: Servers) {
    this.#pipeline = pipeline;
    this.#listener = listener;
    this.#servers = servers;
  }

  ownGap(index: number, now: number): Gap | undefined {
    const span = this.#listener.sampledSpan(index, now) ?? this.#shutOutSpan(index, now);
    return span && gapBetween(span.since, span.until);
  }

  problems(): Problem[] {
    const port = this.#servers.problem;
    return [
      port && {
        ...port,
        unjudged: this.#tokenPeers(({ index }) => !this.#lastPinged(index)).map(({ index }) => index),
      },
      this.#pingsProblem(),
      this.#floodProblem(),
    ].filter((found) => found !== undefined);
  }

  #tokenPeers(test: (peer: Monitor) => boolean): Monitor[] {
    return this.#pipeline.fleet.monitors.filter((monitor) => hasToken(monitor.spec) && test(monitor));
  }

  #lastPinged(index: number): boolean {
    return this.#pipeline.registry.sightings.wayOf(index) === 'ping';
  }

  /** A peer with a token has two ways in. It is not judged while the one that it last took is closed. */
  #shutOutSpan(index: number, now: number): Span | undefined {
    const portClosed = this.#servers.closedSpan(now);
    if (!portClosed && this.#listener.seesPings) return undefined;
    if (!hasToken(this.#pipeline.config.monitors[index])) return undefined;
    if (!this.#lastPinged(index)) return portClosed;
    return this.#listener.seesPings ? undefined : { since: this.#pipeline.cycles.listening.startedAt, until: now };
  }

  #pingsProblem(): Problem | undefined {
    const { config, registry } = this.#pipeline;
    // Without the capability each peer has a token. They are first in the list, or last.
    const hasPeers = [config.monitors[0], config.monitors.at(-1)].some(hasToken);
    if (this.#listener.seesPings || !hasPeers) return undefined;
    const unjudged = this.#tokenPeers(({ index }) => this.#lastPinged(index));
    const doubtful = this.#tokenPeers(
      ({ index, told }) => !registry.sightings.wayOf(index) && told.incident !== undefined,
    );
    const effects = [
      unjudged.length > 0 &&
        `${count(unjudged.length, 'peer that pinged is', 'peers that pinged are')} not judged: ${namesOf(unjudged)}.`,
      doubtful.length > 0 &&
        `That may be why ${count(doubtful.length, 'peer is', 'peers are')} Down and never heard: ${namesOf(doubtful)}.`,
    ].filter((effect) => effect !== false);
    return {
      kind: 'pings',
      cause: ["Without CAP_NET_RAW, peers' pings cannot be seen, and only /beat counts.", ...effects].join(' '),
      remedy: 'If any peer pings, grant the capability as "lastseen doctor" shows.',
      isMinor: effects.length === 0,
      unjudged: unjudged.map(({ index }) => index),
    };
  }

  #floodProblem(): Problem | undefined {
    const { shed, strangers } = this.#listener;
    if (shed.length === 0) return undefined;
    const sources = (): string =>
      strangers
        .since(0)
        .slice(0, MOST_STRANGERS)
        .map(({ source }) => source)
        .join(', ');
    const who = shed.map(({ peer, rate }) => {
      const name =
        peer === undefined
          ? `sources that match no peer, such as ${sources()}`
          : this.#pipeline.config.monitors[peer]?.name;
      return `${name} (about ${Number(rate.toPrecision(2))} a second)`;
    });
    return {
      kind: 'flood',
      cause: `A flood of pings is being shed in the kernel, from ${who.join('; ')}.`,
      remedy: 'Stop it at its source, or in the firewall.',
    };
  }
}
