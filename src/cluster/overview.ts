import type { Monitor } from '../monitor/monitor.js';
import type { Core } from '../pipeline/core.js';
import type { ClusterView } from '../web/views/shapes.js';
import type { Cluster } from './cluster.js';
import { NODE_TIMEOUT, patienceFor } from './others.js';

interface Ear {
  readonly name: string;
  readonly present: boolean;
  readonly sameConfig: boolean;
  sees(monitor: Monitor): boolean;
}

/** The nodes, for the status page and the metrics. */
export class Overview {
  readonly #core: Core;
  readonly #cluster: Cluster;

  constructor(core: Core, cluster: Cluster) {
    this.#core = core;
    this.#cluster = cluster;
  }

  view(): ClusterView {
    const { monitors } = this.#core.fleet;
    const nodes = this.#ears().map((ear, position) => {
      const { name, present, sameConfig } = ear;
      return {
        name,
        present,
        sameConfig,
        self: position === 0,
        sees: monitors.reduce((sum, monitor) => sum + Number(ear.sees(monitor)), 0),
      };
    });
    return { connected: this.#cluster.isConnected, nodes };
  }

  seenBy(monitor: Monitor): string[] {
    return this.#ears()
      .filter((ear) => ear.sees(monitor))
      .map(({ name }) => name)
      .sort();
  }

  #ears(): Ear[] {
    const { clock, fleet } = this.#core;
    const { node, others, directory } = this.#cluster;
    const now = clock.now();
    const own = {
      name: node,
      present: true,
      sameConfig: true,
      sees: (monitor: Monitor) => now - (fleet.sightings.at[monitor.index] ?? -Infinity) < patienceFor(monitor),
    };
    return [
      own,
      ...others.list.map((other): Ear => {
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
