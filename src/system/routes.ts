import { readFileSync } from 'node:fs';
import { endianness, networkInterfaces } from 'node:os';
import { parseNetwork, type Address, type Family, type Words } from '../common/address.js';
import { codeOf } from '../common/errors.js';
import { NO_MATCH, PrefixTable } from '../common/prefix-table.js';

const UP_AND_GATEWAY = 0x3;

function table(name: string): string[][] {
  try {
    return readFileSync(`/proc/net/${name}`, 'utf8')
      .split('\n')
      .map((line) => line.trim().split(/\s+/));
  } catch (error) {
    // A kernel without IPv6 has no such table.
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  }
}

interface Route {
  readonly gateway: Address;
  readonly flags: string;
  readonly metric: number;
}

function ipv4Defaults(): Route[] {
  return table('route').flatMap(([, destination, gateway = '', flags = '', , , metric, mask]) => {
    if (destination !== '00000000' || mask !== '00000000') return [];
    const bytes = Buffer.from(gateway, 'hex');
    return {
      gateway: { family: 4, a: endianness() === 'LE' ? bytes.readInt32LE() : bytes.readInt32BE(), b: 0, c: 0, d: 0 },
      flags,
      metric: Number(metric),
    };
  });
}

function ipv6Defaults(): Route[] {
  return table('ipv6_route').flatMap(([, prefix, , , gateway = '', metric = '', , , flags = '', device]) => {
    if (prefix !== '00') return [];
    const word = (index: number): number => parseInt(gateway.slice(index * 8, index * 8 + 8), 16) | 0;
    const zone = gateway.startsWith('fe80') ? device : undefined;
    return {
      gateway: { family: 6, a: word(0), b: word(1), c: word(2), d: word(3), zone },
      flags,
      metric: parseInt(metric, 16),
    };
  });
}

/** The gateway of the default route with the lowest metric. */
export function defaultGateway(family: Family): Address | undefined {
  return (family === 4 ? ipv4Defaults() : ipv6Defaults())
    .filter(({ flags }) => (parseInt(flags, 16) & UP_AND_GATEWAY) === UP_AND_GATEWAY)
    .sort((left, right) => left.metric - right.metric)[0]?.gateway;
}

/** Tells whether an address lies in a network that this machine is attached to now, loopback aside. */
export function onLinkTest(): (family: Family, address: Words) => boolean {
  const local = Object.values(networkInterfaces()).flatMap((list) => list?.filter(({ internal }) => !internal) ?? []);
  const links = new PrefixTable(local.length);
  for (const { cidr } of local) if (cidr) links.add(parseNetwork(cidr), 0);
  return (family, address) => links.find(family, address) !== NO_MATCH;
}
