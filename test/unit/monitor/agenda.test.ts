import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Agenda, WHEN_WOKEN } from '../../../src/monitor/agenda.js';
import { allUp, peers, targets } from '../../support/story.js';

/** Notes the name of each of these monitors as a cycle looks at it. */
function watchLooks(story, names) {
  const looks = [];
  for (const name of names) {
    const monitor = story.node.monitor(name);
    const look = monitor.look.bind(monitor);
    monitor.look = (...args) => (looks.push(name), look(...args));
  }
  return looks;
}

test('a cycle looks at no monitor that is steadily Up or Down', async () => {
  const config = { Peers: peers('up', 'down'), Targets: targets('target') };
  const story = await allUp(config, 'up', 'down');
  story.check('target', true);
  await story.pass(10, 'up');
  const looks = watchLooks(story, ['up', 'down', 'target']);
  await story.pass(100, 'up');
  assert.deepEqual(looks, []);
});

test('it looks at one that falls silent or returns, and only until that is settled', async () => {
  const story = await allUp({ PeerTimeout: '20s', Peers: peers('steady', 'a') }, 'steady', 'a');
  const looks = watchLooks(story, ['steady', 'a']);
  await story.pass(60, 'steady');
  // At half its timeout, at its timeout, and for its DownThreshold.
  assert.deepEqual([looks.splice(0), story.news()], [['a', 'a', 'a'], ['a is Down']]);
  await story.pass(60, 'steady', 'a');
  assert.deepEqual([looks, story.news()], [['a', 'a'], ['a is Up']]);
});

test('a monitor is due at its time, after its silence, or when it is heard, and not just before', () => {
  const agenda = new Agenda(4);
  const due = (now, heardAt) => [0, 1, 2, 3].filter((index) => agenda.isDue(index, now, heardAt));
  assert.deepEqual(due(0, 0), [0, 1, 2, 3]);
  [{ at: 100 }, { ifSilentFor: 50 }, { ifHeardAfter: 60 }, WHEN_WOKEN].forEach((look, at) => {
    agenda.tickOff(at);
    agenda.plan(at, look);
  });
  assert.deepEqual([due(99, 60), due(100, 60), due(99, 49), due(99, 61), due(99, -Infinity)], [[], [0], [1], [2], [1]]);
  agenda.wakeBy(0, 200);
  agenda.wake(3);
  agenda.plan(3, WHEN_WOKEN);
  assert.deepEqual(due(100, 60), [0, 3]);
});
