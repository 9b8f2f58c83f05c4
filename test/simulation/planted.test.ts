import assert from 'node:assert/strict';
import { test } from 'node:test';
import { PLANTED } from './planted.js';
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
    // Unlike the test runner's mocks, these keep no record of their calls, of which there are millions.
    plant((owner, name, replace) => {
      const real = Object.getOwnPropertyDescriptor(owner.prototype, name);
      const key = real.get ? 'get' : 'value';
      function faulty(...args) {
        return replace(this, (...changed) => real[key].apply(this, changed), ...args);
      }
      Object.defineProperty(owner.prototype, name, { ...real, [key]: faulty });
      context.after(() => Object.defineProperty(owner.prototype, name, real));
    });
    const seed = await firstSeedThatBreaks(law, pattern);
    assert.notEqual(seed, undefined);
    context.diagnostic(`at seed ${seed}`);
  });
}
