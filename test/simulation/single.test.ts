import assert from 'node:assert/strict';
import { test } from 'node:test';
import { explain, trySeed } from './simulate.js';

const SCHEDULES = Number(process.env.SCHEDULES ?? 400);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 0);

test(`${SCHEDULES} schedules keep the seven laws`, async () => {
  for (let seed = FIRST_SEED; seed < FIRST_SEED + SCHEDULES; seed++) {
    const [complaint] = (await trySeed(seed)).complaints;
    if (complaint) assert.fail(await explain(seed, complaint));
  }
});
