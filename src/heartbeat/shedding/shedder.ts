import type { Family } from '../../common/address.js';
import { MINUTE, SECOND } from '../../common/duration.js';
import type { Breathe } from '../../common/lists.js';
import { NO_MATCH } from '../../common/prefix-table.js';
import type { Config } from '../../config/model.js';
import type { Sightings, Span } from '../sightings.js';
import type { Strangers } from '../strangers.js';
import { Census } from './census.js';
import { buildFilter } from './filter.js';
import { NOISY_RATE, Sampler } from './sampler.js';
import { isMatchedBy, Senders, type Signature } from './senders.js';

const LEAST_PINGS = 50;
const MOST_NOISY = 64;
const MOST_SIGNATURES = 4;
/** A filter holds 4,096 instructions, three for a range. `net.core.optmem_max` may allow fewer. */
const MOST_RANGES = 768;
const CENSUS_LIFE = 2 * SECOND;
const LONGEST_LINGER = 10 * SECOND;
const STRANGERS_LINGER = MINUTE;
const RETHINK_EVERY = 5 * SECOND;

interface Noisy {
  readonly sampler: Sampler;
  /** One for each of its networks that has flooded. */
  readonly signatures: Signature[];
  interfaceIndex: number;
}

export interface ShedderParts {
  readonly config: Pick<Config, 'monitors' | 'networks'>;
  readonly sightings: Sightings;
  readonly strangers: Strangers;
  readonly families: readonly Family[];
  readonly breathe: Breathe;
  setFilter(family: Family, program: Uint8Array | undefined): boolean;
}

/** When the buffer comes under pressure, finds who is flooding it, and has the kernel keep only samples of their pings. */
export class Shedder {
  readonly #parts: ShedderParts;
  readonly #noisy = new Map<number, Noisy>();
  /** For each peer that was sampled and is no longer: for what time. */
  readonly #ended = new Map<number, Span>();
  #strangers: Sampler | undefined;
  #census: Census | undefined;
  #senders: Senders | undefined;
  #pressedAt = -Infinity;
  #filteredAt = -Infinity;
  #isFiltering = false;

  constructor(parts: ShedderParts) {
    this.#parts = parts;
  }

  /** Who is being shed, with their pings a second. Strangers have no `peer`. */
  get shed(): { peer?: number; rate: number }[] {
    if (!this.#isFiltering) return [];
    const peers = [...this.#noisy].map(([peer, { sampler }]) => ({ peer, rate: sampler.rate }));
    return this.#strangers ? [...peers, { rate: this.#strangers.rate }] : peers;
  }

  /** While a peer is sampled, a single ping of its may be lost. */
  sampledSpan(peer: number, now: number): Span | undefined {
    const since = this.#isFiltering ? this.#noisy.get(peer)?.sampler.since : undefined;
    return since === undefined ? this.#ended.get(peer) : { since, until: now };
  }

  /** For each ping that is read. */
  count(peer: number, interfaceIndex: number): void {
    const noisy = this.#noisy.get(peer);
    if (noisy) noisy.interfaceIndex = interfaceIndex;
    const sampler = peer === NO_MATCH ? this.#strangers : noisy?.sampler;
    if (sampler) sampler.samples++;
    else if (this.#census && peer === NO_MATCH) this.#census.strangers++;
    else this.#census?.count(peer, interfaceIndex);
  }

  /** What waits in the buffer has all arrived after `since`. */
  press(since: number, now: number): void {
    this.#census ??= new Census(since);
    this.#pressedAt = now;
  }

  /** Call after reading under pressure, and at each pulse. */
  review(now: number): void {
    const changes = [this.#addNoisy(now), this.#reviewPeers(now), this.#reviewStrangers(now)];
    if (this.#census && now - this.#census.since > CENSUS_LIFE)
      this.#census = now - this.#pressedAt < CENSUS_LIFE ? new Census(now) : undefined;
    if (changes.includes(true)) this.#setFilters(now);
  }

  /** Carries the strangers' flood on under a new configuration. Noisy peers are found again. */
  succeed(previous: Shedder, now: number): void {
    this.#strangers = previous.#strangers;
    this.#census = new Census(now);
    this.#setFilters(now);
  }

  #addNoisy(now: number): boolean {
    const census = this.#census;
    if (!census) return false;
    const seconds = Math.max(1, now - census.since) / SECOND;
    const least = Math.max(LEAST_PINGS, NOISY_RATE * seconds);
    const found = census.atLeast(least).slice(0, MOST_NOISY - this.#noisy.size);
    for (const { peer, pings, interfaceIndex } of found) {
      const noisy = { signatures: [], interfaceIndex, sampler: new Sampler(pings / seconds, now) };
      if (this.#addSignature(peer, noisy)) this.#noisy.set(peer, noisy);
    }
    const hasStrangers = census.strangers >= least;
    if (hasStrangers) this.#strangers = new Sampler(census.strangers / seconds, now);
    if (found.length === 0 && !hasStrangers) return false;
    this.#census = new Census(now);
    return true;
  }

  /** From its latest ping. Says whether that is a new one. */
  #addSignature(peer: number, { signatures, interfaceIndex }: Noisy): boolean {
    const source = this.#parts.sightings.addressOf(peer);
    if (!source || signatures.length >= MOST_SIGNATURES) return false;
    if (signatures.some((known) => isMatchedBy(known, source, interfaceIndex))) return false;
    signatures.push(this.#getSenders().signatureOf(peer, source.family, source, interfaceIndex));
    return true;
  }

  #reviewPeers(now: number): boolean {
    let hasChanged = false;
    for (const [peer, noisy] of this.#noisy) {
      const { sampler } = noisy;
      // It may have begun to flood from another of its networks.
      if (sampler.isLeaking && this.#addSignature(peer, noisy)) {
        sampler.samples = 0;
        hasChanged = true;
        continue;
      }
      hasChanged = sampler.measure(now) || hasChanged;
      const spec = this.#parts.config.monitors[peer];
      const linger = Math.min(LONGEST_LINGER, spec?.kind === 'peer' ? spec.timeout / 10 : 0);
      if (sampler.quietFor <= linger) continue;
      this.#noisy.delete(peer);
      this.#ended.set(peer, { since: sampler.since, until: now });
      hasChanged = true;
    }
    return hasChanged;
  }

  #reviewStrangers(now: number): boolean {
    if (!this.#strangers) return false;
    if (this.#strangers.measure(now)) return true;
    // Some may be slipping through between peers' addresses, where the ranges could be drawn better.
    if (this.#pressedAt > this.#filteredAt + RETHINK_EVERY) return true;
    if (this.#strangers.quietFor < STRANGERS_LINGER) return false;
    this.#strangers = undefined;
    return true;
  }

  #setFilters(now: number): void {
    const isWanted = this.#noisy.size > 0 || this.#strangers !== undefined;
    this.#filteredAt = now;
    this.#isFiltering = false;
    for (const family of this.#parts.families) {
      const isAttached = isWanted && this.#attach(family);
      this.#isFiltering ||= isAttached;
      // Even where a new one could not be had, the old one would go on shedding those who have fallen quiet.
      if (!isAttached) this.#parts.setFilter(family, undefined);
    }
  }

  #attach(family: Family): boolean {
    const inOrder = [...this.#noisy].sort(([left], [right]) => left - right).map(([, noisy]) => noisy);
    const plan = {
      noisy: inOrder.flatMap(({ signatures, sampler }) =>
        signatures.map((signature) => ({ signature, oneIn: sampler.oneIn })),
      ),
      strangersOneIn: this.#strangers?.oneIn ?? 1,
      recentStrangers: this.#parts.strangers.addresses().filter((address) => address.family === family),
    };
    for (let ranges = MOST_RANGES; ranges >= 1; ranges = Math.floor(ranges / 4)) {
      if (this.#parts.setFilter(family, buildFilter(family, this.#getSenders(), plan, ranges))) return true;
    }
    return false;
  }

  /** Made at the first flood, since most configurations never meet one. */
  #getSenders(): Senders {
    return (this.#senders ??= new Senders(this.#parts.config, this.#parts.breathe));
  }
}
