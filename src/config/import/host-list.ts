import { looksLikeAddress } from '../../common/address.js';
import { splitHostAndPort } from '../address-slips.js';
import type { Source } from '../source.js';
import { Translation } from './translation.js';

/** A hosts file's entries for the machine itself, for multicast, and for names that it blocks. */
const NO_MACHINE = /^(127\.0\.[01]\.1|::1?|0\.0\.0\.0|255\.255\.255\.255|f[ef]0\d::\d?|fe80::1%lo0)$/i;

function isAddress(word: string): boolean {
  return !word.includes('://') && !splitHostAndPort(word) && looksLikeAddress(word.replace(/\/\d+$/, ''));
}

/** A peer is known by its address, so anything else can only be probed. */
function toTarget(word: string, name: string): object {
  if (word.includes('://')) return name ? { Name: name, Url: word } : { Url: word };
  const { host, port } = splitHostAndPort(word) ?? {};
  const keys = host === undefined ? { Destination: word } : { Destination: host, Protocol: 'tcp', Port: port };
  return { Name: name || word, ...keys };
}

/** A hosts file, or a list with an address, a network, a name, `host:port` or a URL on each line, and perhaps a name beside it. */
export function readHostList(file: string, text: string, asTargets: boolean): Source {
  const translation = new Translation(file);
  const [peers, targets] = [new Array<{ Name: string; Network: string | string[] }>(), translation.document.Targets];
  const byName = new Map<string, (typeof peers)[number]>();
  text.split('\n').forEach((written, index) => {
    const words = written
      .replace(/(^|\s)(#|\/\/).*/, '')
      .split(written.includes('://') ? /[,;]?\s+|[,;](?=\w+:\/\/)/ : /[\s,;]+/)
      .filter(Boolean);
    const found = words.findIndex((word) => isAddress(word) || word.includes('://') || splitHostAndPort(word));
    const [word, place] = [words[Math.max(0, found)], { file, line: index + 1 }];
    if (word === undefined || (NO_MACHINE.test(word) && words.length > 1 && found === 0)) return;
    // In a hosts file, the other words are aliases.
    const name = found > 0 ? words.slice(0, found).join(' ') : (words[1] ?? '');
    if (asTargets || !isAddress(word))
      return translation.note(['Targets', targets.push({ ...toTarget(word, name) }) - 1], place);
    const known = byName.get(name);
    if (known) return void (known.Network = [known.Network, word].flat());
    const peer = { Name: name || word, Network: word };
    byName.set(peer.Name, peer);
    translation.note(['Peers', peers.push(peer) - 1], place);
  });
  if (peers.length > 0) translation.document.Peers = peers;
  if (targets.length === 0) Reflect.deleteProperty(translation.document, 'Targets');
  return translation;
}
