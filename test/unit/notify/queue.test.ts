import assert from 'node:assert/strict';
import { test } from 'node:test';
import { OUTBOX_BOUND, Queue } from '../../../src/notify/queue.js';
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
