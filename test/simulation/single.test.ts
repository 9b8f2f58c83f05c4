import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Listening } from '../../src/monitor/listening.js';
import { Outbox } from '../../src/notify/outbox.js';
import { Queue } from '../../src/notify/queue.js';
import { Store } from '../../src/store/store.js';
import { simulate } from './invariants.js';
import { World } from './world.js';

const SCHEDULES = Number(process.env.SCHEDULES ?? 200);
const makeWorld = (seed) => new World(seed);

test(`${SCHEDULES} schedules miss no outage, invent none, and keep the order`, async (context) => {
  const { complaints, downs, duplicates, faults } = await simulate(makeWorld, SCHEDULES);
  assert.deepEqual(complaints, []);
  assert.ok(downs > SCHEDULES && duplicates > 0);
  assert.deepEqual([...faults].sort(), Object.keys(makeWorld(0).faults()).sort());
  context.diagnostic(`${downs} outages reported, ${duplicates} duplicates`);
});

const { add } = Queue.prototype;
const PLANTED = {
  'a gap in listening earns no grace': [Listening.prototype, 'interrupt', () => undefined, /false Down/],
  'a restart forgets the outbox': [Outbox.prototype, 'restore', () => undefined, /missed|twice/],
  'a restart forgets the states': [Store.prototype, 'memos', () => [], /missed|twice/],
  'the newest event is sent first': [
    Queue.prototype,
    'add',
    function (delivery) {
      add.call(this, delivery);
      this.waiting.unshift(this.waiting.pop());
      return 0;
    },
    /out of order|twice|last word/,
  ],
};

for (const [fault, [owner, method, faulty, complaint]] of Object.entries(PLANTED)) {
  test(`it catches a planted fault: ${fault}`, async (context) => {
    context.mock.method(owner, method, faulty);
    assert.match((await simulate(makeWorld, 300)).complaints.join('\n'), complaint);
  });
}
