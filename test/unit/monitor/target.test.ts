import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Story } from '../../support/story.js';

const TARGETS = {
  DownThreshold: 1,
  Targets: [
    { Name: 'gateway', Destination: '10.0.0.1' },
    { Name: 'site', Destination: '10.0.0.2', Depends: 'gateway', DownThreshold: 0 },
  ],
};

test("a target's failure counts only once its parent has answered since", async () => {
  for (const [isParentUp, expected] of [
    [true, ['site is Down']],
    [false, ['gateway is Down']],
  ]) {
    const story = new Story(TARGETS);
    for (const name of ['gateway', 'gateway', 'site', 'site']) story.check(name, true);
    await story.pass(1);
    story.check('site', false);
    await story.pass(5);
    assert.deepEqual(story.news(), ['gateway is Up', 'site is Up']);
    story.check('gateway', isParentUp);
    story.check('gateway', isParentUp);
    await story.pass(5);
    assert.deepEqual(story.news(), expected);
  }
});

test('a check that spans a freeze is excused, but not for ever', async () => {
  const story = new Story({ Targets: [{ Name: 'a', Destination: '10.0.0.1', DownThreshold: 0, InitialState: 'up' }] });
  for (const expected of [[], [], ['a is Down']]) {
    const startedAt = story.node.pipeline.timeline.now();
    story.node.freeze(5000);
    await story.pass(6);
    story.check('a', false, { startedAt });
    await story.pass(1);
    assert.deepEqual(story.news(), expected);
  }
});
