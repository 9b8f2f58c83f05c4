import { formatAddress, parseAddress, sameWords, type Network } from '../common/address.js';
import { quote } from '../common/text.js';

// Addresses that are legal but rarely meant, and things that are no address at all.

const HOST_AND_PORT = /^(?:\[([\da-f:.]+(?:%.+)?)\]|([^:/\s]+)):(\d{1,5})$/i;
const RANGE = /^\d+(\.\d+){3} ?- ?\d+(\.\d+){0,3}$/;
const HOST_NAME = /^(?=.*[g-z])[\p{L}][\p{L}\p{N}_.-]*$/iu;

export function splitHostAndPort(text: string): { host: string; port: number } | undefined {
  const [, bracketed, plain, port] = HOST_AND_PORT.exec(text.trim()) ?? [];
  return port === undefined ? undefined : { host: bracketed ?? plain ?? '', port: Number(port) };
}

/** Why the text cannot be a peer's `Network`, if it is plainly something else. */
export function misplacedInNetwork(text: string): string | undefined {
  // It is not quoted, since it may hold a secret.
  if (text.includes('://')) return 'is a URL. To probe it, list it in "Targets" as a Url.';
  if (splitHostAndPort(text))
    return `${quote(text)} has a port, which a ping has not. Remove it, or list this in "Targets" with Protocol and Port.`;
  if (RANGE.test(text.trim()))
    return `${quote(text)} is a range. Write a CIDR or a list, or use "Discover" to watch each address in it.`;
  if (HOST_NAME.test(text.trim()))
    return `${quote(text)} is a name. Write the address that its pings come from, give it a Token, or list it in "Targets".`;
  return undefined;
}

/** `before` is the network that was read last. A list of consecutive addresses runs through those that end in 0. */
export function slipInNetwork(text: string, network: Network, before: Network | undefined): string | undefined {
  const { family, prefix, a, c, d } = network;
  const slash = text.indexOf('/');
  if (slash >= 0) {
    const host = text.slice(0, slash).trim();
    if (prefix === (family === 4 ? 32 : 128) || sameWords(parseAddress(host), network)) return undefined;
    const whole = `${formatAddress(network)}/${prefix}`;
    return `${quote(text)} has host bits set, so it means all of ${whole}, and any machine there counts. Write "${host}" for the one machine, or "${whole}".`;
  }
  const isBare = family === 4 ? (a & 255) === 0 && before?.a !== ((a - 1) | 0) : c === 0 && d === 0;
  if (!isBare) return undefined;
  const length = a === 0 ? 0 : family === 4 ? 24 : 64;
  const host = text.trim();
  return `${quote(text)} is one address, but looks like a network. Write "${host}/${length}", or "${host}/${family === 4 ? 32 : 128}" if it is one machine.`;
}

/** For a `Destination` that will be looked up as a name. */
export function slipInName(name: string): string | undefined {
  if (RANGE.test(name))
    return `${quote(name)} would be looked up as a name. A target is one machine: list each, or sweep the range with "lastseen ping".`;
  const labels = name.split('.');
  const isAddressLike = labels.length >= 3 && labels.length <= 4 && labels.filter((it) => /^\d+$/.test(it)).length >= 2;
  const hasDomain = /^[a-z]{2,}$/i.test(labels.at(-1) ?? '') && !/^[oil]+$/i.test(labels.at(-1) ?? '');
  if (!isAddressLike || hasDomain || labels.every((it) => /^\d+$/.test(it))) return undefined;
  return `${quote(name)} looks like a mistyped address, and would be looked up as a name. Check its digits.`;
}
