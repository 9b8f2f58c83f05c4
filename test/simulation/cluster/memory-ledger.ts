import assert from 'node:assert/strict';

const DATABASE_CLOCK = 7e11;

/** The database on virtual time: one transaction at a time, all or nothing. */
export class MemoryDatabase {
  #state = { records: [], nodes: new Map(), leases: new Map(), seq: 0 };
  #lockedUntil = 0;

  constructor(time) {
    this.time = time;
  }

  /** One process's connection. `canReach` may change at any moment, and `atRisk` is where it may crash. */
  connect(node, canReach) {
    const { sleep, pipeline } = node;
    const transact = async (work) => {
      do await sleep(3);
      while (this.time.now < this.#lockedUntil && canReach());
      if (!canReach()) throw await sleep(2000).then(() => new Error('timed out'));
      const deadline = (this.#lockedUntil = this.time.now + 2000);
      const { records, nodes, leases, seq } = this.#state;
      const draft = { records, nodes: new Map(nodes), leases: new Map(leases), seq };
      const result = await work(this.#session(draft));
      if (node.pipeline === pipeline) node.atRisk();
      await sleep(3);
      if (!canReach() || this.time.now >= deadline) throw new Error('connection lost');
      [this.#state, this.#lockedUntil] = [draft, 0];
      node.atRisk();
      await sleep(3);
      if (!canReach()) throw new Error('the answer to the commit was lost');
      return result;
    };
    return { transact, close: () => undefined };
  }

  #session(draft) {
    const now = DATABASE_CLOCK + this.time.now;
    const turns = () => draft.records.map(({ record }) => record).filter(({ kind }) => kind === 'turn');
    return {
      now,
      epoch: 'only',
      exchange(report, held) {
        const rows = [...draft.nodes.values()].map((row) => ({
          ...row,
          sightings: held.some(({ node, sightedAt }) => node === row.node && sightedAt === row.sightedAt)
            ? null
            : row.sightings,
        }));
        draft.nodes.set(report.node, {
          ...report,
          roster: report.roster ?? draft.nodes.get(report.node)?.roster,
          seenAt: now,
          sightedAt: now,
        });
        return rows;
      },
      read: (after, limit) => draft.records.filter(({ seq }) => seq > after).slice(0, limit),
      heads: (monitors) => monitors.flatMap((key) => turns().findLast(({ monitor }) => monitor === key) ?? []),
      append(added) {
        draft.records = [
          ...draft.records.filter(({ record }) => !added.some(({ id }) => id === record.id)),
          ...added.map((record) => ({ seq: ++draft.seq, record: JSON.parse(JSON.stringify(record)) })),
        ];
        assert.equal(new Set(turns().map(({ monitor, memo }) => monitor + memo.turn)).size, turns().length);
        return draft.seq;
      },
      lease(node, receivers, length) {
        for (const [receiver, lease] of draft.leases)
          if (lease.node === node || lease.until < now) draft.leases.delete(receiver);
        return receivers.filter(
          (receiver) => !draft.leases.has(receiver) && draft.leases.set(receiver, { node, until: now + length }),
        );
      },
      prune: () => undefined,
    };
  }
}
