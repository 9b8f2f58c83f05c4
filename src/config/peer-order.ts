import { formatAddress, isOneAddress } from '../common/address.js';
import { HOUR, parseDuration } from '../common/duration.js';
import { UsageError } from '../common/errors.js';
import { listOf } from '../common/lists.js';
import { quote } from '../common/text.js';
import { slipInNetwork } from './address-slips.js';
import { parsePeerNetwork, parseToken } from './peers.js';
import { fold } from './source.js';

/** A request to add a peer. It has no place for an action, a URL or a secret's name. */
export interface PeerOrder {
  readonly name: string;
  readonly networks: readonly string[];
  /** `true` asks for a new one. */
  readonly token: string | true | undefined;
  readonly tags: readonly string[] | undefined;
  readonly timeout: number | undefined;
  /** For how long it is not judged before its first ping. */
  readonly setUpTime: number | undefined;
  readonly warnings: readonly string[];
}

const KEYS = ['name', 'network', 'token', 'tags', 'tag', 'peertimeout', 'setuptime'];
export const LONGEST_SET_UP = HOUR;
const LONGEST_TEXT = 200;
const MOST_ITEMS = 64;

function texts(key: string, value: unknown): string[] {
  const list = listOf(value ?? undefined);
  if (!list.every((item) => typeof item === 'string')) throw new UsageError(`"${key}" must be text.`);
  if (list.length > MOST_ITEMS || list.some(({ length }) => length > LONGEST_TEXT))
    throw new UsageError(`"${key}" is too long. Use at most ${MOST_ITEMS} values of ${LONGEST_TEXT} characters.`);
  if (list.some((item) => item.includes('${') || /\p{Cc}/u.test(item)))
    throw new UsageError(`"${key}" holds "\${" or a control character, which only the file may. Remove it.`);
  return list.map((item) => item.trim()).filter(Boolean);
}

function oneText(key: string, value: unknown): string | undefined {
  if (Array.isArray(value)) throw new UsageError(`"${key}" must be text.`);
  return texts(key, value)[0];
}

function readSetUpTime(value: unknown): number | undefined {
  const text = oneText('setUpTime', value);
  const time = text === undefined ? undefined : parseDuration(text);
  if (time !== undefined && time > LONGEST_SET_UP) throw new UsageError('"setUpTime" is too long. Give at most "1h".');
  return time;
}

function readToken(value: unknown): PeerOrder['token'] {
  if (typeof value === 'boolean') return value || undefined;
  const text = oneText('token', value);
  try {
    return text && parseToken(text);
  } catch {
    throw new UsageError('"token" must be true, for a new one, or 32 hexadecimal digits.');
  }
}

/** Keys ignore letter case, as in the file. */
export function readPeerOrder(body: Readonly<Record<string, unknown>>): PeerOrder {
  const unknown = Object.keys(body).find((key) => !KEYS.includes(fold(key)));
  if (unknown !== undefined)
    throw new UsageError(
      `${quote(unknown.replace(/:.*/s, ''))} cannot be set from here. Give name, network, token, tags, peerTimeout or setUpTime. The rest comes from "Defaults" in the file.`,
    );
  const given = Object.fromEntries(Object.entries(body).map(([key, value]) => [fold(key), value]));
  const [name, token] = [oneText('name', given.name), readToken(given.token)];
  const networks = texts('network', given.network).flatMap((text) => text.split(/[\s,]+/).filter(Boolean));
  const [tags, timeout] = [texts('tags', given.tags ?? given.tag), oneText('peerTimeout', given.peertimeout)];
  if (name === undefined) throw new UsageError('A peer needs a name.');
  if (networks.length === 0 && token === undefined)
    throw new UsageError('A peer needs the address or network that it pings from, or else a token.');
  const parsed = networks.map((text) => ({ text, network: parseNetworkOf(text) }));
  return {
    name,
    networks: parsed.map(({ text, network }) => (isOneAddress(network) ? formatAddress(network) : text)),
    token,
    tags: tags.length > 0 ? tags : undefined,
    timeout: timeout === undefined ? undefined : parseDuration(timeout),
    setUpTime: readSetUpTime(given.setuptime),
    warnings: parsed.flatMap(({ text, network }) => slipInNetwork(text, network, undefined) ?? []),
  };
}

function parseNetworkOf(text: string): ReturnType<typeof parsePeerNetwork> {
  if (text.includes('://')) throw new UsageError('"network" is a URL. Give the address that the peer pings from.');
  return parsePeerNetwork(text);
}
