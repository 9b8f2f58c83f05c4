import assert from 'node:assert/strict';
import { test } from 'node:test';
import { explain, trySeed } from './simulate.js';

const SCHEDULES = Number(process.env.SCHEDULES ?? 400);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 0);
/** Rare schedules that `npm test` would not reach. */
const RARE_SEEDS = [11390, 12458, 20233, 49266, 50590, 71590, 82046];

async function check(seed) {
  const [complaint] = (await trySeed(seed)).complaints;
  if (complaint) assert.fail(await explain(seed, complaint));
}

test('the rare schedules keep the seven laws', async () => {
  for (const seed of RARE_SEEDS) await check(seed);
});

test(`${SCHEDULES} schedules keep the seven laws`, async () => {
  for (let seed = FIRST_SEED; seed < FIRST_SEED + SCHEDULES; seed++) await check(seed);
});
