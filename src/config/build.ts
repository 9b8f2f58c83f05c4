import { DAY, SECOND } from '../common/duration.js';
import type { Breathe } from '../common/lists.js';
import { readWindow } from './maintenance.js';
import type { Config } from './model.js';
import { MonitorReader } from './monitors.js';
import { PolicyReader, readLogLevel } from './policy.js';
import type { RawConfig } from './schema.js';
import { readCluster, readDeadMansSwitch, readStatus } from './services.js';
import type { Values } from './values.js';
import { WebhookReader } from './webhooks.js';

/** Turns a document of the right shape into the model, checking what a schema cannot. */
export function buildConfig(raw: RawConfig, values: Values, breathe: Breathe): Config {
  const { problems } = values;
  const datetimeFormat = raw.DatetimeFormat ?? '%Y-%m-%d %H:%M:%S';
  const webhooks = new WebhookReader(values, datetimeFormat);
  const policies = new PolicyReader(values, webhooks, raw);
  const cycle = values.duration(['MonitorCycle'], raw.MonitorCycle, 1) ?? 2 * SECOND;
  const reader = new MonitorReader(raw, values, policies, breathe);
  const monitors = reader.read(cycle);
  // With these, peers are expected to come later.
  const mayBeEmpty = (raw.Discover ?? raw.Defaults ?? raw.Status ?? raw.Include) !== undefined;
  if (monitors.monitors.length === 0 && problems.errors.total === 0 && !mayBeEmpty) {
    problems.error(
      [],
      'there is nothing to monitor. Add "Peers": [{ "Name": "Office", "Network": "192.0.2.0/24" }], or "Targets". To have only added peers, write "Defaults": {}.',
    );
  }

  return {
    ...monitors,
    cycle,
    webhooks: webhooks.all,
    hasGlobalWebhook: policies.global.webhooks.length > 0,
    ownPolicy: {
      ...policies.global,
      upThreshold: 0,
      downThreshold: 0,
      initialState: 'up',
      webhooks: policies.global.webhooks.length > 0 ? policies.global.webhooks : webhooks.all.slice(0, 1),
    },
    maintenance: (raw.Maintenance ?? []).flatMap((window, index) => {
      reader.links.find(['Maintenance', index, 'Monitors'], window.Monitors);
      return readWindow(values, ['Maintenance', index], window);
    }),
    status: readStatus(values, raw),
    cluster: readCluster(values, raw),
    deadMansSwitch: readDeadMansSwitch(values, raw),
    historyRetention: values.duration(['HistoryRetention'], raw.HistoryRetention, SECOND) ?? 90 * DAY,
    datetimeFormat,
    logLevel: readLogLevel(raw.LogLevel) ?? 'info',
    maxPingRate: raw.MaxPingRate ?? 20_000,
  };
}
