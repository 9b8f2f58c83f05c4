import { judge } from './oracle/judge.js';
import { makeSchedule } from './schedule.js';
import { shrink } from './shrink.js';
import { describeFailure } from './timeline.js';
import { play } from './world.js';

/** Plays and judges the seed's schedule. `applied` counts the checks that were made. */
export async function trySeed(seed, applied) {
  const record = await play(makeSchedule(seed));
  return { record, complaints: judge(record, applied) };
}

/** Shrinks the seed's schedule while it draws the same complaint, and describes what is left. */
export async function explain(seed, { fault }) {
  const complaintIn = (record) => judge(record).find((complaint) => complaint.fault === fault);
  const smallest = await shrink(makeSchedule(seed), async (schedule) => complaintIn(await play(schedule)));
  const record = await play(smallest);
  return describeFailure(seed, record, complaintIn(record));
}
