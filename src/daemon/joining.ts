import { hostname } from 'node:os';
import { Cluster, type ClusterParts } from '../cluster/cluster.js';
import { Mirror } from '../cluster/mirror.js';
import { moveIn } from '../cluster/own-store.js';
import { Postgres } from '../cluster/database/postgres.js';
import type { ClusterSettings, Config } from '../config/model.js';
import type { Log } from '../system/log.js';
import type { DaemonOptions } from './options.js';
import { openState, ownDirectory, plainStore, type State } from './state.js';

export interface Joining {
  readonly state: State;
  /** Has the stored peers, as it had before the node joined and will if it leaves. */
  readonly mirror: Mirror;
  join(config: Config, parts: Omit<ClusterParts, 'name' | 'mirror' | 'database'>): Cluster;
}

/** The usual store becomes the mirror, so that a node can leave the cluster with its state. Its own is beside it. */
export function prepareToJoin({ database, node }: ClusterSettings, options: DaemonOptions, log: Log): Joining {
  // What a corrupt mirror has lost is in the database.
  const shared = openState(
    options,
    log,
    (file, disk) => new Mirror(file, { ...disk, hasLostState: false, setAside: undefined }),
  );
  const { store: mirror, directory } = shared;
  const { store } = openState(directory ? { stateDir: ownDirectory(directory) } : { dryRun: true }, log, plainStore);
  moveIn(store, mirror);
  return {
    state: { ...shared, store },
    mirror,
    join: (config, parts) =>
      new Cluster(config, { ...parts, mirror, name: node ?? hostname(), database: new Postgres(database) }),
  };
}
