import { domainToASCII } from 'node:url';
import { formatAddress, parseAddress, type Address, type Family } from '../../common/address.js';
import { MINUTE, SECOND } from '../../common/duration.js';
import { codeOf } from '../../common/errors.js';
import { defaultGateway } from '../../system/routes.js';
import { miss, ownMiss, type Miss } from '../attempt.js';
import {
  addressesOf,
  failed,
  latestAddresses,
  NO_ADDRESS,
  type Answer,
  type Denied,
  type Found,
  type Known,
} from './answer.js';
import { Lookups } from './lookup.js';
import { nearestFirst } from './nearest.js';
import type { Question } from './search.js';
import { readNameSettings, type NameSettings } from './system-files.js';
import { Troubles, type Query, type Trouble } from './troubles.js';

export interface Resolution {
  readonly addresses: readonly Address[];
  /** Why there are none. */
  readonly failure?: Miss;
  /** Milliseconds that the lookup took. */
  readonly took: number;
}

/** What is known of one name in one family. A denial leaves it without addresses. */
interface Entry {
  known: Known | undefined;
  /** Why the latest lookup got no answer, or got it late. */
  failedWith: string | undefined;
  /** The name servers that it had to pass over. */
  silentServers: ReadonlySet<string> | undefined;
  took: number;
  freshUntil: number;
  lookup: Promise<void> | undefined;
}

/** By family and name. */
export type KnownAddresses = Record<string, Omit<Known, 'addresses'> & { readonly addresses: string[] }>;

const SHORTEST_LIFE = SECOND;
const LONGEST_LIFE = 5 * MINUTE;
const SETTINGS_LIFE = 5 * SECOND;
/** A sweep meets most names once. */
const MOST_NAMES = 200_000;

function keyOf(host: string, family: Family): string {
  return `${family} ${host}`;
}

function asciiOf(host: string): string {
  return domainToASCII(host) || host;
}

function newEntry(known?: Known): Entry {
  return { known, failedWith: undefined, silentServers: undefined, took: 0, freshUntil: -Infinity, lookup: undefined };
}

/** A denial takes the addresses away, but not the memory of where the name was found. */
function knownAfter(answer: Found | Denied, before: Known | undefined): Known {
  if (answer.kind === 'denied') return { ...before, addresses: [], withdrawn: latestAddresses(before) };
  return { addresses: answer.addresses, form: answer.form ?? before?.form, server: answer.server ?? before?.server };
}

/** An answer that took a timeout to get counts as a trouble too, so that the next check does not wait for the same. */
function troubleIn(answer: Answer): string | undefined {
  if (answer.kind === 'failed') return answer.why;
  return answer.kind === 'found' && answer.isAfterSilence ? 'timed out in a search domain' : undefined;
}

function whyNone({ host, families }: Query, failedWith: string | undefined): Miss {
  if (failedWith) return ownMiss('dns', `the DNS lookup ${failedWith}`);
  const kind = families.length === 1 ? `IPv${families[0]} ` : '';
  if (host === '%gw') return miss('no-route', `there is no default ${kind}gateway`);
  return miss('dns', `DNS has no ${kind}address for the name`);
}

/** Turns names into addresses, and again when their TTL has passed. Only an answer takes a name's addresses away. */
export class Resolver {
  readonly #lookups = new Lookups();
  readonly #entries = new Map<string, Entry>();
  readonly #troubles = new Troubles();
  /** The lookups that work, though not at the first server. Each has those that are silent as its `why`. */
  readonly #detours = new Troubles();
  #settings: { readonly value: NameSettings; readonly until: number } | undefined;
  #changes = 0;

  /** The names whose latest lookup got no answer. */
  get troubles(): Trouble[] {
    return this.#troubles.list();
  }

  get silentServers(): readonly string[] {
    return [...new Set(this.#detours.list().flatMap(({ why }) => why.split(' ')))];
  }

  /** Counts the answers that differed from the one before. */
  get changes(): number {
    return this.#changes;
  }

  get known(): KnownAddresses {
    const all: KnownAddresses = {};
    for (const [key, { known }] of this.#entries)
      if (known && latestAddresses(known).length > 0)
        all[key] = { ...known, addresses: known.addresses.map(formatAddress) };
    return all;
  }

  lastGood(host: string, family: Family): readonly Address[] {
    return this.#entries.get(keyOf(host, family))?.known?.addresses ?? [];
  }

  /** Takes the last good addresses of an earlier run. */
  restore(all: KnownAddresses): void {
    for (const [key, known] of Object.entries(all))
      this.#entries.set(key, newEntry({ ...known, addresses: known.addresses.map(parseAddress) }));
  }

  /** Forgets every name but these. */
  keepOnly(queries: readonly Query[]): void {
    const keys = new Set(queries.flatMap(({ host, families }) => families.map((family) => keyOf(host, family))));
    for (const key of this.#entries.keys()) if (!keys.has(key)) this.#entries.delete(key);
    for (const troubles of [this.#troubles, this.#detours]) troubles.keepOnly(queries);
  }

  async resolve(query: Query): Promise<Resolution> {
    const listed = this.#inHostsFile(query);
    const { addresses, failedWith, silentServers, took } =
      listed.length > 0 ? { ...newEntry(), addresses: listed } : await this.#byFamily(query);
    // A reload may have dropped the name while it was being looked up.
    const isWanted = query.families.some((family) => this.#entries.has(keyOf(query.host, family)));
    this.#troubles.note(query, isWanted ? failedWith : undefined, performance.now());
    this.#detours.note(
      query,
      isWanted && silentServers?.size ? [...silentServers].join(' ') : undefined,
      performance.now(),
    );
    if (addresses.length === 0) return { addresses, failure: whyNone(query, failedWith), took };
    return { addresses: query.wantsAll ? addresses : addresses.slice(0, 1), took };
  }

  /** Asks again now, whatever the TTL, and says whether the name's first family with addresses has had a proper answer. */
  async confirm(query: Query): Promise<boolean> {
    if (this.#inHostsFile(query).length > 0) return true;
    for (const family of query.families) {
      const entry = this.#entryFor(keyOf(query.host, family));
      await (entry.lookup ??= this.#lookUp(entry, query.host, family));
      if (entry.failedWith !== undefined) return false;
      if (entry.known?.addresses.length) return true;
    }
    return false;
  }

  /** Asks again for some of the troubled names, so that a trouble does not last for as long as a target's period. */
  retry(): void {
    for (const troubles of [this.#troubles, this.#detours])
      for (const query of troubles.dueForRetry(performance.now())) void this.resolve(query);
  }

  close(): void {
    this.#lookups.close();
  }

  /** As for the C library, a line that has an address of any wanted family is the whole answer. */
  #inHostsFile({ host, families }: Query): Address[] {
    try {
      const listed = this.#readSettings().hosts.get(asciiOf(host).replace(/\.$/, ''));
      return listed ? families.flatMap((family) => addressesOf(listed, family)) : [];
    } catch {
      // The lookup meets the same error, and reports it.
      return [];
    }
  }

  async #byFamily({
    host,
    families,
    wantsAll,
    takesAny,
  }: Query): Promise<Resolution & Pick<Entry, 'failedWith' | 'silentServers'>> {
    const addresses: Address[] = [];
    let failedWith: string | undefined;
    let silentServers: Entry['silentServers'];
    let took = 0;
    for (const family of families) {
      // IPv6 does not stand in for an IPv4 address that is not known, since this machine may have no route for it.
      const isSkipped = failedWith !== undefined && family === 6 && !takesAny;
      const entry = isSkipped ? this.#entries.get(keyOf(host, family)) : await this.#refreshed(host, family);
      const isSpare = takesAny && addresses.length > 0;
      addresses.push(...(entry?.known?.addresses ?? []));
      if (!isSpare) failedWith ??= entry?.failedWith;
      if (entry?.silentServers?.size) ({ silentServers } = entry);
      took += entry?.took ?? 0;
      if (addresses.length > 0 && !wantsAll) break;
    }
    return { addresses, failedWith, silentServers, took };
  }

  async #refreshed(host: string, family: Family): Promise<Entry> {
    const entry = this.#entryFor(keyOf(host, family));
    if (performance.now() >= entry.freshUntil) entry.lookup ??= this.#lookUp(entry, host, family);
    // While the resolver is known to be failing, checks keep their period, and the lookup goes on beside them.
    if (entry.failedWith === undefined) await entry.lookup;
    return entry;
  }

  #entryFor(key: string): Entry {
    let entry = this.#entries.get(key);
    if (entry) return entry;
    if (this.#entries.size >= MOST_NAMES) this.keepOnly([]);
    this.#entries.set(key, (entry = newEntry()));
    return entry;
  }

  async #lookUp(entry: Entry, host: string, family: Family): Promise<void> {
    const began = performance.now();
    const before = entry.known;
    const [wereSilent, silentServers] = [entry.failedWith ? undefined : entry.silentServers, new Set<string>()];
    const answer = await this.#ask(host, family, { known: before, wereSilent, silentServers }).catch((error: unknown) =>
      failed(`failed with ${codeOf(error)}`),
    );
    const life = answer.kind === 'found' ? answer.life : 0;
    entry.lookup = undefined;
    entry.took = performance.now() - began;
    entry.freshUntil = performance.now() + Math.min(LONGEST_LIFE, Math.max(SHORTEST_LIFE, life));
    entry.failedWith = troubleIn(answer);
    entry.silentServers = silentServers.size > 0 ? silentServers : undefined;
    if (answer.kind === 'failed') return;
    entry.known = knownAfter(answer, before);
    if (JSON.stringify(entry.known) !== JSON.stringify(before)) this.#changes++;
  }

  async #ask(
    host: string,
    family: Family,
    past: Pick<Question, 'known' | 'wereSilent' | 'silentServers'>,
  ): Promise<Answer> {
    if (host === '%gw') {
      const gateway = defaultGateway(family);
      return gateway ? { kind: 'found', addresses: [gateway], life: 0 } : NO_ADDRESS;
    }
    const inOtherFamily = this.#entries.get(keyOf(host, family === 4 ? 6 : 4))?.known;
    // A name that has only ever been denied is still new.
    const known = [past.known, inOtherFamily].some((it) => latestAddresses(it).length > 0) ? past.known : undefined;
    const knownForm = known?.form ?? inOtherFamily?.form;
    const question = { ...past, known, name: asciiOf(host), family, knownForm, settings: this.#readSettings() };
    const answer = await this.#lookups.ask(question);
    // A new lease changes the name server's zone and resolv.conf together, and the settings may be from before.
    if (answer.kind === 'denied' && known?.addresses.length && readNameSettings() !== question.settings) {
      this.#settings = undefined;
      return this.#ask(host, family, past);
    }
    return answer.kind === 'found' ? { ...answer, addresses: await nearestFirst(answer.addresses) } : answer;
  }

  #readSettings(): NameSettings {
    const now = performance.now();
    if (!this.#settings || now >= this.#settings.until)
      this.#settings = { value: readNameSettings(), until: now + SETTINGS_LIFE };
    return this.#settings.value;
  }
}
