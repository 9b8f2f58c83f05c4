import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ALERTMANAGER, peers, Story } from '../../support/story.js';
import { START } from '../../support/virtual-time.js';

for (const lead of [200, 1400, 45_000, 7_200_000, -900, -7_200_000]) {
  test(`an alert fires and ends at an Alertmanager whose clock is ${lead} ms behind`, async () => {
    const story = new Story({ Webhook: ALERTMANAGER, Peers: peers({ Name: 'a', InitialState: 'up' }) });
    const theirTime = () => START + story.time.now - lead;
    let endsAt = 0;
    story.answerHead = () => ({ status: 200, headers: { date: new Date(theirTime()).toUTCString() } });
    story.answer = ({ body }) => {
      const [start, end] = ['startsAt', 'endsAt'].map((key) => Date.parse(JSON.parse(body)[0][key]));
      assert.ok(start <= end && end > theirTime() - 60_000, 'it has not expired long ago');
      // An end that has yet to come never shortens an alert.
      endsAt = end <= theirTime() ? end : Math.max(endsAt, end);
      return story.answerHead();
    };
    await story.pass(10);
    assert.ok(endsAt > theirTime() + 1_800_000);
    story.node.crash();
    story.node.start();
    await story.pass(4, 'a');
    assert.ok(endsAt < theirTime());
  });
}
