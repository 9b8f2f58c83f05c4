import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, EDITS, peers, Story } from '../../support/story.js';
import { START } from '../../support/virtual-time.js';

test('HTTP targets on one host keep their own states when they swap places', async () => {
  const Targets = ['good', 'bad'].map((path) => ({ Url: `http://host/${path}`, UpThreshold: 0 }));
  const story = new Story({ Targets });
  story.check('host', true);
  story.reload({ Targets: Targets.toReversed() });
  assert.deepEqual(
    story.node.pipeline.fleet.monitors.map(({ standing }) => standing.settled),
    ['unknown', 'up'],
  );
});

test('monitors keep their state when the file is reordered or edited, duplicate names included', async () => {
  const [twinUp, twinDown, moved, renamed] = peers('twin', 'twin', 'moved', 'renamed');
  const edited = [
    { ...renamed, Name: 'new name' },
    { Name: 'added', Network: '10.9.9.9' },
    twinDown,
    { ...moved, Network: '10.8.8.8' },
    twinUp,
  ];
  for (const isRestart of [false, true]) {
    const story = await allUp({ Peers: [twinUp, twinDown, moved, renamed] }, 'twin', 'moved', 'renamed');
    if (isRestart) story.node.stop();
    story.reload({ Peers: edited });
    if (isRestart) story.node.start();
    assert.deepEqual(
      story.node.pipeline.fleet.monitors.map(({ standing }) => standing.settled),
      ['up', 'down', 'down', 'up', 'up'],
    );
    await story.pass(2);
    assert.deepEqual(story.news(), []);
  }
});

test('a reload gives a fresh timeout to a peer whose timeout it shortens, and to no other', async () => {
  const story = await allUp({ Peers: peers({ Name: 'a', PeerTimeout: '1m' }, 'b') }, 'a', 'b');
  await story.pass(4);
  story.reload({ Peers: peers('a', 'b') });
  await story.pass(3);
  assert.deepEqual(story.news(), ['b is Down']);
});

const KEPT = { Name: 'kept', Network: '10.9.9.9' };
const outagesOf = (story, name) =>
  story
    .history(3600)
    .find((monitor) => monitor.name === name)
    .outages.map(({ end }) => (end ? 'over' : 'open'));

/** "a" has had one outage and is in its second when it leaves the file, for that many seconds. */
async function leave(how, seconds, more) {
  const story = await allUp({ ...more, Peers: [...peers('a'), KEPT] }, 'a');
  await story.pass(10);
  await story.pass(3, 'a');
  await story.pass(10);
  await story.edit(how, { ...more, Peers: [KEPT] });
  await story.pass(seconds);
  story.news();
  return story;
}

for (const how of EDITS) {
  test(`a monitor that a ${how} puts back resumes its state and history`, async () => {
    const story = await leave(how, 200, { HistoryRetention: '5m' });
    await story.edit(how, { HistoryRetention: '5m', Peers: [...peers('a'), KEPT] });
    await story.pass(10);
    assert.deepEqual([story.news(), outagesOf(story, 'a')], [['a is Down'], ['over', 'open']]);
    assert.equal(Date.parse(story.events.at(-1).lastSeen), START + 18_500);
  });

  test(`after HistoryRetention, a monitor that a ${how} puts back is new, and its rows are gone`, async () => {
    const story = await leave(how, 700, { HistoryRetention: '5m' });
    assert.deepEqual(story.node.disk.rows('SELECT * FROM transitions WHERE monitor = 1'), []);
    await story.edit(how, { HistoryRetention: '5m', Peers: [...peers('a'), KEPT] });
    await story.pass(10);
    assert.deepEqual([story.news(), story.node.monitor('a').id], [[], 3]);
  });

  test(`a monitor that a ${how} adds at a removed one's address inherits nothing`, async () => {
    const story = await leave(how, 10);
    await story.edit(how, { Peers: [...peers('stranger'), KEPT] });
    await story.pass(2);
    await story.pass(10, 'stranger');
    assert.deepEqual([story.news(), outagesOf(story, 'stranger')], [['stranger is Up'], []]);
  });

  test(`an Up peer that a ${how} puts back gets a whole timeout, and is reported if it died meanwhile`, async () => {
    const story = await allUp({ Peers: [...peers('live', 'dead'), KEPT] }, 'live', 'dead');
    await story.edit(how, { Peers: [KEPT] });
    await story.pass(60);
    await story.edit(how, { Peers: [...peers('live', 'dead'), KEPT] });
    await story.pass(3);
    assert.deepEqual(story.news(), []);
    await story.pass(3, 'live');
    assert.deepEqual(story.news(), ['dead is Down']);
  });
}
