import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, EDITS, peers } from '../../support/story.js';

const failing =
  (host) =>
  ({ url }) => ({ status: new URL(url).host === host ? 503 : 200 });
const warnings = (story, pattern) => story.node.logs.filter((line) => pattern.test(line));

for (const how of EDITS) {
  test(`what waited for a webhook that a ${how} removes goes to no other, and is dropped with a warning`, async () => {
    const story = await allUp({ Webhook: 'http://dead/', Peers: peers('a') }, 'a');
    story.answer = failing('dead');
    await story.pass(10);
    story.reload({ Webhook: ['http://dead/', 'http://live/'], Peers: peers('a') });
    await story.pass(2);
    await story.pass(3, 'a');
    await story.edit(how, { Webhook: 'http://live/', Peers: peers('a') });
    story.answer = () => ({ status: 200 });
    await story.pass(70, 'a');
    assert.deepEqual(
      [story.told('live'), story.told('dead')],
      [
        ['a down', 'a up'],
        ['a up', 'a up'],
      ],
    );
    assert.deepEqual(warnings(story, /^Dropped/), [
      'Dropped 1 event that waited for a webhook which is no longer configured.',
    ]);
  });

  test(`a webhook that a ${how} keeps gets all that waited for it`, async () => {
    const story = await allUp({ Webhook: 'http://slow/', Peers: peers('a') }, 'a');
    story.answer = failing('slow');
    await story.pass(10);
    await story.pass(3, 'a');
    await story.edit(how, { Webhook: ['http://live/', 'http://slow/'], Peers: peers('a') });
    story.answer = () => ({ status: 200 });
    await story.pass(70, 'a');
    assert.deepEqual([story.told('slow'), story.told('live')], [['a up', 'a down', 'a up'], []]);
  });
}

for (const [hours, last, warning] of [
  [23, 'a removed', []],
  [
    25,
    'a down',
    ['After a day, the removed webhook 1 (json) has not taken the end of 1 incident. Close them by hand.'],
  ],
]) {
  test(`a removed webhook that is away for ${hours} hours last hears "${last}", restarts or not`, async () => {
    const story = await allUp({ Webhook: 'http://gone/', Peers: peers('a') }, 'a');
    await story.pass(10);
    story.answer = failing('gone');
    story.reload({ Webhook: [], Peers: peers('a') });
    await story.pass(10);
    await story.restart(undefined, hours * 3600);
    await story.pass(10);
    story.answer = () => ({ status: 200 });
    await story.pass(70);
    assert.deepEqual([story.told('gone').at(-1), warnings(story, /^After a day/)], [last, warning]);
    assert.deepEqual([...story.node.pipeline.outbox.receivers.all], []);
  });
}
