import type { Breathe } from '../../common/lists.js';
import type { Config, StoredPeer } from '../../config/model.js';
import { mergeLists, withStoredPeers, type Completed } from '../../config/stored-peers.js';
import type { Store } from '../../store/store.js';

const [PEERS, TOKENS] = ['peers', 'peer-tokens'];

export type Change = Omit<StoredPeer, 'version'>;

export function removalOf({ key }: StoredPeer): Change {
  return { key, isRemoved: true, networks: [] };
}

/** The added and discovered peers at one moment, with the tokens that this machine knows, by their digests. */
export class StoredList {
  constructor(
    readonly peers: readonly StoredPeer[],
    readonly tokens: Readonly<Record<string, string>>,
  ) {}

  static read(store: Store): StoredList {
    const peers = (store.getJson(PEERS) ?? []) as StoredPeer[];
    if (peers.length === 0) return new StoredList(peers, {});
    return new StoredList(peers, (store.getSealed(TOKENS) ?? {}) as Record<string, string>);
  }

  get present(): StoredPeer[] {
    return this.peers.filter(({ isRemoved }) => !isRemoved);
  }

  with(changes: readonly Change[], tokens: Readonly<Record<string, string>> = {}): StoredList {
    if (changes.length === 0) return this;
    const version = (this.peers.at(-1)?.version ?? 0) + 1;
    const peers = mergeLists([this.peers, changes.map((change) => ({ ...change, version }))]);
    return new StoredList(peers, { ...this.tokens, ...tokens });
  }

  /** Itself, if the other nodes' lists have no news. */
  merged(lists: readonly (readonly StoredPeer[])[]): StoredList {
    const peers = mergeLists([this.peers, ...lists]);
    return peers.every((peer, index) => peer === this.peers[index]) ? this : new StoredList(peers, this.tokens);
  }

  complete(file: Config, breathe: Breathe): Completed {
    return withStoredPeers(file, this.peers, this.tokens, breathe);
  }

  /** Says whether the tokens could be sealed. */
  save(store: Store): boolean {
    const used = new Set(this.peers.map(({ tokenDigest }) => tokenDigest));
    const tokens = Object.entries(this.tokens).filter(([digest]) => used.has(digest));
    store.putJson(PEERS, this.peers, true);
    return Object.keys(this.tokens).length === 0 || store.putSealed(TOKENS, Object.fromEntries(tokens));
  }
}
