import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, peers, Story, targets } from '../../support/story.js';
import { START } from '../../support/virtual-time.js';

test("a peer's Down that a silence held back is sent within a cycle of its end", async () => {
  const story = await allUp({ Peers: peers('a') }, 'a');
  story.silence({ names: ['a'], for: '20s' });
  await story.pass(30);
  assert.deepEqual(story.timedNews(), ['26: a is Down']);
  assert.equal(Date.parse(story.events.at(-1).timestamp), START + 11_000);
});

test('it is not sent if the peer has been heard again, even once', async () => {
  const story = await allUp({ UpThreshold: 3, Peers: peers('a') }, 'a');
  story.silence({ names: ['a'], for: '20s' });
  await story.pass(19);
  await story.pass(10, 'a');
  assert.deepEqual(story.news(), []);
});

test('a silence that runs out during a stop leaves its Down to the first real check', async () => {
  for (const [pinging, expected] of [
    [['a'], []],
    [[], ['50: a is Down']],
  ]) {
    const story = await allUp({ Peers: peers('a') }, 'a');
    story.silence({ names: ['a'], for: '20s' });
    await story.pass(10);
    await story.restart(undefined, 30);
    await story.pass(2);
    await story.pass(10, ...pinging);
    assert.deepEqual(story.timedNews(), expected);
  }
});

test("a target's held Down waits for a probe made at the end of the silence", async () => {
  for (const [isUp, expected] of [
    [false, ['a is Down']],
    [true, []],
  ]) {
    const story = new Story({ Targets: targets('a') });
    story.check('a', true);
    story.silence({ names: ['a'], for: '20s' });
    await story.pass(1);
    story.check('a', false);
    await story.pass(18);
    assert.deepEqual([story.news(), story.node.hurried], [['a is Up'], []]);
    await story.pass(5);
    assert.deepEqual([story.news(), story.node.hurried[0]], [[], 'a']);
    story.check('a', isUp);
    await story.pass(2);
    assert.deepEqual(story.news(), expected);
  }
});

const HOLDS = {
  'under a silence': (story) => story.silence({ names: ['a'], for: '1h' }),
  'behind a dead parent': (story) => story.pass(10),
};
for (const [where, hold] of Object.entries(HOLDS)) {
  const config = (...hosts) => ({
    Webhook: hosts.map((host) => `http://${host}/`),
    Peers: peers({ Name: 'router', Webhook: [] }, { Name: 'a', Depends: 'router' }),
  });
  const alive = where === 'under a silence' ? ['router'] : [];

  test(`a recovery ${where} goes to whoever heard of the outage, and to nobody else`, async () => {
    const story = await allUp(config('old'), 'router', 'a');
    await story.pass(10, 'router');
    await hold(story);
    story.reload(config('old', 'new'));
    await story.pass(5, ...alive);
    await story.pass(3, 'a', ...alive);
    assert.deepEqual([story.told('old'), story.told('new')], [['a up', 'a down', 'a up'], []]);
  });

  test(`an outage that begins and ends ${where} raises nothing, then or later`, async () => {
    const story = await allUp(config('old'), 'router', 'a');
    await hold(story);
    await story.pass(20, ...alive);
    await story.pass(5, 'a', ...alive);
    await story.pass(3700, 'a', 'router');
    assert.deepEqual(story.news(), []);
  });
}

test('changes count towards Flapping, but not inside a silence', async () => {
  for (const [silenced, expected] of [
    ['a', ['a is Down']],
    ['b', ['a is Down', 'a is Up', 'a is Flapping']],
  ]) {
    const story = await allUp({ Peers: peers({ Name: 'a', Flapping: { Changes: 3, Window: '5m' } }, 'b') }, 'a');
    story.silence({ names: [silenced], for: '37s' });
    for (let round = 0; round < 3; round++) {
      await story.pass(8);
      await story.pass(4, 'a');
    }
    await story.pass(10);
    assert.deepEqual(story.news(), expected);
  }
});

const REPAIRS = ['down', 'up-new'].map((RunIf) => ({ Action: 'command', Cmd: RunIf, RunIf, Cooldown: '1h' }));

for (const DownThreshold of [0, 8]) {
  for (const [isBack, expected] of [
    [true, [[], []]],
    [false, [['g is Down'], ['down']]],
  ]) {
    test(`after a silence, a group with the threshold ${DownThreshold} acts on a new check, which ${isBack ? 'passes' : 'fails'}`, async () => {
      const story = new Story({
        Targets: targets({ Name: 'a', Webhook: [] }),
        Groups: [{ Name: 'g', Members: ['a'], InitialState: 'up', DownThreshold, Actions: REPAIRS }],
      });
      story.check('a', true);
      story.silence({ names: ['g'], for: '5s' });
      await story.pass(1);
      story.check('a', false);
      await story.pass(15);
      assert.deepEqual([story.news(), story.ran, story.node.hurried[0]], [[], [], 'a']);
      story.check('a', isBack);
      await story.pass(5);
      assert.deepEqual([story.news(), story.ran.map(({ action }) => action.command)], expected);
    });
  }
}

test("a failure from inside a silence is checked again, though it is confirmed only by a parent's ping after it", async () => {
  const story = await allUp(
    {
      Peers: peers({ Name: 'router', PeerTimeout: '1m' }),
      Targets: targets({ Name: 'a', Depends: 'router', InitialState: 'up' }),
    },
    'router',
  );
  story.silence({ names: ['a'], for: '5s' });
  await story.pass(1);
  story.check('a', false);
  await story.pass(10);
  await story.pass(3, 'router');
  assert.deepEqual([story.news(), story.node.hurried[0]], [[], 'a']);
  story.check('a', false);
  await story.pass(3, 'router');
  assert.deepEqual(story.news(), ['a is Down']);
});
