import { Memories } from '../actions/memories.js';
import { newId } from '../common/digest.js';
import type { Delivery } from '../notify/backlog.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { Roster } from '../store/roster.js';
import type { Store } from '../store/store.js';
import type { Log } from '../system/log.js';
import type { Members } from './evidence/members.js';
import { endProblems } from './problems/node-problems.js';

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
  // One that returns has not lost its state, and will account for its time away.
  const formerId = single.get('node-id');
  if (formerId) own.put('id', formerId);
  own.commit();
  single.put('left', Buffer.alloc(0));
}

/** A store that has none gets `fresh`. */
export function idOf(own: Store, fresh: string): string {
  if (!own.get('id')) own.putJson('id', fresh);
  return own.getJson('id') as string;
}

/** Notes whether the cluster would go on without this node. */
export function noteCompany(own: Store, { list, self, isAlone, areUnknown }: Members): void {
  if (isAlone || areUnknown) return;
  const hasCompany = list.some((member) => member !== self && member.isAwaited);
  if (hasCompany !== (own.getJson('has-company') ?? false)) own.putJson('has-company', hasCompany);
}

/**
 * The pipeline ends the incidents of what is not in its file, but those are another node's to end: in the cluster, or as a
 * single receiver. Only the nodes' own are left to the last one out.
 */
function leaveIncidentsToOthers({ fleet, outbox }: Pipeline, hasCompany: boolean, log: Log): void {
  const nodes = [...fleet.own.values()].filter(({ spec }) => spec.kind === 'node');
  if (nodes.length < 2) return;
  const isOthers = ({ monitor, role }: Delivery): boolean => role === 'ends' && !fleet.byId(monitor);
  const left = [...outbox.receivers.all].flatMap(({ queue }) => queue.remove(isOthers));
  if (left.length > 0)
    log.warn(
      "Incidents of monitors that are not in this node's file stay open. Close them by hand if no other node has them.",
    );
  for (const { id } of hasCompany ? nodes : [])
    for (const incident of outbox.incidents.of(id)) outbox.incidents.close(incident);
}

/** Its actions remember what ran, and the incidents of its problems end. Says whether that is saved. */
export function moveOut(own: Store, single: Pipeline, log: Log): boolean {
  const { store, fleet, outbox } = single;
  const [theirs, ours] = [own, store].map((it) => new Memories(it, () => undefined)) as [Memories, Memories];
  const ownIds = new Roster(own).idsOf(single.config.monitors);
  for (const { id, index, spec } of fleet.monitors) {
    if (spec.policy.actions.length === 0) continue;
    const memory = theirs.of(ownIds[index] ?? 0);
    // The cluster found it Down at another moment, which must not pass for another outage.
    ours.set(id, { ...memory, outage: memory.outage && { ...memory.outage, settledAt: undefined } });
  }
  ours.save(true);
  leaveIncidentsToOthers(single, own.getJson('has-company') === true, log);
  for (const monitor of fleet.own.values()) if (monitor.spec.kind === 'node') single.forget(monitor);
  for (const { receiver, notice } of own.outbox()) if (notice) outbox.queue(0, receiver, notice);
  endProblems(own.incidents(), single, 'the node has left its cluster', newId);
  const id = own.get('id');
  if (id) store.put('node-id', id);
  store.putJson('left', true);
  single.committer.flush();
  return store.failure === undefined;
}
