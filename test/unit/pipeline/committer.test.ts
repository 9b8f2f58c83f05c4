import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, peers, Story } from '../../support/story.js';

test('an event is on disk before it is sent', async () => {
  const story = new Story({ Peers: peers('a') });
  story.answer = () => ({
    status: story.node.disk.rows('SELECT * FROM outbox JOIN transitions USING (seq)').length === 1 ? 200 : 400,
  });
  await story.pass(3, 'a');
  assert.deepEqual([story.news(), story.node.disk.rows('SELECT * FROM outbox')], [['a is Up'], []]);
});

/** "a" goes Down while the disk is full. */
async function downOnFullDisk() {
  const story = await allUp({ Peers: peers('a') }, 'a');
  story.node.isDiskFull = true;
  await story.pass(10);
  assert.deepEqual(story.timedNews(), ['11: a is Down']);
  return story;
}

test('a clean stop on a full disk spends the reserve, so the next run repeats nothing and sends the recovery', async () => {
  const story = await downOnFullDisk();
  await story.restart();
  await story.pass(10);
  assert.deepEqual(story.news(), []);
  await story.pass(3, 'a');
  assert.deepEqual([story.news(), story.events[2].incident], [['a is Up'], story.events[1].id]);
});

test('without a reserve, what the disk had not taken is lost, and an outage that lasts is announced again', async () => {
  const story = await downOnFullDisk();
  story.node.hasReserve = false;
  await story.restart();
  await story.pass(10);
  assert.deepEqual(story.news(), ['a is Down']);
});

test('once there is room the store catches up, so even a crash repeats nothing', async () => {
  const story = await downOnFullDisk();
  story.node.isDiskFull = false;
  await story.pass(3);
  assert.deepEqual(
    story.node.logs.filter((line) => line.startsWith('The store')),
    [
      'The store cannot be written (database or disk is full). Alerts go on from memory; check the disk and its free space.',
      'The store is writable again, and has caught up.',
    ],
  );
  story.node.crash();
  story.node.start();
  await story.pass(10);
  await story.pass(3, 'a');
  assert.deepEqual(story.news(), ['a is Up']);
});
