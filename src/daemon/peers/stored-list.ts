import type { StoredPeer } from '../../config/model.js';
import { tokenDigest } from '../../config/peers.js';
import { mergeLists } from '../../config/stored-peers.js';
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
    readonly tokens: ReadonlyMap<string | undefined, string>,
  ) {}

  static read(store: Store): StoredList {
    const peers = (store.getJson(PEERS) ?? []) as StoredPeer[];
    if (peers.length === 0) return new StoredList(peers, new Map());
    return new StoredList(peers, new Map((store.getSealed(TOKENS) ?? []) as [string, string][]));
  }

  get present(): StoredPeer[] {
    return this.peers.filter(({ isRemoved, isInFile }) => !isRemoved && !isInFile);
  }

  with(changes: readonly Change[], token?: string): StoredList {
    if (changes.length === 0) return this;
    const version = (this.peers.at(-1)?.version ?? 0) + 1;
    const peers = mergeLists([this.peers, changes.map((change) => ({ ...change, version }))]);
    return new StoredList(peers, token ? new Map(this.tokens).set(tokenDigest(token), token) : this.tokens);
  }

  /** Itself, if the other nodes' lists have no news. */
  merged(lists: readonly (readonly StoredPeer[])[]): StoredList {
    const peers = mergeLists([this.peers, ...lists]);
    return peers.every((peer, index) => peer === this.peers[index]) ? this : new StoredList(peers, this.tokens);
  }

  /** Says whether the tokens could be sealed. */
  save(store: Store): boolean {
    const used = new Set(this.peers.map((peer) => peer.tokenDigest));
    const tokens = [...this.tokens].filter(([digest]) => used.has(digest));
    store.putJson(PEERS, this.peers, true);
    return this.tokens.size === 0 || store.putSealed(TOKENS, tokens);
  }
}
