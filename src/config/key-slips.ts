import type * as levenshtein from 'fastest-levenshtein';
import { require } from '../common/require.js';
import { fold } from './source.js';

// Tells an unknown key that is only a note from one that was meant to count.

/** Without one of these, a monitor or an alert is lost, or a guard is. A start reads a near miss as the key itself. */
const READ_AS_MEANT = new Set([
  ...['Peers', 'Targets', 'Groups', 'Include', 'Discover', 'Defaults', 'DeadMansSwitch', 'RequireToken'],
  ...['Webhook', 'Url', 'Format', 'Headers', 'RoutingKey', 'Secret', 'To', 'Body'],
  ...['Network', 'PeerTimeout', 'InitialState', 'Members', 'DownLimit'],
  ...['Destination', 'Protocol', 'Port', 'Match', 'Md5', 'UpStatus', 'MaxLoss', 'MaxLatency', 'AllAddresses'],
  ...['Delay', 'Cooldown', 'RunIf'],
]);
/** These matter too, but would mute, act, join, open a port or turn pings away on a guess. */
const NEVER_GUESSED = new Set(['Depends', 'Actions', 'Cluster', 'Status', 'Interface', 'Token']);

const OTHER_NAMES: Readonly<Record<string, string>> = {
  timeout: 'PeerTimeout',
  parent: 'Depends',
  parents: 'Depends',
  import: 'Include',
  imports: 'Include',
  uri: 'Url',
  requireauth: 'RequireToken',
  tz: 'TimeZone',
  dayofweek: 'Days',
  weekday: 'Days',
  weekdays: 'Days',
};

const NOTE_WORDS = /^(comments?|notes?|docs?|desc|description|reason|owner|author|contact|ticket|id)$/i;
const SWITCHED_OFF = /^(old|disabled|unused|retired|inactive|archived?)$/i;

/** It starts like a comment, or one of its words says so. People also switch a key off by renaming it, as in `OldPeers`. */
export function isNote(key: string): boolean {
  const words = key.split(/[^\p{L}]+|(?<=\p{Ll})(?=\p{Lu})/u);
  const isSaid = words.some((word) => NOTE_WORDS.test(word) || SWITCHED_OFF.test(word));
  return /^[^\p{L}\p{N}\s]|^x[-_]/iu.test(key) || isSaid || /^off$/i.test(words.at(-1) ?? '');
}

function isOneSwapAway(left: string, right: string): boolean {
  const at = [...left].findIndex((letter, index) => letter !== right[index]);
  return at >= 0 && left.slice(0, at) + left.charAt(at + 1) + left.charAt(at) + left.slice(at + 2) === right;
}

function isNear(written: string, known: string): boolean {
  if (isOneSwapAway(written, known) || (written === known.slice(1) && known.length > 4)) return known.length > 2;
  // One other letter makes another word of a short one, as Post of Port.
  if (written[0] !== known[0] || (known.length <= 4 && written.length === known.length)) return written === known;
  const { distance } = require('fastest-levenshtein') as typeof levenshtein;
  return written === `${known}list` || distance(written, known) <= (known.length >= 7 ? 2 : 1);
}

/** The key of these that an unknown one is almost certainly a slip for. */
export function meantKey(key: string, names: readonly string[]): string | undefined {
  if (key.length > 100 || isNote(key)) return undefined;
  const written = fold(key).replaceAll(' ', '');
  const near = names.filter((name) => OTHER_NAMES[written] === name || isNear(written, fold(name)));
  return near.find((name) => fold(name) === written) ?? near[0];
}

export function matters(name: string): boolean {
  return READ_AS_MEANT.has(name) || NEVER_GUESSED.has(name);
}

export function isSafeToGuess(name: string): boolean {
  return READ_AS_MEANT.has(name);
}

export type Section = 'Peers' | 'Targets' | 'Groups';

/** The list that a monitor with these keys belongs in. */
export function sectionFor(item: unknown): Section | undefined {
  const keys = typeof item === 'object' && item !== null ? Object.keys(item).map(fold) : [];
  if (keys.includes('members')) return 'Groups';
  if (keys.includes('destination') || keys.includes('url')) return 'Targets';
  return keys.includes('network') || keys.includes('token') ? 'Peers' : undefined;
}

/** In a list, or in an object that has them by name. One that says "IP" counts too, though it could not be read. */
export function holdsMonitors(value: unknown): boolean {
  const isMonitor = (item: unknown): boolean => {
    const keys = typeof item === 'object' && item !== null ? Object.keys(item).map(fold) : [];
    const has = (pattern: RegExp): boolean => keys.some((key) => pattern.test(key));
    return has(/^(destination|network|ip|ipaddress)$/) || (has(/^name$/) && has(/^(token|url|members|address|host)$/));
  };
  return typeof value === 'object' && value !== null && Object.values(value).some(isMonitor);
}
