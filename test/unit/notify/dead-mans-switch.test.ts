import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DeadMansSwitch } from '../../../src/notify/dead-mans-switch.js';

/** The seconds at which it calls in 200 s, with a pulse every 497 ms. */
async function calls({ cycle = 2000, health = () => ({}), answer = () => 200 } = {}) {
  const times = [];
  let now = 0;
  const send = async () => ({ status: answer(times.push(Math.floor(now / 1000))), body: '' });
  const deadMansSwitch = new DeadMansSwitch(send, { warn() {} });
  const config = { cycle, deadMansSwitch: { url: 'http://w/', interval: 60_000 } };
  for (; now < 200_000; now += 497)
    await deadMansSwitch.feed(config, now, { canJudge: true, canDeliver: true, ...health(now) });
  return times;
}

test('it calls once an interval from the first cycle, and lateness does not add up', async () => {
  assert.deepEqual(await calls(), [2, 62, 122, 182]);
});

test('a cycle that is longer than the interval does not slow it', async () => {
  assert.deepEqual(await calls({ cycle: 300_000 }), [60, 120, 180]);
});

for (const ability of ['canJudge', 'canDeliver']) {
  test(`it waits for ${ability}, and then calls at once`, async () => {
    assert.deepEqual(await calls({ health: (now) => ({ [ability]: now < 50_000 || now > 130_000 }) }), [2, 130, 190]);
  });
}

test('a failed call is tried again in 10 s', async () => {
  assert.deepEqual(await calls({ answer: (count) => (count === 2 ? 503 : 200) }), [2, 62, 72, 122, 182]);
});
