import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DeadMansSwitch } from '../../../src/notify/dead-mans-switch.js';

test("the dead man's switch calls once an interval", async () => {
  const calls = [];
  const deadMansSwitch = new DeadMansSwitch(async (request) => ({ status: calls.push(request) && 200 }), {});
  for (let now = 0; now < 150; now += 10) await deadMansSwitch.feed({ url: 'http://w/', interval: 60 }, now);
  assert.equal(calls.length, 3);
});
