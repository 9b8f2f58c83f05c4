import { quote } from '../common/text.js';
import { isNote, isSafeToGuess, matters, meantKey, holdsMonitors } from './key-slips.js';
import { schema } from './schema.js';
import { fold, type Entry } from './source.js';
import { spell } from './spelling.js';
import { suggestion } from './suggest.js';

/** The object that a key was found in. */
export interface Surroundings {
  readonly entries: readonly Entry[];
  /** The keys that it may have. */
  readonly properties: object;
  /** Those of the object that has it as a value, if one does. */
  readonly outerProperties: object | undefined;
  readonly place: 'top level' | 'window' | 'elsewhere';
}

export interface Finding {
  readonly message: string;
  /** If not, it is a warning. */
  readonly isSlip: boolean;
  /** Its safe reading: as this key of the same object, or as these of the top level. */
  readonly readAs?: string | undefined;
  readonly atTopLevel?: readonly Entry[];
}

type Rule = (entry: Entry, around: Surroundings) => Omit<Finding, 'isSlip'> | undefined;

const { Defaults, Peers, Targets } = schema.properties;
const ONLY_AT_TOP = ['Webhook', 'DeadMansSwitch', 'Include', 'Discover', 'Defaults'];
const LOST_BRACE = 'belongs at the top level. Move it there, and check for a missing "}" before it.';
const OR_NOTE = 'or start it with # if it is a note.';

const nearMiss: Rule = ([key], { properties, place }) => {
  const meant = meantKey(key, Object.keys(properties));
  if (meant === undefined || !(matters(meant) || place === 'window')) return undefined;
  const message = `unknown key. Did you mean ${quote(meant)}? Correct it, ${OR_NOTE}`;
  return { message, readAs: isSafeToGuess(meant) ? meant : undefined };
};

const topLevelKey: Rule = ([key, value]) => {
  const name = spell(key, schema.properties) ?? '';
  return ONLY_AT_TOP.includes(name) ? { message: LOST_BRACE, atTopLevel: [[name, value]] } : undefined;
};

const strayMonitors: Rule = ([key, value]) => {
  if (!holdsMonitors(value)) return undefined;
  // Under a name of their own, they may well have been put aside.
  if (!spell(key, schema.properties))
    return { message: `holds monitors, which would be lost. List them in "Peers", "Targets" or "Groups", ${OR_NOTE}` };
  return { message: LOST_BRACE, atTopLevel: [[spell(key, schema.properties) ?? key, value]] };
};

/** As when `}], "Targets": [{` has been lost. */
const otherKindsKey: Rule = ([key], { properties }) => {
  const [stray, section] = properties === Peers.items.properties ? ['destination', 'Targets'] : ['network', 'Peers'];
  const isMonitor = properties === Peers.items.properties || properties === Targets.items.properties;
  if (!isMonitor || fold(key) !== stray) return undefined;
  return { message: `would be ignored: a monitor is a peer or a target. Give it an entry in "${section}", ${OR_NOTE}` };
};

const outerKey: Rule = ([key], { outerProperties = {} }) =>
  matters(spell(key, outerProperties) ?? '')
    ? { message: 'belongs to the object around this one. Check for a missing "}" before it.' }
    : undefined;

const innerKeyAtTop: Rule = ([key], { entries, place }) => {
  if (place !== 'top level') return undefined;
  if (fold(key) === 'initialstate')
    return { message: 'does nothing here, so a peer that never pings would not be reported. Put it in "Defaults".' };
  if (fold(key) === 'requiretoken')
    return { message: 'does nothing here, so the page would not ask. Put it in "Status".' };
  if (fold(key) !== 'network' && fold(key) !== 'destination') return undefined;
  const [section, { properties }] = fold(key) === 'network' ? ['Peers', Peers.items] : ['Targets', Targets.items];
  const own = entries.filter(([it]) => spell(it, properties) && !spell(it, schema.properties));
  const message = `belongs to a monitor, which would be lost. Put that in "${section}": [{ … }].`;
  return { message, atTopLevel: [[section, [Object.fromEntries(own)]]] };
};

/** Only where nobody would be told otherwise is it read as one. */
const otherNameForWebhook: Rule = ([key, value], { entries, properties, place }) => {
  if (!('Webhook' in properties) || !/:\/\/|\$\{/.test(JSON.stringify(value))) return undefined;
  const isOnlyOne = place === 'top level' && !entries.some(([it]) => fold(it) === 'webhook');
  const isNamedSo = /webhook/i.test(key);
  if (!isNamedSo && !(isOnlyOne && /^url$|slack|discord|notif|alert|hook/i.test(key))) return undefined;
  const message = `unknown key, so nobody would be told there. Did you mean "Webhook"? Correct it, ${OR_NOTE}`;
  return { message, readAs: isNamedSo && isOnlyOne ? 'Webhook' : undefined };
};

/** Whatever it was to limit, the window would not be limited by it. */
const windowKey: Rule = (_, { place }) =>
  place === 'window'
    ? { message: `unknown key, so this window could mute too much. Limit it by Monitors, Tags and Days, ${OR_NOTE}` }
    : undefined;

/** The first that applies makes it a slip. */
const RULES = [
  nearMiss,
  topLevelKey,
  strayMonitors,
  otherKindsKey,
  outerKey,
  innerKeyAtTop,
  otherNameForWebhook,
  windowKey,
];

/** In a window, `MonitorId` and `Disabled` are not the notes that their words would make them elsewhere. */
const LIMITS_A_WINDOW = /^(?=\p{L}).*(monitor|peer|target|group|host|tags?(?![a-z])|disabled|inactive)/iu;

export function weighUnknownKey(entry: Entry, around: Surroundings): Finding {
  const [key] = entry;
  const isOnlyNote = isNote(key) && !(around.place === 'window' && LIMITS_A_WINDOW.test(key));
  for (const rule of isOnlyNote ? [] : RULES) {
    const slip = rule(entry, around);
    if (slip) return { ...slip, isSlip: true };
  }
  const isDefault = around.place === 'top level' && spell(key, Defaults.properties) !== undefined;
  const hint = isDefault
    ? ' To give it to every monitor, put it in "Defaults".'
    : suggestion(key, Object.keys(around.properties));
  return { message: `unknown key, ignored.${hint}`, isSlip: false };
}
