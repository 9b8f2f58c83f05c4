import type { Monitor } from '../monitor/monitor.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { ClusterView } from '../web/views/shapes.js';
import type { Cluster } from './cluster.js';
import { NODE_TIMEOUT, patienceFor } from './nodes.js';

type Local = Pick<Pipeline, 'timeline' | 'fleet' | 'registry'>;

interface Observer {
  readonly name: string;
  readonly present: boolean;
  readonly sameConfig: boolean;
  sees(monitor: Monitor): boolean;
}

/** The nodes, for the status page and the metrics. */
export class Overview {
  readonly #local: Local;
  readonly #cluster: Cluster;

  constructor(local: Local, cluster: Cluster) {
    this.#local = local;
    this.#cluster = cluster;
  }

  view(): ClusterView {
    const { monitors } = this.#local.fleet;
    const nodes = this.#observers().map((observer, position) => {
      const { name, present, sameConfig } = observer;
      return {
        name,
        present,
        sameConfig,
        self: position === 0,
        sees: monitors.reduce((sum, monitor) => sum + Number(observer.sees(monitor)), 0),
      };
    });
    return { connected: this.#cluster.isConnected, nodes };
  }

  seenBy(monitor: Monitor): string[] {
    return this.#observers()
      .filter((observer) => observer.sees(monitor))
      .map(({ name }) => name)
      .sort();
  }

  #observers(): Observer[] {
    const { timeline, registry } = this.#local;
    const { node, nodes, directory } = this.#cluster;
    const now = timeline.now();
    const own = {
      name: node,
      present: true,
      sameConfig: true,
      sees: (monitor: Monitor) => now - (registry.sightings.at[monitor.index] ?? -Infinity) < patienceFor(monitor),
    };
    return [
      own,
      ...nodes.list.map((other): Observer => {
        const present = now - other.seenAt < NODE_TIMEOUT;
        return {
          name: other.node,
          present,
          sameConfig: other.configDigest === directory.configDigest,
          sees: (monitor) => present && other.seenAt - other.heardAt(monitor.index) < patienceFor(monitor),
        };
      }),
    ];
  }
}
