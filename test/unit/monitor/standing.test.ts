import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { advance, STEADY } from '../../../src/monitor/standing.js';
import { holds } from '../../support/properties.js';
import { peers, Story } from '../../support/story.js';

test('a state changes exactly when the last threshold + 1 checks agree', () => {
  holds(
    fc.array(fc.boolean(), { maxLength: 60, size: 'max' }),
    fc.nat(3),
    fc.nat(3),
    fc.constantFrom('up', 'down', 'unknown'),
    (checks, upThreshold, downThreshold, start) => {
      let [standing, expected] = [STEADY[start], start];
      checks.forEach((isSeen, index) => {
        const needed = (isSeen ? upThreshold : downThreshold) + 1;
        if (index + 1 >= needed && checks.slice(index + 1 - needed, index + 1).every((check) => check === isSeen))
          expected = isSeen ? 'up' : 'down';
        standing = advance(standing, isSeen, { upThreshold, downThreshold });
        assert.equal(standing.settled, expected);
      });
    },
  );
});

test('one contrary check returns to the settled state, which only verbose sends', async () => {
  for (const isVerbose of [false, true]) {
    const story = new Story({ DownThreshold: 3, Peers: peers('a') }, { isVerbose });
    await story.pass(3, 'a');
    story.news();
    await story.pass(4);
    await story.pass(2, 'a');
    assert.deepEqual(story.news(), isVerbose ? ['a is Maybe Down (1 of 3)', 'a is Up'] : []);
  }
});
