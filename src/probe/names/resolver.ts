import { domainToASCII } from 'node:url';
import { formatAddress, parseAddress, type Address, type Family } from '../../common/address.js';
import { MINUTE, SECOND } from '../../common/duration.js';
import { codeOf } from '../../common/errors.js';
import { defaultGateway } from '../../system/routes.js';
import { miss, ownMiss, type Miss } from '../attempt.js';
import { addressesOf, failed, NO_ADDRESS, type Answer } from './answer.js';
import { Lookups } from './lookup.js';
import { nearestFirst } from './nearest.js';
import { readNameSettings, type NameSettings } from './system-files.js';

export interface Resolution {
  readonly addresses: readonly Address[];
  /** Why there are none. */
  readonly failure?: Miss;
  /** Milliseconds that the lookup took. */
  readonly took: number;
}

/** What is known of one name in one family. */
interface Entry {
  /** From the latest answer. */
  addresses: readonly Address[];
  /** The name that DNS last knew it by. */
  form: string | undefined;
  /** Why the latest lookup got no answer. */
  trouble: string | undefined;
  took: number;
  freshUntil: number;
  lookup: Promise<void> | undefined;
}

interface Trouble {
  readonly host: string;
  readonly family: Family;
  readonly why: string;
}

/** By family and name. */
export type KnownAddresses = Record<string, { readonly addresses: string[]; readonly form: string | undefined }>;

const SHORTEST_LIFE = SECOND;
const LONGEST_LIFE = 5 * MINUTE;
const RETRY_AFTER = 3 * SECOND;
const SETTINGS_LIFE = 5 * SECOND;
const MOST_RETRIES_AT_ONCE = 50;
/** A sweep meets most names once. */
const MOST_NAMES = 200_000;

function keyOf(host: string, family: Family): string {
  return `${family} ${host}`;
}

function asciiOf(host: string): string {
  return domainToASCII(host) || host;
}

function newEntry(addresses: readonly Address[], form?: string): Entry {
  return { addresses, form, trouble: undefined, took: 0, freshUntil: -Infinity, lookup: undefined };
}

/** Turns names into addresses, and again when their TTL has passed. Only an answer takes a name's addresses away. */
export class Resolver {
  readonly #lookups = new Lookups();
  readonly #entries = new Map<string, Entry>();
  readonly #troubled = new Map<string, Trouble>();
  #settings: { readonly value: NameSettings; readonly until: number } | undefined;
  #changes = 0;

  /** The names whose latest lookup got no answer. */
  get troubled(): Iterable<Trouble> {
    return this.#troubled.values();
  }

  /** Counts the answers that differed from the one before. */
  get changes(): number {
    return this.#changes;
  }

  get known(): KnownAddresses {
    const found = [...this.#entries].filter(([, { addresses }]) => addresses.length > 0);
    return Object.fromEntries(
      found.map(([key, { addresses, form }]) => [key, { addresses: addresses.map(formatAddress), form }]),
    );
  }

  /** Takes the last good addresses of an earlier run. */
  restore(known: KnownAddresses): void {
    for (const [key, { addresses, form }] of Object.entries(known))
      this.#entries.set(key, newEntry(addresses.map(parseAddress), form));
  }

  /** Forgets every name but these. */
  keepOnly(hosts: ReadonlySet<string>): void {
    for (const key of this.#entries.keys()) if (!hosts.has(key.slice(2))) this.#forget(key);
  }

  /** The addresses of the first of `families` that has any, or with `wantsAll` of every one. */
  async resolve(host: string, families: readonly Family[], wantsAll: boolean): Promise<Resolution> {
    const addresses = this.#inHostsFile(host, families);
    if (addresses.length > 0) return { addresses: wantsAll ? addresses : addresses.slice(0, 1), took: 0 };
    let trouble: string | undefined;
    let took = 0;
    for (const family of families) {
      // IPv6 does not stand in for an IPv4 address that is not known, since this machine may have no route for it.
      const entry =
        trouble && family === 6 ? this.#entries.get(keyOf(host, family)) : await this.#refreshed(host, family);
      addresses.push(...(entry?.addresses ?? []));
      trouble ??= entry?.trouble;
      took += entry?.took ?? 0;
      if (addresses.length > 0 && !wantsAll) break;
    }
    if (addresses.length > 0) return { addresses: wantsAll ? addresses : addresses.slice(0, 1), took };
    if (trouble) return { addresses, failure: ownMiss('dns', `the DNS lookup ${trouble}`), took };
    const kind = families.length === 1 ? `IPv${families[0]} ` : '';
    const failure =
      host === '%gw'
        ? miss('no-route', `there is no default ${kind}gateway`)
        : miss('dns', `DNS has no ${kind}address for the name`);
    return { addresses, failure, took };
  }

  /** Asks again for some of the troubled names, so that a trouble does not last for as long as a target's period. */
  retry(): void {
    let left = MOST_RETRIES_AT_ONCE;
    for (const [key, { host, family }] of this.#troubled) {
      const entry = this.#entries.get(key);
      if (!entry || entry.lookup || performance.now() < entry.freshUntil + RETRY_AFTER) continue;
      entry.lookup = this.#lookUp(entry, host, family);
      if (--left === 0) return;
    }
  }

  close(): void {
    this.#lookups.close();
  }

  /** As for the C library, a line that has an address of any wanted family is the whole answer. */
  #inHostsFile(host: string, families: readonly Family[]): Address[] {
    let listed: readonly string[] | undefined;
    try {
      listed = this.#readSettings().hosts.get(asciiOf(host).replace(/\.$/, ''));
    } catch {
      // The lookup meets the same error, and reports it.
    }
    const addresses = listed ? families.flatMap((family) => addressesOf(listed, family)) : [];
    if (addresses.length > 0) for (const family of families) this.#forget(keyOf(host, family));
    return addresses;
  }

  #forget(key: string): void {
    this.#entries.delete(key);
    this.#troubled.delete(key);
  }

  async #refreshed(host: string, family: Family): Promise<Entry> {
    const entry = this.#entryFor(keyOf(host, family));
    if (performance.now() >= entry.freshUntil) entry.lookup ??= this.#lookUp(entry, host, family);
    // While the resolver is known to be failing, checks keep their period, and the lookup goes on beside them.
    if (entry.trouble === undefined) await entry.lookup;
    return entry;
  }

  #entryFor(key: string): Entry {
    let entry = this.#entries.get(key);
    if (entry) return entry;
    if (this.#entries.size >= MOST_NAMES) this.keepOnly(new Set());
    this.#entries.set(key, (entry = newEntry([])));
    return entry;
  }

  async #lookUp(entry: Entry, host: string, family: Family): Promise<void> {
    const key = keyOf(host, family);
    const began = performance.now();
    const answer = await this.#ask(host, family, entry.form).catch((error: unknown) =>
      failed(`failed with ${codeOf(error)}`),
    );
    const { addresses = [], life = 0, form = entry.form } = answer.kind === 'found' ? answer : {};
    entry.lookup = undefined;
    entry.took = performance.now() - began;
    entry.freshUntil = performance.now() + Math.min(LONGEST_LIFE, Math.max(SHORTEST_LIFE, life));
    if (answer.kind === 'failed') {
      entry.trouble = answer.why;
      if (this.#entries.get(key) === entry) this.#troubled.set(key, { host, family, why: answer.why });
      return;
    }
    if (JSON.stringify(addresses) !== JSON.stringify(entry.addresses) || form !== entry.form) this.#changes++;
    entry.addresses = addresses;
    entry.form = form;
    entry.trouble = undefined;
    this.#troubled.delete(key);
  }

  async #ask(host: string, family: Family, knownForm: string | undefined): Promise<Answer> {
    if (host === '%gw') {
      const gateway = defaultGateway(family);
      return gateway ? { kind: 'found', addresses: [gateway], life: 0 } : NO_ADDRESS;
    }
    const answer = await this.#lookups.ask({ name: asciiOf(host), family, knownForm, settings: this.#readSettings() });
    return answer.kind === 'found' ? { ...answer, addresses: await nearestFirst(answer.addresses) } : answer;
  }

  #readSettings(): NameSettings {
    const now = performance.now();
    if (!this.#settings || now >= this.#settings.until)
      this.#settings = { value: readNameSettings(), until: now + SETTINGS_LIFE };
    return this.#settings.value;
  }
}
