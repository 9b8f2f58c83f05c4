import { Cluster } from '../../../src/cluster/cluster.js';
import { MemoryDatabase } from './memory-ledger.js';
import { World } from './world.js';

/** Three nodes that every peer pings, with all the faults of one, and partitions too. */
export class ClusterWorld extends World {
  /** How long a fault may hold up a decision: a lost node is waited for, and then there is a fresh timeout. */
  lag = 12_000;
  database = new MemoryDatabase(this.time);
  databaseDownUntil = 0;

  constructor(seed) {
    super(seed, ['a', 'b', 'c']);
  }

  equip(pipeline, parts, node) {
    super.equip(pipeline);
    const canReach = () => this.time.now >= Math.max(this.databaseDownUntil, node.cutUntil ?? 0);
    node.pipeline = pipeline;
    return new Cluster(pipeline, parts, this.database.connect(node, canReach), node.name);
  }

  faults() {
    const until = () => {
      const end = this.time.now + this.between(500, 60_000);
      this.interruptions.push(this.time.now, end);
      return end;
    };
    const faults = {
      ...super.faults(),
      'database stopped': () => (this.databaseDownUntil = until()),
      partition: (node) => (node.cutUntil = until()),
    };
    // One node's fault is an interruption for the others too.
    const noted = (strike) => (node) => this.interruptions.push(this.time.now) && strike(node);
    return {
      ...faults,
      ...Object.fromEntries(
        ['crash', 'restart', 'freeze', 'suspend', 'drops'].map((name) => [name, noted(faults[name])]),
      ),
    };
  }
}
