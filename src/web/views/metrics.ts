import type * as promTypes from 'prom-client';
import { PROBLEM_KINDS } from '../../common/problem.js';
import { require } from '../../common/require.js';
import type { DeliveryState } from '../../notify/delivery-state.js';
import { deliveriesOf, problemsOf, settledOf, shownName, type Sources } from './sources.js';
import { countStates } from './status.js';

/** The first this many monitors get series of their own. All are in `lastseen_monitors`. */
const MOST_MONITORS = 1000;
const MOST_WEBHOOKS = 100;

type Sample = readonly [labels: Readonly<Record<string, string | number>>, value: number | boolean | undefined];

export function renderMetrics(sources: Sources, isPublic: boolean): Promise<string> {
  const { Counter, Gauge, Registry } = require('prom-client') as typeof promTypes;
  const { pipeline, listener, cluster } = sources;
  const { fleet, timeline, outbox, evidence } = pipeline;
  const { cycles, health, store } = sources.own;
  const registry = new Registry();
  const add = (name: string, help: string, samples: number | boolean | readonly Sample[]): void => {
    const list: readonly Sample[] =
      typeof samples === 'object' ? samples.filter(([, value]) => value !== undefined) : [[{}, samples]];
    if (!list[0]) return;
    const metric = new (name.endsWith('_total') ? Counter : Gauge)({
      name: `lastseen_${name}`,
      help,
      labelNames: Object.keys(list[0][0]),
      registers: [registry],
    });
    for (const [labels, value] of list) metric.inc(labels, Number(value));
  };

  const shown = fleet.monitors.slice(0, MOST_MONITORS).map((monitor) => ({
    monitor,
    labels: { name: shownName(monitor, isPublic), kind: monitor.spec.kind, id: monitor.id },
  }));
  const each = (value: (monitor: (typeof shown)[number]['monitor']) => Sample[1]): Sample[] =>
    shown.map(({ monitor, labels }) => [labels, value(monitor)]);
  const scaled = (value: number | undefined, divisor: number): number | undefined =>
    value === undefined || !Number.isFinite(value) ? undefined : value / divisor;
  add(
    'monitor_up',
    '1 if the monitor is Up and 0 if it is Down; absent while that is unknown.',
    each((monitor) => (settledOf(monitor) === 'unknown' ? undefined : settledOf(monitor) === 'up')),
  );
  add(
    'monitor_last_seen_timestamp_seconds',
    'When the monitor was last heard.',
    each(({ index }) => scaled(timeline.dateOf(evidence.heardAt(index)), 1000)),
  );
  add(
    'monitor_latency_seconds',
    "The mean round-trip time of a target's last check.",
    each(({ check }) => scaled(check?.latency, 1000)),
  );
  add(
    'monitor_loss_ratio',
    "The share of probes lost in a target's last check.",
    each(({ check }) => scaled(check?.lossPercent, 100)),
  );

  add(
    'monitors',
    'Monitors in each state.',
    Object.entries(countStates(fleet.monitors)).map(([state, total]) => [{ state }, total]),
  );
  add('monitors_omitted', 'Monitors without series of their own.', fleet.monitors.length - shown.length);
  add('listening', '1 while lastseen can judge.', health.canJudge);
  add('delivering', '1 while every monitor that has webhooks has one that works.', (cluster ?? health).canDeliver);
  const problems = problemsOf(sources);
  add(
    'problems',
    "lastseen's own problems, of each kind.",
    PROBLEM_KINDS.map((kind) => [{ kind }, problems.filter((problem) => problem.kind === kind).length]),
  );
  add('pings_total', 'Valid echo requests received.', listener.pings);
  add('unknown_pings_total', 'Echo requests that matched no peer.', listener.strangers.pings);
  add('dropped_packets_total', 'Packets that the kernel dropped for lack of buffer.', sources.droppedPackets());
  add('stray_replies_total', 'Replies and ICMP errors that matched no probe.', sources.strayReplies());
  add('cycles_total', 'Monitor cycles run.', cycles.figures.count);
  add('cycle_delay_seconds', 'How late the last cycle began.', cycles.figures.delay / 1000);
  add('cycle_duration_seconds', 'How long the last cycle took.', cycles.figures.duration / 1000);
  add('store_writable', '0 while alerts go on from memory.', (pipeline.store.failure ?? store.failure) === undefined);

  const deliveries = deliveriesOf(sources).filter(({ isRemoved }, position) => !isRemoved && position < MOST_WEBHOOKS);
  const eachWebhook = (value: (state: DeliveryState, position: number) => number): Sample[] =>
    deliveries.map((state, position) => [{ webhook: state.webhook }, value(state, position)]);
  add(
    'outbox_waiting',
    'Events that wait for the webhook.',
    eachWebhook(({ waiting }) => waiting),
  );
  add(
    'outbox_refused',
    'Events that the webhook has refused.',
    eachWebhook(({ refused }) => refused),
  );
  add(
    'outbox_age_seconds',
    'The age of the oldest waiting event.',
    eachWebhook(({ oldestWaiting }) => Math.max(0, timeline.wall() - (oldestWaiting ?? Infinity)) / 1000),
  );
  add(
    'delivered_events_total',
    'Events that the webhook has accepted.',
    eachWebhook((_, position) => outbox.receivers.configured[position]?.record.delivered ?? 0),
  );
  add('outbox_dropped_total', "Events given up at the outbox's bound, or with a removed webhook.", outbox.dropped);

  if (cluster && !isPublic) {
    const { connected, nodes } = cluster.view();
    add('cluster_connected', '0 while this node works alone.', connected);
    add(
      'cluster_node_up',
      '1 if the node is present.',
      nodes.map(({ name, present }) => [{ node: name }, present]),
    );
    add(
      'cluster_node_judge',
      '1 for the node that judges and delivers.',
      nodes.map(({ name, judge }) => [{ node: name }, judge]),
    );
    add(
      'cluster_node_same_config',
      "1 if the node's configuration is like this one's.",
      nodes.map(({ name, sameConfig }) => [{ node: name }, sameConfig]),
    );
    add(
      'cluster_node_sees',
      'Monitors that the node hears or reaches.',
      nodes.map(({ name, sees }) => [{ node: name }, sees]),
    );
    add(
      'monitor_seen_by',
      '1 for each node that hears or reaches the monitor.',
      shown.flatMap(({ monitor, labels }) => cluster.seenBy(monitor).map((node): Sample => [{ ...labels, node }, 1])),
    );
  }
  return registry.metrics();
}
