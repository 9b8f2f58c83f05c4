import type * as levenshtein from 'fastest-levenshtein';
import { require } from '../common/require.js';
import { fold } from './source.js';

// Tells an unknown key that is only a note from one that was meant to count.

/** Without one of these, a monitor or an alert is lost, or a guard is. A start reads a near miss as the key itself. */
const READ_AS_MEANT = new Set([
  ...['Peers', 'Targets', 'Groups', 'Include', 'Discover', 'Defaults', 'DeadMansSwitch', 'RequireToken'],
  ...['Webhook', 'Url', 'Format', 'Headers', 'RoutingKey', 'Secret', 'To', 'Body'],
  ...['Network', 'Token', 'Interface', 'PeerTimeout', 'InitialState', 'Members', 'DownLimit'],
  ...['Destination', 'Protocol', 'Port', 'Match', 'Md5', 'UpStatus', 'MaxLoss', 'MaxLatency', 'AllAddresses'],
  ...['Delay', 'Cooldown', 'RunIf'],
]);
/** These matter too, but would mute, act or join on a guess. */
const NEVER_GUESSED = new Set(['Depends', 'Actions', 'Cluster']);

const OTHER_NAMES: Readonly<Record<string, string>> = {
  timeout: 'PeerTimeout',
  parent: 'Depends',
  parents: 'Depends',
  tz: 'TimeZone',
  zone: 'TimeZone',
  weekday: 'Days',
  weekdays: 'Days',
};

/** People also switch a key off by renaming it. */
export function isNote(key: string): boolean {
  return /^[^\p{L}\s]|^x[-_]|comment|note|desc|reason|(^|[-_ ])(old|off)|(old|off)$|disabled|unused|backup/iu.test(key);
}

function isOneSwapAway(left: string, right: string): boolean {
  const at = [...left].findIndex((letter, index) => letter !== right[index]);
  return at >= 0 && left.slice(0, at) + left.charAt(at + 1) + left.charAt(at) + left.slice(at + 2) === right;
}

function isNear(written: string, known: string): boolean {
  if (isOneSwapAway(written, known) || written === known.slice(1)) return known.length > 2;
  if (known === 'webhook' && written.includes(known)) return true;
  if (written[0] !== known[0]) return false;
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

/** As when a lost brace has put `Peers` inside `Status`, or they are listed under `Hosts`. */
export function holdsMonitors(key: string, value: unknown): value is unknown[] {
  const isMonitor = (item: unknown): boolean =>
    sectionFor(item) !== undefined && Object.keys(item as object).some((it) => /^(name|destination)$/i.test(it));
  return !isNote(key) && Array.isArray(value) && value.some(isMonitor);
}
