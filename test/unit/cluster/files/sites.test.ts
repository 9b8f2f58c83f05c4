import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ClusterStory } from '../../../support/cluster-story.js';
import { targets } from '../../../support/story.js';

const ALL_DAY = { Start: '06:00', End: '23:00', TimeZone: 'UTC' };

/** The site's one machine pings from 10.0.0.`site`. */
const fileOf = (site, more) => ({
  Peers: [{ Name: `nas${site}`, Network: `10.0.0.${site}` }],
  Groups: [
    { Name: 'Servers', Members: [`nas${site}`], Tags: [`site${site}`] },
    { Name: 'Site', Members: ['Servers'] },
  ],
  ...more,
});

/** Both sites are heard, and then only the other. */
async function lose(site, ...files) {
  const story = new ClusterStory(...files);
  await story.pass(20, [0], [1]);
  await story.pass(25, ...[0, 1].map((it) => (it === site ? [] : [it])));
  return story;
}

const downsOf = (story, name) => story.states(name).filter((state) => state === 'Down').length;

for (const site of [0, 1]) {
  test(`the outer group of site ${site} is judged, though the other's has inner groups of the same names`, async () => {
    assert.deepEqual((await lose(site, fileOf(0), fileOf(1))).states('Site'), ['Up', 'Up', 'Down']);
  });

  const withWindow = (window) => [0, 1].map((it) => fileOf(it, it === site ? { Maintenance: [window] } : {}));

  test(`a window of site ${site} holds back its own group, and not the other's of that name`, async () => {
    const files = withWindow({ ...ALL_DAY, Tags: `site${site}` });
    const stories = [await lose(site, ...files), await lose(1 - site, ...files)];
    assert.deepEqual(
      stories.map((story) => downsOf(story, 'Servers')),
      [0, 1],
    );
  });

  test(`a window of site ${site} holds back the loss of its own node, and not the other's`, async () => {
    for (const lost of [0, 1]) {
      const story = new ClusterStory(...withWindow(ALL_DAY));
      await story.pass(20, [0], [1]);
      story.nodes[lost].kill();
      await story.pass(30);
      assert.equal(downsOf(story, `n${lost}`), Number(lost !== site));
    }
  });
}

test("the checks of a target that is being removed do not count for another site's at that address", async () => {
  const siteWith = (...names) => ({
    Peers: [{ Name: 'office', Network: '10.0.0.9' }],
    Targets: targets(...names.map((Name) => ({ Name, Period: '1s' }))),
  });
  const story = new ClusterStory(siteWith('east'), siteWith('west'), siteWith('east'));
  await story.pass(10);
  story.edit(0, siteWith());
  await story.pass(5);
  story.reachesTargets = (index) => index !== 1;
  await story.pass(15);
  assert.deepEqual(story.states('west'), ['Up', 'Down']);
});

const uplinkOf = (...lasts) => ({
  Peers: lasts.map((last) => ({ Name: `line${last}`, Network: `10.0.0.${last}` })),
  Groups: [
    { Name: 'Uplink', Members: lasts.map((last) => `line${last}`) },
    { Name: 'Site', Members: ['Uplink'] },
  ],
});

test("a replaced member is in its group, though the other node's file becomes the newest", async () => {
  const story = new ClusterStory(uplinkOf(1, 2), uplinkOf(1, 2));
  await story.pass(15, [1, 2], [1, 2]);
  story.edit(0, uplinkOf(1, 3));
  await story.pass(10, [1, 3], [1, 3]);
  story.edit(1, { ...uplinkOf(1, 2), HistoryRetention: '80d' });
  await story.pass(10, [1, 3], [1, 3]);
  await story.pass(20, [3], [3]);
  assert.deepEqual([story.states('Uplink'), story.states('Site')], [['Up'], ['Up']]);
  await story.pass(25);
  assert.deepEqual([story.states('Uplink'), story.states('Site')], Array(2).fill(['Up', 'Down']));
});

/** Both sites' machines are at 10.0.0.1, and in a group Servers. */
const nasAt = (name, more) => ({
  Peers: [{ Name: name, Network: '10.0.0.1' }],
  Groups: [{ Name: 'Servers', Members: [name] }],
  ...more,
});
const eventsOf = ({ accepted }) => accepted.filter(({ kind }) => kind === 'peer' || kind === 'group');

for (const site of [0, 1]) {
  const onlyOther = [0, 1].map((it) => (it === site ? [] : [1]));

  test(`a rename at site ${site} keeps its outage, beside the other's machine at that address`, async () => {
    const story = new ClusterStory(nasAt('nas0'), nasAt('nas1'));
    await story.pass(20, [1], [1]);
    await story.pass(20, ...onlyOther);
    const [down, before] = [story.accepted.find(({ reason }) => reason === 'down'), eventsOf(story).length];
    for (const name of ['storage', 'files']) {
      story.edit(site, nasAt(name));
      await story.pass(20, ...onlyOther);
    }
    assert.deepEqual(eventsOf(story).slice(before), []);
    await story.pass(10, [1], [1]);
    assert.equal(story.accepted.find(({ name }) => name === 'files').incident, down.incident);
  });

  for (const edit of ['edit', 'restart'])
    test(`what a node's ${edit} adds without the database does not take over the outage of site ${site}`, async () => {
      const files = [0, 1].map((it) => (it === site ? nasAt('nas') : { Peers: [{ Name: 'a', Network: '10.0.0.9' }] }));
      const story = new ClusterStory(...files);
      await story.pass(20, [1, 9], [1, 9]);
      const pings = onlyOther.map((lasts) => lasts.flatMap((last) => [last, 9]));
      await story.pass(20, ...pings);
      story.hasDatabase = (index) => index === site;
      await story.pass(20, ...pings);
      const file = nasAt('new', { Peers: [...files[1 - site].Peers, ...nasAt('new').Peers] });
      story[edit](1 - site, file);
      await story.pass(30, ...pings);
      story.hasDatabase = () => true;
      await story.pass(30, ...pings);
      assert.deepEqual([story.states('nas'), story.states('new')], [['Up', 'Down'], ['Up']]);
      assert.deepEqual(
        eventsOf(story).filter(({ reason, incident }) => incident && reason !== 'down'),
        [],
      );
    });
}

test("the checks of a target that is being renamed do not count for another site's at that address", async () => {
  const siteWith = (Name, more) => ({ Targets: targets({ Name, Period: '1s' }), ...more });
  const story = new ClusterStory(siteWith('east'), siteWith('west'), siteWith('east'));
  await story.pass(10);
  story.edit(0, siteWith('eastern'));
  await story.pass(5);
  story.edit(1, siteWith('west', { HistoryRetention: '80d' }));
  await story.pass(5);
  story.reachesTargets = (index) => index !== 1;
  await story.pass(15);
  assert.deepEqual(story.states('west'), ['Up', 'Down']);
});

for (const remover of [0, 1])
  for (const way of ['while both are stopped', 'without the database']) {
    test(`a peer that one site adds ${way} is not the one that n${remover} has removed at that address`, async () => {
      const withPeers = (...names) => ({
        Peers: [{ Name: 'keep', Network: '10.0.0.9' }, ...names.map((Name) => ({ Name, Network: '10.0.0.1' }))],
      });
      const bySite = (ofRemover, ofAdder) => (remover === 0 ? [ofRemover, ofAdder] : [ofAdder, ofRemover]);
      const story = new ClusterStory(...bySite(withPeers('old'), withPeers()));
      await story.pass(15, ...bySite([1, 9], [9]));
      await story.pass(15, [9], [9]);
      story.nodes[remover].silence(['old'], [], 3_600_000);
      await story.pass(5, [9], [9]);

      const edited = bySite(withPeers(), withPeers('new'));
      if (way === 'without the database') {
        story.hasDatabase = () => false;
        await story.pass(12, [9], [9]);
        edited.forEach((file, node) => story.edit(node, file));
        await story.pass(12, ...bySite([9], [1, 9]));
        story.hasDatabase = () => true;
      } else edited.forEach((file, node) => story.restart(node, file));
      await story.pass(25, ...bySite([9], [1, 9]));
      await story.pass(20, [9], [9]);
      assert.equal(story.states('new').at(-1), 'Down');
      assert.deepEqual(story.states('old'), ['Up', 'Down', 'Unknown']);
    });
  }

for (const editor of [0, 1])
  for (const other of ['running', 'lost'])
    test(`a group that n${editor} renames with a member keeps its incident while the other node, whose file differs, is ${other}`, async () => {
      const fileWith = (suffix, ...more) => ({
        Peers: [{ Name: `a${suffix}`, Network: '10.0.0.1' }, { Name: 'b', Network: '10.0.0.2' }, ...more],
        Groups: [
          { Name: `Both${suffix}`, Members: [`a${suffix}`, 'b'] },
          { Name: `Site${suffix}`, Members: [`Both${suffix}`] },
        ],
      });
      const own = { Name: 'own', Network: '10.0.0.3' };
      const story = new ClusterStory(...[0, 1].map((node) => (node === editor ? fileWith('') : fileWith('', own))));
      await story.pass(20, [1, 2, 3], [1, 2, 3]);
      await story.pass(20, [3], [3]);
      if (other === 'lost') story.nodes[1 - editor].kill();
      await story.pass(20, [3], [3]);
      story.edit(editor, fileWith('x'));
      await story.pass(20, [3], [3]);
      await story.pass(20, [1, 2, 3], [1, 2, 3]);
      for (const name of ['Both', 'Site'])
        assert.deepEqual([story.states(name), story.states(`${name}x`)], [['Up', 'Down'], ['Up']]);
    });
