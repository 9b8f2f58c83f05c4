import type { Config, StoredPeer } from '../../config/model.js';
import { tokenDigest } from '../../config/peers.js';
import { mergeLists, type StoredPeers } from '../../config/stored-peers.js';
import type { Store } from '../../store/store.js';

const [PEERS, TOKENS] = ['peers', 'peer-tokens'];

export type Change = Omit<StoredPeer, 'version'>;

export function removalOf({ key }: StoredPeer): Change {
  return { key, isRemoved: true, networks: [] };
}

/** The added and discovered peers at one moment, and what only this machine knows of them. */
export class StoredList implements StoredPeers {
  readonly own: readonly StoredPeer[];

  /** `templates` are the `Name`s that its entries of `Discover` have ever had. */
  constructor(
    readonly peers: readonly StoredPeer[],
    readonly tokens: ReadonlyMap<string | undefined, string>,
    readonly templates: readonly string[],
    readonly replaced: ReadonlySet<string>,
  ) {
    this.own = peers.filter(({ foundAs }) => foundAs === undefined || templates.includes(foundAs));
  }

  static read(store: Store): StoredList {
    const { peers = [], templates = [], replaced = [] } = (store.getJson(PEERS) ?? {}) as Partial<StoredList>;
    const tokens = (peers.length > 0 && store.getSealed(TOKENS)) || [];
    return new StoredList(peers, new Map(tokens as [string, string][]), templates, new Set(replaced));
  }

  /** Its own that are not removed. */
  get present(): StoredPeer[] {
    return this.own.filter(({ isRemoved }) => !isRemoved);
  }

  with(changes: readonly Change[], token?: string): StoredList {
    if (changes.length === 0) return this;
    const version = (this.peers.at(-1)?.version ?? 0) + 1;
    const peers = mergeLists([this.peers, changes.map((change) => ({ ...change, version }))]);
    const tokens = token ? new Map(this.tokens).set(tokenDigest(token), token) : this.tokens;
    return new StoredList(peers, tokens, this.templates, this.#replacedAmong(peers));
  }

  /** Itself, if the other nodes' lists have no news. */
  merged(lists: readonly (readonly StoredPeer[])[]): StoredList {
    const peers = mergeLists([this.peers, ...lists]);
    const hasNews = peers.some((peer, index) => peer !== this.peers[index]);
    return hasNews ? new StoredList(peers, this.tokens, this.templates, this.#replacedAmong(peers)) : this;
  }

  withTemplatesOf({ discoveries }: Config): StoredList {
    const templates = [...new Set([...this.templates, ...discoveries.map(({ name }) => name)])];
    return templates.length > this.templates.length
      ? new StoredList(this.peers, this.tokens, templates, this.replaced)
      : this;
  }

  withReplaced(keys: readonly string[]): StoredList {
    const replaced = new Set([...this.replaced, ...keys]);
    return replaced.size > this.replaced.size
      ? new StoredList(this.peers, this.tokens, this.templates, replaced)
      : this;
  }

  /** Says whether the tokens could be sealed. */
  save(store: Store): boolean {
    const { peers, templates } = this;
    const used = new Set(peers.map((peer) => peer.tokenDigest));
    const tokens = [...this.tokens].filter(([digest]) => used.has(digest));
    store.putJson(PEERS, { peers, templates, replaced: [...this.replaced] }, true);
    return this.tokens.size === 0 || store.putSealed(TOKENS, tokens);
  }

  /** One that is removed may be added or discovered again, under the same key. */
  #replacedAmong(peers: readonly StoredPeer[]): ReadonlySet<string> {
    if (this.replaced.size === 0) return this.replaced;
    return new Set(peers.filter(({ key, isRemoved }) => !isRemoved && this.replaced.has(key)).map(({ key }) => key));
  }
}
