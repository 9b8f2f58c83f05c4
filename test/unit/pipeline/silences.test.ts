import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, EDITS, peers, Story } from '../../support/story.js';

test('a silence survives a restart, and at its end only what still differs is sent', async () => {
  const story = new Story({ Peers: peers({ Name: 'dead', Tags: 'site' }, { Name: 'blip', Tags: 'site' }, 'other') });
  await story.pass(3, 'dead', 'blip', 'other');
  story.news();
  story.silence({ tags: ['site'], for: '1m' });
  await story.pass(20);
  story.node.crash();
  story.node.start();
  await story.pass(39, 'blip');
  assert.deepEqual(story.news(), ['other is Down']);
  await story.pass(3, 'blip');
  assert.deepEqual(story.news(), ['dead is Down']);
  assert.match(story.events.at(-1).text, /was previously Up and is now Down \(this happened at/);
  assert.equal(story.history(100)[1].outageCount, 1);
});

test('a maintenance window holds back what it selects', async () => {
  const story = new Story({
    Maintenance: [{ Monitors: 'a', Start: '12:00', End: '12:01', TimeZone: 'UTC' }],
    Peers: peers('a', 'b'),
  });
  await story.pass(59, 'a', 'b');
  assert.deepEqual(story.news(), ['b is Up']);
  await story.pass(2, 'a', 'b');
  assert.deepEqual(story.news(), ['a is Up']);
});

test('a new peer that comes and goes inside a silence is reported at its end', async () => {
  const story = new Story({ Peers: peers('a') });
  story.silence({ names: ['a'], for: '20s' });
  await story.pass(3, 'a');
  await story.pass(30);
  assert.deepEqual(story.news(), ['a is Down']);
});

for (const how of EDITS) {
  test(`a silence follows a monitor through two renames by ${how}, and ends on time`, async () => {
    const story = await allUp({ Peers: peers('first') }, 'first');
    story.silence({ names: ['first'], for: '1m' });
    await story.edit(how, { Peers: peers('second') });
    await story.edit(how, { Peers: peers('third') });
    await story.restart();
    await story.pass(70);
    assert.deepEqual(story.timedNews(), ['66: third is Down']);
  });

  test(`a silence that follows a rename by ${how} covers no other monitor of the new name, or later of the old`, async () => {
    const story = await allUp({ Peers: peers('a', 'b') }, 'a', 'b');
    story.silence({ names: ['a'], for: '1h' });
    await story.edit(how, { Peers: peers('b', { Name: 'b', Tags: 'other' }) });
    await story.edit(how, { Peers: peers('b', { Name: 'b', Tags: 'other' }, { Name: 'a', InitialState: 'up' }) });
    await story.pass(10);
    assert.deepEqual(
      story.events
        .slice(2)
        .map(({ name, tags }) => [name, ...tags])
        .sort(),
      [['a'], ['b', 'other']],
    );
  });

  test(`a silence by tag covers whoever has the tag after a ${how}`, async () => {
    const story = await allUp({ Peers: peers({ Name: 'a', Tags: 'site' }, 'b') }, 'a', 'b');
    story.silence({ tags: ['site'], for: '1h' });
    await story.edit(how, { Peers: peers('a', { Name: 'b', Tags: 'site' }) });
    await story.pass(10);
    assert.deepEqual(story.news(), ['a is Down']);
  });
}

test('when names move up by one, a silence moves with its monitor alone', async () => {
  const story = await allUp({ Peers: peers('cam1', 'cam2') }, 'cam1', 'cam2');
  story.silence({ names: ['cam2'], for: '1h' });
  story.reload({ Peers: peers('cam2', 'cam3') });
  await story.pass(10);
  assert.deepEqual(story.news(), ['cam2 is Down']);
});
