import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, peers } from '../../support/story.js';

const CANNOT = ['lastseen cannot judge its peers'];
const LAPSES = {
  frozen: (story, span) => story.node.freeze(span),
  suspended: (story, span) => story.node.freeze(span, { isSuspend: true }),
  dropping(story, span) {
    for (let at = 0; at < span; at += 250) story.time.after(at, () => story.node.drops++);
  },
};

for (const [lapse, lost, listened, expected] of [
  ['frozen', 2000, 100, CANNOT],
  ['frozen', 60_000, 8000, CANNOT],
  ['suspended', 30_000, 2000, CANNOT],
  ['dropping', 1, 1200, CANNOT],
  ['dropping', 5000, 2000, CANNOT],
  ['frozen', 2000, 8000, []],
  ['dropping', 1, 10_000, []],
  ['suspended', 3600_000, 900_000, []],
]) {
  test(`${lapse} for ${lost} ms in every ${lost + listened}, it ${expected.length ? 'says once that it cannot' : 'can'} judge`, async () => {
    const story = await allUp({ PeerTimeout: '100h', Peers: peers('a') }, 'a');
    for (let round = 0; round < (lost < 3600_000 ? 20 : 2); round++) {
      LAPSES[lapse](story, lost);
      await story.time.advance(lost + listened);
    }
    assert.deepEqual([story.news(), story.node.pipeline.health.canJudge], [expected, expected.length === 0]);
    await story.pass(61);
    assert.deepEqual(
      story.news(),
      expected.map(() => 'lastseen can judge its peers again'),
    );
    assert.deepEqual([story.node.pipeline.health.canJudge, story.problems], [true, []]);
  });
}

test('freezes that leave it able to judge are listed, without a notice', async () => {
  const story = await allUp({ PeerTimeout: '100h', Peers: peers('a') }, 'a');
  for (let round = 0; round < 6; round++) {
    story.node.freeze(2000);
    await story.pass(8);
  }
  assert.deepEqual([story.news(), story.problems], [[], ['judging']]);
});

test('a hiccup long before a flood neither ends it early nor draws it out', async () => {
  const story = await allUp({ PeerTimeout: '100h', Peers: peers('a') }, 'a');
  LAPSES.dropping(story, 1);
  await story.pass(60);
  LAPSES.dropping(story, 30_000);
  await story.pass(40);
  assert.deepEqual(story.timedNews(), [`70: ${CANNOT}`, '101: lastseen can judge its peers again']);
});
