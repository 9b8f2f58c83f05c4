import assert from 'node:assert/strict';
import { test } from 'node:test';
import { mocker, PLANTED } from './planted.js';
import { trySeed } from './simulate.js';

const MOST_SEEDS = 3000;

async function firstSeedThatBreaks(law, pattern) {
  for (let seed = 0; seed < MOST_SEEDS; seed++) {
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
