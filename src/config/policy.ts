import { MINUTE, SECOND } from '../common/duration.js';
import { listOf, NONE } from '../common/lists.js';
import { readActions } from './actions.js';
import type { LogLevel, MonitorSpec, Policy } from './model.js';
import { paused } from './pause.js';
import type { RawConfig, RawMonitor } from './schema.js';
import type { Path } from './source.js';
import type { Values } from './values.js';
import type { WebhookReader } from './webhooks.js';

/** srd's QUIET prints changes of state and errors, which is all that `info` prints here. */
export function readLogLevel(level: RawMonitor['LogLevel']): LogLevel | undefined {
  return level === 'quiet' ? 'info' : level;
}

/** Reads the keys that any monitor has. */
export class PolicyReader {
  readonly global: Policy;
  readonly #values: Values;
  readonly #webhooks: WebhookReader;
  /** Large files repeat a few policies many times. */
  readonly #known = new Map<string, Policy>();

  constructor(values: Values, webhooks: WebhookReader, raw: RawConfig) {
    this.#values = values;
    this.#webhooks = webhooks;
    this.global = {
      upThreshold: raw.UpThreshold || 1,
      downThreshold: raw.DownThreshold || 1,
      initialState: undefined,
      webhooks: webhooks.read(['Webhook'], raw.Webhook) ?? NONE,
      remind: 0,
      flapping: undefined,
      actions: NONE,
      tags: NONE,
      logLevel: undefined,
    };
  }

  /** `own` are the monitor's own keys, and `filled` has the defaults too. */
  read(path: Path, kind: MonitorSpec['kind'], own: RawMonitor, filled: RawMonitor): Policy {
    const { UpThreshold, DownThreshold, InitialState, Webhook, Remind, Flapping, Actions, Tags, LogLevel } = own;
    const overrides = [UpThreshold, DownThreshold, InitialState, Webhook, Remind, Flapping, Actions, Tags, LogLevel];
    const text = overrides.some((value) => value !== undefined) ? kind + JSON.stringify(overrides) : kind;
    const policy = this.#known.get(text) ?? this.#build(path, kind, filled);
    this.#known.set(text, policy);
    return filled.Paused ? paused(policy) : policy;
  }

  #build(path: Path, kind: MonitorSpec['kind'], raw: RawMonitor): Policy {
    const values = this.#values;
    const threshold = (own: number | undefined, global: number): number => {
      // For a peer, 0 means "use the global one", as in woodwatch. A group's members have confirmed their states already.
      if (kind === 'peer') return own || global;
      return own ?? (kind === 'group' ? 0 : global);
    };
    const flapping = raw.Flapping === true ? {} : raw.Flapping || undefined;
    return {
      upThreshold: threshold(raw.UpThreshold, this.global.upThreshold),
      downThreshold: threshold(raw.DownThreshold, this.global.downThreshold),
      initialState: raw.InitialState,
      webhooks: this.#webhooks.read([...path, 'Webhook'], raw.Webhook) ?? this.global.webhooks,
      remind: values.duration([...path, 'Remind'], raw.Remind) ?? 0,
      flapping: flapping && {
        changes: flapping.Changes ?? 5,
        window: values.duration([...path, 'Flapping', 'Window'], flapping.Window, SECOND) ?? 10 * MINUTE,
      },
      actions: readActions(values, [...path, 'Actions'], raw.Actions ?? NONE),
      tags: listOf(raw.Tags),
      logLevel: readLogLevel(raw.LogLevel),
    };
  }
}
