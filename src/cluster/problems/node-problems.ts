import { underOpening } from '../../notify/incidents.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { IncidentRow } from '../../store/rows.js';
import type { Member } from '../evidence/member.js';

// The incidents of a node's own problems are that node's to end. This is for when it never will.

export const NODE_PROBLEMS = 'node-problems';

export interface OpenProblems {
  /** Tells a node that has lost its state directory from the one before. */
  readonly storeId: string;
  readonly incidents: readonly IncidentRow[];
}

export function endProblems(
  incidents: Iterable<IncidentRow>,
  { outbox, notices }: Pipeline,
  detail: string,
  newId: () => string,
): void {
  for (const row of incidents) {
    // `since` is on that node's clock.
    const end = { ...notices.removal({ ...row, since: undefined }, newId()), detail };
    outbox.queue(0, row.receiver, underOpening(end, row));
  }
}

/**
 * Notes each node's store and its open problems in the shared state, since reports do not outlast a crash of the database.
 * Ends the problems of the nodes whose stores are gone, by retirement or a reinstall, and returns those nodes.
 */
export function followNodeStores(members: readonly Member[], shared: Pipeline, newId: () => string): string[] {
  const saved = (shared.store.getJson(NODE_PROBLEMS) ?? {}) as Record<string, OpenProblems>;
  const open: Record<string, OpenProblems> = {};
  const byName = members.toSorted((left, right) => left.name.localeCompare(right.name));
  const current = new Map(
    byName.map(({ name, isFresh, report }) => [name, isFresh ? report?.openIncidents : saved[name]]),
  );
  for (const [name, problems] of current) if (problems) open[name] = problems;
  if (JSON.stringify(open) === JSON.stringify(saved)) return [];

  const gone: string[] = [];
  for (const [node, { storeId, incidents }] of Object.entries(saved)) {
    if (current.get(node)?.storeId === storeId) continue;
    endProblems(incidents, shared, current.has(node) ? 'the node has lost its state' : 'the node was retired', newId);
    gone.push(node);
  }
  shared.store.putJson(NODE_PROBLEMS, open);
  shared.committer.flush();
  return gone;
}
