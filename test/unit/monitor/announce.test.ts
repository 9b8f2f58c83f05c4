import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, peers } from '../../support/story.js';

test('Remind repeats an open outage, also across a restart, and never for a peer that was never seen', async () => {
  const story = await allUp({ Peers: peers({ Name: 'a', Remind: '1m' }, { Name: 'never', Remind: '1m' }) }, 'a');
  await story.pass(50);
  story.node.crash();
  story.node.start();
  await story.pass(10);
  assert.deepEqual(story.news(), ['a is Down']);
  await story.pass(70);
  await story.pass(200, 'a');
  assert.deepEqual(story.news(), ['a is still Down', 'a is still Down', 'a is Up']);
  assert.equal(new Set(story.events.slice(1).map(({ incident }) => incident)).size, 1);
});

test('Flapping sends one notice, and then the settled state', async () => {
  const story = await allUp({ Peers: peers({ Name: 'a', Flapping: { Changes: 3, Window: '1m' } }) }, 'a');
  for (let round = 0; round < 10; round++) {
    await story.pass(8);
    await story.pass(4, 'a');
  }
  assert.deepEqual(story.news(), ['a is Down', 'a is Up', 'a is Flapping']);
  await story.pass(70);
  assert.deepEqual(story.news(), ['a is Down']);
  assert.equal(story.events.at(-1).prevState, 'Flapping');
});

test('Flapping does not end in an Up while the peer is hidden, and does once it is heard', async () => {
  const Peers = peers(
    { Name: 'router', Webhook: [] },
    { Name: 'a', Depends: 'router', Flapping: { Changes: 3, Window: '1m' } },
  );
  const story = await allUp({ Peers }, 'router', 'a');
  for (let round = 0; round < 2; round++) {
    await story.pass(10, 'router');
    await story.pass(4, 'router', 'a');
  }
  assert.equal(story.news().at(-1), 'a is Flapping');
  await story.pass(120);
  assert.deepEqual(story.news(), []);
  await story.pass(4, 'router', 'a');
  assert.deepEqual(story.news(), ['a is Up']);
});

test('a wider Flapping window starts nothing by itself, and counts at the next change', async () => {
  const config = (Window) => ({ Peers: peers({ Name: 'a', Flapping: { Changes: 3, Window } }) });
  const story = await allUp(config('10s'), 'a');
  for (let round = 0; round < 2; round++) await story.pass(10).then(() => story.pass(20, 'a'));
  story.news();
  story.reload(config('1h'));
  await story.pass(10, 'a');
  assert.deepEqual(story.news(), []);
  await story.pass(10);
  assert.deepEqual(story.news(), ['a is Flapping']);
});

test('the end of an outage that a silence hid does not start Flapping', async () => {
  const story = await allUp({ Peers: peers({ Name: 'a', Flapping: { Changes: 3, Window: '5m' } }) }, 'a');
  await story.pass(8).then(() => story.pass(4, 'a'));
  story.silence({ names: ['a'], for: '11s' });
  await story.pass(10).then(() => story.pass(10, 'a'));
  assert.deepEqual(story.news(), ['a is Down', 'a is Up']);
});
