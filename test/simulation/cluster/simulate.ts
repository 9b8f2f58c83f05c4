import { shrink } from '../shrink.js';
import { describeFailure } from '../timeline.js';
import { judge } from './judge.js';
import { makeClusterSchedule } from './schedule.js';
import { play } from './world.js';

/** Plays and judges the seed's schedule. `applied` counts the checks that were made. */
export async function trySeed(seed, applied, database) {
  const record = await play(makeClusterSchedule(seed), database);
  return { record, complaints: judge(record, applied) };
}

/** Shrinks the seed's schedule while it draws the same complaint, and describes what is left. */
export async function explain(seed, { fault }) {
  const complaintIn = (record) => judge(record).find((complaint) => complaint.fault === fault);
  const smallest = await shrink(makeClusterSchedule(seed), async (schedule) => complaintIn(await play(schedule)));
  const record = await play(smallest);
  const heard = Object.entries(record.pings).map(([id, pings]) => [
    id,
    pings.filter(({ by }) => by.length > 0).map(({ at }) => at),
  ]);
  const only = record.devices
    .filter(({ nodes }) => nodes)
    .map(({ id, nodes }) => `; only ${nodes.join(' and ')} can reach ${id}`);
  const notes = [`${record.nodes.length} nodes, ${record.roundTrip} ms from the database${only.join('')}`];
  return describeFailure(seed, { ...record, pings: Object.fromEntries(heard), notes }, complaintIn(record));
}
