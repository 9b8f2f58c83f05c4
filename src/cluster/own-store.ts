import { Memories } from '../actions/memories.js';
import { newId } from '../common/digest.js';
import type { Delivery } from '../notify/backlog.js';
import { underOpening } from '../notify/incidents.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { Roster } from '../store/roster.js';
import type { Store } from '../store/store.js';
import type { Members } from './members.js';

// A node keeps what is its own in a second store. These move that in from a single receiver's, and back out.

const NODES_OWN = /^(roster|removed|numbering|sightings|progress|timeline|boots|addresses|actions\/.*)$/;

/** It keeps what it has heard, what its actions have done, and its own problems. */
export function moveIn(own: Store, single: Store): void {
  const isSingle = !single.get('bookmark') || single.get('left') !== undefined;
  if (!isSingle || own.get('roster')) return;
  for (const [name] of single.rows<[string]>('SELECT DISTINCT name FROM documents')) {
    const body = NODES_OWN.test(name) && single.get(name);
    if (body) own.put(name, body);
  }
  const ids = single.manyRows<[number]>('SELECT DISTINCT json_array(monitor) AS row FROM transitions').flat();
  for (const [monitor, snapshot] of single.snapshots(ids))
    own.append({ monitor, at: snapshot.since ?? 0, state: snapshot.settled, snapshot });
  for (const row of single.incidents()) if (row.kind === 'daemon') own.setIncident(row.monitor, row.receiver, row);
  for (const row of single.outbox()) if (row.notice?.kind === 'daemon') own.setDelivery({ ...row, seq: own.newSeq() });
  own.commit();
  single.put('left', Buffer.alloc(0));
}

/** Notes whether the cluster would go on without this node. */
export function noteCompany(own: Store, { list, self }: Members): void {
  const hasCompany = list.some((member) => member !== self && member.isAwaited);
  if (hasCompany !== (own.getJson('has-company') ?? false)) own.putJson('has-company', hasCompany);
}

/**
 * Its actions remember what ran, and the incidents of its problems end. The last node to leave also ends those of the nodes
 * and of monitors that are not in its file. Says whether that is saved.
 */
export function moveOut(own: Store, single: Pipeline): boolean {
  const { store, fleet, outbox, notices } = single;
  const [theirs, ours] = [own, store].map((it) => new Memories(it, () => undefined)) as [Memories, Memories];
  const ownIds = new Roster(own).idsOf(single.config.monitors);
  for (const { id, index, spec } of fleet.monitors) {
    if (spec.policy.actions.length === 0) continue;
    const memory = theirs.of(ownIds[index] ?? 0);
    // The cluster found it Down at another moment, which must not pass for another outage.
    ours.set(id, { ...memory, outage: memory.outage && { ...memory.outage, settledAt: undefined } });
  }
  ours.save(true);
  for (const monitor of fleet.own.values()) {
    if (monitor.spec.kind !== 'node') continue;
    single.forget(monitor);
    outbox.reconcileOne(monitor.id);
  }
  const isForTheCluster = (delivery: Delivery): boolean => delivery.role === 'ends' && !fleet.byId(delivery.monitor);
  if (own.getJson('has-company')) for (const { queue } of outbox.receivers.all) queue.remove(isForTheCluster);
  for (const { receiver, notice } of own.outbox()) if (notice) outbox.queue(0, receiver, notice);
  for (const row of own.incidents()) {
    const end = { ...notices.removal(row, newId()), detail: 'the node has left its cluster' };
    outbox.queue(0, row.receiver, underOpening(end, row));
  }
  store.putJson('left', true);
  single.committer.flush();
  return store.failure === undefined;
}
