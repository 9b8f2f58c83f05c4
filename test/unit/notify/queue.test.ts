import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { OUTBOX_BOUND, Queue } from '../../../src/notify/queue.js';
import { holds } from '../../support/properties.js';
import { peers, Story } from '../../support/story.js';

const queueOf = (story) => story.node.pipeline.outbox.receivers.configured[0].queue;

test('a refused event is never sent after a newer one was accepted', async () => {
  const story = new Story({ Peers: peers('a') });
  story.answer = ({ headers }) => ({
    status:
      story.requests.length === 0 || story.requests[0].headers['webhook-id'] === headers['webhook-id'] ? 404 : 200,
  });
  await story.pass(3, 'a');
  await story.pass(10);
  story.reload({ Peers: peers('a') });
  await story.pass(900);
  assert.deepEqual([story.news(), queueOf(story).size], [['a is Down'], 0]);
});

test('one passing 404 loses no Down, however soon the Up follows', async () => {
  const story = new Story({ Peers: peers('a') });
  story.answer = () => ({ status: story.requests.length === 1 ? 404 : 200 });
  await story.pass(3, 'a');
  await story.pass(6);
  await story.pass(3, 'a');
  assert.deepEqual(story.news(), ['a is Up', 'a is Down', 'a is Up']);
});

test("at the outbox's bound, each monitor keeps the end of what may be open, and its present state", () => {
  const queue = new Queue('r', { setDelivery: () => undefined, endDelivery: () => undefined });
  const add = (seq, monitor, reason, incident) =>
    queue.add({ seq, monitor, notice: { id: reason === 'down' ? incident : `${seq}`, reason, incident } }, false);
  assert.equal(add(1, 1, 'down', 'only'), 0);
  for (let seq = 2; seq <= OUTBOX_BOUND; seq++)
    assert.equal(add(seq, 2, seq % 2 ? 'down' : 'up', `i${(seq - 1) >> 1}`), 0);
  assert.equal(add(OUTBOX_BOUND + 1, 2, 'down', 'last'), OUTBOX_BOUND - 2);
  assert.deepEqual(
    [...queue.sendable()].map(({ seq }) => seq),
    [1, 2, OUTBOX_BOUND + 1],
  );
});

const STEPS = fc.array(
  fc.oneof(
    { weight: 4, arbitrary: fc.tuple(fc.constant('add'), fc.nat(2)) },
    { weight: 5, arbitrary: fc.tuple(fc.constantFrom('accept', 'refuse', 'refuse', 'fail', 'retry'), fc.nat(2)) },
  ),
  { maxLength: 60, size: 'max' },
);

/** Three monitors go Down and Up in turn, while a receiver answers as the steps say. At last it takes everything. */
function play(steps, afterStep = () => undefined) {
  const rows = new Map();
  const queue = new Queue('r', {
    setDelivery: (row) => rows.set(row.seq, row),
    endDelivery: (seq) => rows.delete(seq),
  });
  const [added, accepted, overtaken, open] = [[], [], [], []];
  const add = (monitor) => {
    const seq = added.length + 1;
    const notice = { id: `${seq}`, reason: open[monitor] ? 'up' : 'down', incident: open[monitor] ?? `${seq}` };
    open[monitor] = open[monitor] ? undefined : notice.id;
    added.push({ seq, monitor });
    queue.add({ seq, monitor, turn: seq, notice }, false);
  };
  const accept = (batch) => {
    const heads = batch.map(({ monitor }) => queue.deliveriesOf(monitor)[0]);
    const passed = queue.accept(batch, false);
    for (const { monitor } of passed) assert.ok(heads.find((head) => head.monitor === monitor).refusal.times >= 2);
    accepted.push(...batch);
    overtaken.push(...passed);
  };
  for (const [step, number] of steps) {
    const batch = [...queue.sendable()].slice(0, Math.max(1, number));
    if (step === 'add') add(number);
    if (step === 'accept') accept(batch);
    if (step === 'refuse') queue.refuse(batch, 'HTTP 400', 0);
    if (step === 'fail') queue.fail(batch, number === 0);
    if (step === 'retry') queue.retry(number * 30_000);
    afterStep(queue, rows);
  }
  queue.retry(Infinity);
  while (queue.hasSendable) accept([...queue.sendable()]);
  return { added, accepted, overtaken, left: queue.size + rows.size };
}

const ascending = (left, right) => left - right;
const seqs = (deliveries) => deliveries.map(({ seq }) => seq);

test("each monitor's events are accepted in order, ending with its latest", () => {
  holds(STEPS, (steps) => {
    const { added, accepted } = play(steps);
    for (const id of [0, 1, 2]) {
      const [all, taken] = [added, accepted].map((list) => seqs(list.filter(({ monitor }) => monitor === id)));
      assert.deepEqual([taken, taken.at(-1)], [taken.toSorted(ascending), all.at(-1)]);
    }
  });
});

test('every event is accepted once, or else overtaken behind one that was refused twice', () => {
  holds(STEPS, (steps) => {
    const { added, accepted, overtaken, left } = play(steps);
    assert.deepEqual([seqs([...accepted, ...overtaken]).sort(ascending), left], [seqs(added), 0]);
  });
});

test('its sizes agree with its contents and with the store, and nothing waits without a time to go', () => {
  holds(STEPS, (steps) => {
    play(steps, (queue, rows) => {
      const held = queue.monitors.flatMap((monitor) => queue.deliveriesOf(monitor));
      const refused = [...rows.values()].filter(({ refusal }) => refusal).length;
      const sendable = [...queue.sendable()];
      assert.deepEqual(seqs(held).sort(ascending), [...rows.keys()]);
      assert.deepEqual(
        [queue.size, queue.refused.size, queue.waitingCount, queue.hasSendable],
        [rows.size, refused, rows.size - refused, sendable.length > 0],
      );
      const isAnyAside = queue.monitors.some((id) => !sendable.some(({ monitor }) => monitor === id));
      assert.ok(!isAnyAside || queue.nextRetryAt < Infinity);
    });
  });
});
