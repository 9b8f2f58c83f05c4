import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, peers, Story } from '../../support/story.js';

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
