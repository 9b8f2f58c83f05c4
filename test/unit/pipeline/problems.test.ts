import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ANNOUNCED } from '../../../src/common/problem.js';
import { allUp, PAGERDUTY, peers } from '../../support/story.js';

const QUIET = { PeerTimeout: '100h', Peers: peers('a') };
const NAMES = { kind: 'names', cause: 'It timed out.', remedy: 'Mend it.' };
const [BEGUN, ENDED] = ["lastseen's resolver cannot look up names", "lastseen's resolver can look up names again"];

async function troubled(seconds, config = QUIET, problem = NAMES) {
  const story = await allUp(config, 'a');
  story.node.problems = [problem];
  await story.pass(seconds);
  return story;
}

test('a problem is listed at once, announced once after 30 s, and ended once after 10 s without it', async () => {
  const story = await troubled(1);
  assert.deepEqual([story.problems, story.node.logs.at(-1)], [['names'], 'It timed out. Mend it.']);
  await story.pass(99);
  story.node.problems = [];
  await story.pass(5);
  assert.deepEqual(story.problems, ['names']);
  await story.pass(100);
  assert.deepEqual([story.timedNews(), story.problems], [[`36: ${BEGUN}`, `116: ${ENDED}`], []]);
  const [begun, ended] = story.events.slice(-2);
  assert.deepEqual(
    [begun.kind, begun.problem, begun.newState, begun.detail, ended.newState, ended.incident],
    ['daemon', 'names', 'Cannot Resolve', 'It timed out. Mend it.', 'Resolving', begun.id],
  );
});

test('one that passes sooner raises nothing, and one that keeps coming back is one problem', async () => {
  const story = await troubled(25);
  for (const [calm, rounds, expected] of [
    [15, 5, []],
    [5, 20, [BEGUN]],
  ]) {
    for (let round = 0; round < rounds; round++) {
      story.node.problems = [];
      await story.pass(calm);
      story.node.problems = [NAMES];
      await story.pass(1);
    }
    assert.deepEqual(story.news(), expected);
  }
});

test('a minor one is only listed', async () => {
  const story = await troubled(100, QUIET, { ...NAMES, isMinor: true });
  assert.deepEqual([story.news(), story.problems], [[], ['names']]);
});

test('time spent as a minor one counts neither towards a notice nor against its end', async () => {
  const MINOR = { ...NAMES, isMinor: true };
  const story = await troubled(100, QUIET, MINOR);
  for (const [problem, seconds, expected] of [
    [NAMES, 25, []],
    [NAMES, 10, [BEGUN]],
    [MINOR, 5, []],
    [MINOR, 10, [ENDED]],
  ]) {
    story.node.problems = [problem];
    await story.pass(seconds);
    assert.deepEqual(story.news(), expected);
  }
});

test('a restart neither repeats a problem that it meets again, nor strands one that is over', async () => {
  const story = await troubled(40, { ...QUIET, Webhook: ['http://json/', PAGERDUTY] });
  story.node.problems = [];
  await story.restart();
  await story.pass(20);
  story.node.problems = [NAMES];
  await story.pass(60);
  assert.deepEqual(story.news(), [BEGUN]);
  story.node.problems = [];
  await story.restart();
  await story.pass(31);
  assert.deepEqual(story.news(), [ENDED]);
  const [trigger, resolve, ...more] = story.at('pagerduty');
  assert.deepEqual([resolve.event_action, resolve.dedup_key, more], ['resolve', trigger.dedup_key, []]);
});

test('a silence for everything holds back no problem', async () => {
  const story = await troubled(0);
  story.node.pipeline.silences.add({ id: 's', names: [], tags: [], until: Infinity });
  await story.pass(40);
  assert.deepEqual(story.news(), [BEGUN]);
});

test('no state of a problem can be taken for that of a monitor, and the released ones are kept', () => {
  for (const { states } of Object.values(ANNOUNCED)) assert.doesNotMatch(states.join(), /Up|Down/);
  assert.deepEqual([ANNOUNCED.judging.name, ANNOUNCED.judging.states], ['lastseen', ['Cannot Judge', 'Listening']]);
});
