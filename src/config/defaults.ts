import type { MonitorSpec } from './model.js';
import { keysUnfitFor } from './probe-settings.js';
import { schema, type RawDefaults, type RawMonitor, type RawTarget } from './schema.js';

type Kind = MonitorSpec['kind'];

const KEYS: Readonly<Record<Kind, object>> = {
  peer: schema.properties.Peers.items.properties,
  target: schema.properties.Targets.items.properties,
  group: schema.properties.Groups.items.properties,
};
/** For a peer these mean "not set", as in woodwatch. */
const UNSET_FOR_PEER = { UpThreshold: 0, DownThreshold: 0, PeerTimeout: '' };

function only(fields: object, isKept: (key: string) => boolean): RawDefaults {
  return Object.fromEntries(Object.entries(fields).filter(([key]) => isKept(key)));
}

/** The defaults that would contradict the target's own keys, or mean nothing to it. */
function unfitFor(own: RawTarget, defaults: RawDefaults): string[] {
  const protocol = own.Protocol ?? (own.Url === undefined ? (defaults.Protocol ?? 'icmp') : 'http');
  const unfit: string[] = keysUnfitFor(protocol);
  const isOwnService = own.Url !== undefined || protocol !== (defaults.Protocol ?? protocol);
  if (isOwnService) unfit.push('Protocol', 'Port');
  if (own.Count !== undefined) unfit.push('NumPings');
  if (own.NumPings !== undefined) unfit.push('Count');
  const count = own.Count ?? (own.NumPings === undefined ? defaults.Count : undefined);
  if (count === undefined) unfit.push('MaxLoss');
  return unfit;
}

/** Gives each monitor the keys of `Defaults` that apply to it and that it does not set. `Depends` is left to `Links`. */
export class Defaults {
  readonly #byKind: Readonly<Record<Kind, RawDefaults>> | undefined;

  constructor(raw: RawDefaults | undefined) {
    const ofKind = (kind: Kind): RawDefaults => only(raw ?? {}, (key) => key in KEYS[kind] && key !== 'Depends');
    this.#byKind = raw && { peer: ofKind('peer'), target: ofKind('target'), group: ofKind('group') };
  }

  fill<Raw extends RawMonitor>(kind: Kind, own: Raw): Raw {
    const defaults = this.#byKind?.[kind];
    if (!defaults) return own;
    const unfit = kind === 'target' ? unfitFor(own, defaults) : undefined;
    const filled: RawDefaults & Raw = Object.assign(
      {},
      unfit ? only(defaults, (it) => !unfit.includes(it)) : defaults,
      own,
    );
    if (own.Webhook === '' && defaults.Webhook !== undefined) Reflect.set(filled, 'Webhook', defaults.Webhook);
    for (const [key, unset] of kind === 'peer' ? Object.entries(UNSET_FOR_PEER) : [])
      if (Reflect.get(own, key) === unset && key in defaults) Reflect.set(filled, key, Reflect.get(defaults, key));
    return filled;
  }
}
