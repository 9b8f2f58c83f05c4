import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, EDITS, peers, Story, targets } from '../../support/story.js';

const fileWith = (Paused) => ({ Peers: peers({ Name: 'a', Paused }) });

for (const how of EDITS) {
  test(`a peer that is paused by ${how} raises nothing, keeps its history, and has a whole timeout afterwards`, async () => {
    const story = await allUp(fileWith(false), 'a');
    await story.edit(how, fileWith(true));
    await story.pass(60);
    const [{ upSeconds, downSeconds }] = story.history(100);
    assert.ok(upSeconds > 3 && upSeconds < 8 && downSeconds === 0, `${upSeconds} s up, ${downSeconds} s down`);
    await story.edit(how, fileWith(false));
    await story.pass(3);
    assert.deepEqual(story.news(), []);
    await story.pass(5);
    assert.deepEqual(story.news(), ['a is Down']);
  });

  test(`pausing by ${how} ends an open incident, and resuming opens it again if the outage goes on`, async () => {
    const story = await allUp(fileWith(false), 'a');
    await story.pass(10);
    await story.edit(how, fileWith(true));
    await story.pass(20);
    assert.match(story.events.at(-1).text, /it was paused/);
    await story.edit(how, fileWith(false));
    await story.pass(10);
    assert.deepEqual(story.told('receiver.test'), ['a up', 'a down', 'a removed', 'a down']);
  });

  test(`a peer that recovered while it was paused by ${how} is not reported Down again`, async () => {
    const story = await allUp(fileWith(false), 'a');
    await story.pass(10);
    await story.edit(how, fileWith(true));
    await story.pass(20, 'a');
    await story.edit(how, fileWith(false));
    await story.pass(10, 'a');
    assert.deepEqual(story.told('receiver.test'), ['a up', 'a down', 'a removed', 'a up']);
  });
}

test("a paused parent hides no child, which depends on that one's parent", async () => {
  const Peers = peers('gw', { Name: 'switch', Depends: 'gw', Paused: true }, { Name: 'pc', Depends: 'switch' });
  const story = await allUp({ Peers }, 'gw', 'pc');
  await story.pass(15);
  assert.deepEqual(story.news(), ['gw is Down']);
  await story.pass(15, 'gw');
  assert.deepEqual(story.news(), ['gw is Up', 'pc is Down']);
});

test('a group is judged by its other members, and is paused when all are', async () => {
  const Groups = [
    { Name: 'both', Members: ['a', 'b'] },
    { Name: 'only', Members: 'b' },
  ];
  const story = await allUp({ Peers: peers('a', { Name: 'b', Paused: true }), Groups }, 'a');
  await story.pass(15);
  assert.deepEqual(story.news(), ['a is Down', 'both is Down']);
});

test('a check that ends after its target was paused counts for nothing, and no action runs', async () => {
  const Actions = [{ Action: 'command', Cmd: 'true' }];
  const story = new Story({ Targets: targets({ Name: 't', Paused: true, Actions }) });
  story.check('t', false);
  await story.pass(5);
  assert.deepEqual([story.news(), story.ran], [[], []]);
});

for (const how of EDITS)
  test(`a peer that starts paused, pings and dies is reported once ${how} resumes it, unlike one that never pinged`, async () => {
    const both = (Paused) => ({ Peers: peers({ Name: 'a', Paused }, { Name: 'b', Paused }) });
    const story = new Story(both(true));
    await story.pass(5);
    await story.pass(5, 'a');
    await story.pass(10);
    await story.edit(how, both(false));
    await story.pass(10);
    assert.deepEqual(story.told('receiver.test'), ['a down']);
  });
