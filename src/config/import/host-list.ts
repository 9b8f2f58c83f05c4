import { basename } from 'node:path';
import { splitHostAndPort } from '../address-slips.js';
import { hasCsvHeader } from '../csv-header.js';
import type { Source } from '../source.js';
import { Translation } from './translation.js';

/** A hosts file's entries for the machine itself, for multicast, and for names that it blocks. */
const NO_MACHINE = /^(127\.0\.[01]\.1|::1?|0\.0\.0\.0|255\.255\.255\.255|f[ef]0\d::\d?|fe80::1%lo0)$/i;

const MAC_ADDRESS = /^([\da-f]{2}[:-]){5}[\da-f]{2}$/i;

function isAddress(word: string): boolean {
  const isShaped = /^\d+\.\d+\.[\d./]+$|^[\da-f.]*:[\da-f.]*:[\da-f.:]*(%\w+)?(\/\d+)?$/i.test(word);
  return isShaped && !splitHostAndPort(word);
}

/** A peer is known by its address, so anything else can only be probed. */
function toTarget(word: string, name: string): Record<string, unknown> {
  if (word.includes('://')) return name ? { Name: name, Url: word } : { Url: word };
  const { host, port } = splitHostAndPort(word) ?? {};
  const keys = host === undefined ? { Destination: word } : { Destination: host, Protocol: 'tcp', Port: port };
  return { Name: name || word, ...keys };
}

function wordsOf(line: string): string[] {
  const separator = line.includes('://') ? /[,;]?\s+|[,;](?=\w+:\/\/)/ : /[\s,;]+/;
  const words = line.replace(/^\s*#.*|(^|\s)(#(?!\d)|\/\/).*/, '').split(separator);
  return words.filter((word) => (!/^[-–=:|]*$/.test(word) || word === '::') && !MAC_ADDRESS.test(word));
}

/** One for each machine on the line. In a hosts file, the words after the first name are aliases. */
function entriesOn(line: string, isHostsFile: boolean): { where: string; name: string }[] {
  const words = wordsOf(line);
  const places = words.filter((word) => isAddress(word) || word.includes('://') || splitHostAndPort(word));
  const others = words.filter((word) => !places.includes(word));
  if (places.length === 0) {
    const isHeading = words.at(-1)?.endsWith(':');
    if (isHeading) return [];
    // Of several host names none is the other's label.
    const hosts = others.filter((word) => word.includes('.'));
    const name = others.filter((word) => !hosts.includes(word)).join(' ');
    return hosts.length > 0 ? hosts.map((where) => ({ where, name })) : others.map((where) => ({ where, name: '' }));
  }
  if (isHostsFile && NO_MACHINE.test(words[0] ?? '') && others.length > 0) return [];
  const [first = '', second = ''] = others;
  const hasAliases = isHostsFile || first.startsWith(`${second}.`) || second.startsWith(`${first}.`);
  return places.map((where) => ({ where, name: (hasAliases ? first : others.join(' ')).replace(/:$/, '') }));
}

export function startsWithAddress(text: string): boolean {
  const first =
    text
      .split('\n', 100)
      .map(wordsOf)
      .find((words) => words.length > 0) ?? [];
  return first.some(isAddress) && !hasCsvHeader(text);
}

/** A hosts file, or a list with an address, a network, a name, `host:port` or a URL on each line, and perhaps a name beside it. */
export function readHostList(file: string, text: string, asTargets: boolean): Source {
  const translation = new Translation(file);
  const isHostsFile = basename(file) === 'hosts' || /^[# \t]*(127\.0\.0\.1|::1)\s.*localhost|^0\.0\.0\.0\s/m.test(text);
  const [peers, targets] = [new Array<{ Name: string; Network: string | string[] }>(), translation.document.Targets];
  const byName = new Map<string, (typeof peers)[number]>();
  text.split('\n').forEach((line, index) => {
    for (const { where, name } of entriesOn(line, isHostsFile)) {
      const [place, known] = [{ file, line: index + 1 }, byName.get(name)];
      // Only a name's IPv4 and IPv6 address are one machine. Either would keep the other's outage from being seen.
      const isOtherFamily = typeof known?.Network === 'string' && known.Network.includes(':') !== where.includes(':');
      if (asTargets || !isAddress(where)) translation.note(['Targets', targets.push(toTarget(where, name)) - 1], place);
      else if (isOtherFamily) known.Network = [known.Network, where].flat();
      else {
        const peer = { Name: name || where, Network: where };
        byName.set(peer.Name, peer);
        translation.note(['Peers', peers.push(peer) - 1], place);
      }
    }
  });
  if (peers.length > 0) translation.document.Peers = peers;
  if (targets.length === 0) Reflect.deleteProperty(translation.document, 'Targets');
  return translation;
}
