import { Memories } from '../actions/memories.js';
import type { Particulars } from '../actions/placeholders.js';
import { Planner, type Run } from '../actions/planner.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Pipeline } from '../pipeline/pipeline.js';

type GatewayOf = (target: Monitor) => string | undefined;

function addressOf(monitor: Monitor, source: string | undefined, gatewayOf: GatewayOf): string {
  const { spec } = monitor;
  if (spec.kind === 'peer') return source ?? spec.address;
  if (spec.kind !== 'target') return spec.name;
  return (spec.destination === '%gw' ? gatewayOf(monitor) : undefined) ?? spec.destination;
}

/** Ties the planning of actions to a pipeline. */
export function plannerFor(pipeline: Pipeline, run: Run, gatewayOf: GatewayOf): Planner {
  const { store, timeline, committer, fleet, registry, evidence } = pipeline;
  const { listening } = pipeline.cycles;
  const particularsOf = (monitor: Monitor): Particulars => ({
    name: monitor.spec.name,
    ip: addressOf(monitor, evidence.sourceOf(monitor.index), gatewayOf),
    latency: monitor.check?.latency,
    lossPercent: monitor.check?.lossPercent,
    lastReplyAt: evidence.heardAt(monitor.index),
    wall: timeline.wall(),
    datetimeFormat: pipeline.config.datetimeFormat,
  });
  // A failure that was found inside a silence may be over by the end of it.
  const isSilenced = (monitor: Monitor): boolean => {
    const until = pipeline.silencedUntil(monitor);
    return until === Infinity || (monitor.verdict === 'missed' && monitor.failingAsOf < until);
  };
  return new Planner(
    new Memories(store, () => committer.flush()),
    {
      clock: timeline,
      isConfigured: (monitor) => fleet.byId(monitor.id) === monitor,
      circumstancesOf: (monitor) => ({
        hasReplied: evidence.heardAt(monitor.index) > -Infinity,
        hasFallen:
          monitor.since !== undefined &&
          monitor.standing.settled === 'down' &&
          evidence.heardAt(monitor.index) > -Infinity,
        startUp: listening.startedAt,
        addedAt: registry.actionsSince(monitor),
        listened: listening.total,
        isSilenced: isSilenced(monitor),
      }),
      particularsOf,
    },
    run,
  );
}
