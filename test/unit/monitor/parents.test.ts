import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, peers, Story } from '../../support/story.js';

const FAMILY = {
  Peers: peers(
    { Name: 'router', PeerTimeout: '20s' },
    { Name: 'nas', Depends: 'router' },
    { Name: 'vm', Depends: 'nas' },
  ),
};

test('a parent covers children that would time out first, and one that stays silent is reported after it', async () => {
  const story = await allUp(FAMILY, 'router', 'nas', 'vm');
  await story.pass(60);
  assert.deepEqual(story.news(), ['router is Down']);
  assert.match(story.events.at(-1).text, /\(covers 2 dependent monitors\)$/);
  await story.pass(5, 'router');
  assert.deepEqual(story.news(), ['router is Up']);
  await story.pass(12, 'router', 'nas');
  assert.deepEqual(story.news(), ['vm is Down']);
});

test('an absence too short to miss the parent does not fall on the child', async () => {
  const story = await allUp(FAMILY, 'router', 'nas', 'vm');
  await story.pass(15);
  await story.pass(3, 'router');
  await story.pass(10, 'router', 'nas', 'vm');
  assert.deepEqual(story.news(), []);
});

test('a dead child is reported behind a parent that pings slowly or is often missed', async () => {
  for (const [PeerTimeout, every, childTimeout] of [
    ['20s', 10, '4s'],
    ['4s', 5, '30s'],
  ]) {
    const story = await allUp(
      { Peers: peers({ Name: 'router', PeerTimeout }, { Name: 'nas', Depends: 'router', PeerTimeout: childTimeout }) },
      'router',
      'nas',
    );
    for (let round = 0; round < 200; round++) {
      await story.pass(every - 1);
      await story.pass(1, 'router');
      if (round % 2) await story.pass(3, 'router');
    }
    assert.deepEqual(story.news(), ['nas is Down']);
  }
});

test('a parent that never shows up says so, since it hides its children', async () => {
  const story = new Story(FAMILY);
  await story.pass(30, 'nas');
  assert.deepEqual(story.news(), ['router is Down']);
});

test('so does one whose InitialState is down', async () => {
  const story = new Story({
    Peers: peers({ Name: 'router', InitialState: 'down' }, { Name: 'nas', Depends: 'router' }),
  });
  await story.pass(30, 'nas');
  assert.deepEqual(story.news(), ['router is Down']);
});
