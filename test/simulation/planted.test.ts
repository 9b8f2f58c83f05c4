import assert from 'node:assert/strict';
import { test } from 'node:test';
import { mocker, PLANTED } from './planted.js';
import { trySeed } from './simulate.js';

const MOST_SEEDS = 3000;
/** Schedules in which the rarest of the faults show. They come early, to save a long search. */
const RARE_SEEDS = [181, 671];
const SEEDS = [...Array(MOST_SEEDS).keys()].toSpliced(80, 0, ...RARE_SEEDS);

async function firstSeedThatBreaks(law, pattern) {
  for (const seed of SEEDS) {
    const { complaints } = await trySeed(seed);
    if (complaints.some((complaint) => complaint.law === law && pattern.test(complaint.fault))) return seed;
  }
}

for (const [fault, [law, pattern, plant]] of Object.entries(PLANTED)) {
  test(`law ${law} catches a planted fault: ${fault}`, async (context) => {
    plant(mocker(context));
    const seed = await firstSeedThatBreaks(law, pattern);
    assert.notEqual(seed, undefined);
    context.diagnostic(`at seed ${seed}`);
  });
}
