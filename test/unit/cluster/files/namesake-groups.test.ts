import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ClusterStory } from '../../../support/cluster-story.js';

/** Each site has an Uplink in a Site, of machines that are named after the site and ping from 10.0.0.`last`. */
const fileOf = (site, lasts, more) => ({
  Peers: lasts.map((last) => ({ Name: `line${last} at ${site}`, Network: `10.0.0.${last}` })),
  Groups: [
    { Name: 'Uplink', Members: lasts.map((last) => `line${last} at ${site}`), Tags: [`site${site}`] },
    { Name: 'Site', Members: ['Uplink'], Tags: [`site${site}`] },
  ],
  ...more,
});

/** Every event of a site's two groups, notices of removal included. */
const toldOf = (story, site) =>
  ['Uplink', 'Site'].map((group) =>
    story.accepted
      .filter(({ name, tags }) => name === group && tags.includes(`site${site}`))
      .map(({ newState }) => newState),
  );

function assertOnlyDown(story, lost) {
  assert.deepEqual(toldOf(story, lost), Array(2).fill(['Up', 'Down']));
  assert.deepEqual(toldOf(story, 1 - lost), Array(2).fill(['Up']));
}

for (const lost of [0, 1]) {
  const withoutLost = (...pings) => pings.map((lasts, site) => (site === lost ? [] : lasts));

  test(`two sites with one address plan keep their own groups' states, with site ${lost} out`, async () => {
    const story = new ClusterStory(fileOf(0, [1]), fileOf(1, [1]));
    await story.pass(20, [1], [1]);
    for (const [edits, site] of [0, 1, 0].entries()) {
      await story.pass(25, ...withoutLost([1], [1]));
      story.edit(site, fileOf(site, [1], { HistoryRetention: `${50 + edits}d` }));
    }
    await story.pass(25, ...withoutLost([1], [1]));
    assertOnlyDown(story, lost);
  });

  for (const order of [
    [0, 1],
    [1, 0],
  ])
    test(`groups that get new members together, in the order ${order}, keep them too, with site ${lost} out`, async () => {
      const story = new ClusterStory(fileOf(0, [1]), fileOf(1, [2]));
      await story.pass(20, [1], [2]);
      await story.pass(25, ...withoutLost([1], [2]));
      for (const site of order) story.edit(site, fileOf(site, [site + 1, site + 3]));
      await story.pass(40, ...withoutLost([1, 3], [2, 4]));
      assertOnlyDown(story, lost);
    });

  test(`two single receivers become a cluster without a word of their groups, with site ${lost} out`, async () => {
    const story = new ClusterStory();
    for (const site of [0, 1]) story.startSingle(site, fileOf(site, [1]));
    await story.pass(20, [1], [1]);
    for (const site of [0, 1]) {
      await story.pass(25, ...withoutLost([1], [1]));
      await story.addToCluster(site, fileOf(site, [1]));
    }
    await story.pass(40, ...withoutLost([1], [1]));
    assertOnlyDown(story, lost);
    await story.pass(20, [1], [1]);
    assert.deepEqual(toldOf(story, lost), Array(2).fill(['Up', 'Down', 'Up']));
  });
}
