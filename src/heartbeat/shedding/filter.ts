import { wordMask, type Family, type Words } from '../../common/address.js';
import { HEADER_LENGTH } from '../../icmp/codec.js';
import { TOKEN_LENGTH, TOKEN_OFFSETS } from '../peer-index.js';
import * as bpf from './bpf.js';
import { coveringRanges, type Range } from './ranges.js';
import { fold, FOLD_FACTOR, wordsIn, type Senders, type Signature } from './senders.js';

/** Of the pings with this signature, one in `oneIn` is kept. It is a power of two. */
export interface Sampling {
  readonly signature: Signature;
  readonly oneIn: number;
}

export interface Plan {
  /** In the order of the configuration, so that a noisy peer inside another's network is found first. */
  readonly noisy: readonly Sampling[];
  /** For pings that can be no peer's; 1 keeps them all. */
  readonly strangersOneIn: number;
  readonly recentStrangers: readonly Words[];
}

// An IPv4 socket's filter sees the IP header first, and an IPv6 socket's the ICMP header.
const DATA_AT = { 4: 20 + HEADER_LENGTH, 6: HEADER_LENGTH } as const;
const SOURCE_AT = { 4: bpf.IP_HEADER + 12, 6: bpf.IP_HEADER + 8 } as const;
const PLAIN_IPV4_HEADER = 0x45;

function maskedWords(offset: number, prefix: number): bpf.Code[] {
  return Array.from({ length: wordsIn(prefix) }, (_, word) => [
    bpf.loadWord(offset + 4 * word),
    bpf.and(wordMask(prefix - 32 * word)),
  ]);
}

function sample(oneIn: number): bpf.Code {
  const unlucky = Symbol('unlucky');
  return [
    bpf.loadWord(bpf.RANDOM),
    bpf.and(oneIn - 1),
    bpf.isEqual(0, { ifFalse: unlucky }),
    bpf.keep,
    unlucky,
    bpf.drop,
  ];
}

/** Runs `then` if the first `prefix` bits at `offset` are those of `value`. */
function ifMatches(offset: number, { a, b, c, d }: Words, prefix: number, then: bpf.Code): bpf.Code {
  const other = Symbol('no match');
  const tests = maskedWords(offset, prefix).map((load, word) => [
    load,
    bpf.isEqual([a, b, c, d][word] ?? 0, { ifFalse: other }),
  ]);
  return [tests, then, other];
}

/** Keeps the packet if the folded value at `offset` lies in one of the ranges. */
function keepIfIn(offset: number, prefix: number, ranges: readonly Range[]): bpf.Code {
  if (ranges.length === 0) return [];
  const [first = [], ...rest] = maskedWords(offset, prefix);
  const tests = ranges.map(([low, high]): bpf.Code => {
    const next = Symbol('next range');
    return [bpf.isAbove(high, { ifTrue: next }), bpf.isAtLeast(low, { ifFalse: next }), bpf.keep, next];
  });
  return [first, rest.map((load) => [bpf.multiply(FOLD_FACTOR), bpf.save, load, bpf.addSaved]), tests];
}

/** Runs `body` for each place in the packet where a token can be. */
function forEachTokenPlace(family: Family, body: (offset: number) => bpf.Code): bpf.Code {
  return TOKEN_OFFSETS.map((place): bpf.Code => {
    const offset = DATA_AT[family] + place;
    const [fits, end] = [Symbol('fits'), Symbol('too short')];
    return [
      bpf.loadLength,
      bpf.isAtLeast(offset + TOKEN_LENGTH, { ifTrue: fits }),
      bpf.jump(end),
      fits,
      body(offset),
      end,
    ];
  });
}

/** IP options would move the data, and no ping that floods has them. */
function keepIfOptions(): bpf.Code {
  const plain = Symbol('plain');
  return [bpf.loadByte(0), bpf.isEqual(PLAIN_IPV4_HEADER, { ifTrue: plain }), bpf.keep, plain];
}

/** Keeps the pings of the peers inside a noisy peer's network, and samples the rest of it. */
function sampleNetwork(family: Family, { signature, oneIn }: Sampling, rangesPerList: number): bpf.Code {
  if (signature.kind !== 'network' || signature.network.family !== family) return [];
  const { network, interfaceIndex, except, source } = signature;
  const others = [...except].map(([prefix, keys]) =>
    keepIfIn(SOURCE_AT[family], prefix, coveringRanges(keys, rangesPerList, [fold(source, prefix)])),
  );
  const bySource = ifMatches(SOURCE_AT[family], network, network.prefix, sample(oneIn));
  if (interfaceIndex === 0) return [others, bySource];
  const elsewhere = Symbol('another interface');
  return [
    others,
    bpf.loadWord(bpf.INTERFACE_INDEX),
    bpf.isEqual(interfaceIndex, { ifFalse: elsewhere }),
    bySource,
    elsewhere,
  ];
}

/**
 * The kernel's filter for one family. It follows the order in which a ping is attributed: tokens, and then networks.
 * Wherever `mostRanges` is too few to tell a stranger from a peer, the packet is kept.
 */
export function buildFilter(family: Family, senders: Senders, plan: Plan, mostRanges: number): Uint8Array {
  const { noisy, strangersOneIn, recentStrangers } = plan;
  const networks = strangersOneIn > 1 ? [...senders.networks[family]] : [];
  const exceptions = noisy.reduce(
    (sum, { signature }) => sum + (signature.kind === 'network' ? signature.except.size : 0),
    0,
  );
  const lists = networks.length + exceptions + (senders.tokens.length > 0 ? TOKEN_OFFSETS.length : 0);
  const rangesPerList = Math.max(1, Math.floor(mostRanges / Math.max(1, lists)));
  const tokenRanges = coveringRanges(senders.tokens, rangesPerList, []);

  const byToken = (offset: number): bpf.Code => [
    noisy.map(({ signature, oneIn }) =>
      signature.kind === 'token' ? ifMatches(offset, signature.token, 128, sample(oneIn)) : [],
    ),
    keepIfIn(offset, 128, tokenRanges),
  ];
  const byNetwork = networks.map(([prefix, keys]) => {
    const avoid = recentStrangers.map((source) => fold(source, prefix));
    return keepIfIn(SOURCE_AT[family], prefix, coveringRanges(keys, rangesPerList, avoid));
  });
  return bpf.assemble([
    tokenRanges.length > 0 ? [family === 4 ? keepIfOptions() : [], forEachTokenPlace(family, byToken)] : [],
    noisy.map((sampling) => sampleNetwork(family, sampling, rangesPerList)),
    byNetwork,
    sample(strangersOneIn),
  ]);
}
