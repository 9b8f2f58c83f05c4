import assert from 'node:assert/strict';
import { test } from 'node:test';
import { peers, Story } from '../../support/story.js';

test('an event is on disk before it is sent', async () => {
  const story = new Story({ Peers: peers('a') });
  story.answer = () => ({
    status: story.node.disk.rows('SELECT * FROM outbox JOIN transitions USING (seq)').length === 1 ? 200 : 400,
  });
  await story.pass(3, 'a');
  assert.deepEqual([story.news(), story.node.disk.rows('SELECT * FROM outbox')], [['a is Up'], []]);
});
