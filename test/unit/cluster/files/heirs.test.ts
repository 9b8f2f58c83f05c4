import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ClusterStory } from '../../../support/cluster-story.js';

const fileWith = (Name) => ({ Peers: [{ Name, Network: '10.0.0.1' }] });
const said = ({ accepted }) => accepted.map(({ name, newState }) => `${name} ${newState}`);

for (const hearer of [0, 1]) {
  const pings = [0, 1].map((node) => (node === hearer ? [1] : []));
  const names = [0, 1].map((node) => (node === hearer ? 'Camera' : 'Cam'));

  for (const [order, pause] of [
    [[0, 1], 5],
    [[1, 0], 5],
    [[0, 1], 0],
  ]) {
    const situation = `n${hearer} hears it, and n${order[0]} is edited ${pause} s before the other`;
    const misspell = async (story, ...meanwhile) => {
      story.edit(order[0], fileWith(names[order[0]]));
      await story.pass(pause, ...meanwhile);
      story.edit(order[1], fileWith(names[order[1]]));
    };

    test(`of two new names, the one that is heard has the incident: ${situation}`, async () => {
      const story = new ClusterStory(fileWith('cam'), fileWith('cam'));
      await story.pass(15, ...pings);
      await story.pass(20);
      await misspell(story);
      await story.pass(20);
      await story.pass(20, ...pings);
      assert.deepEqual(said(story), ['cam Up', 'cam Down', 'Camera Up']);
      assert.equal(story.accepted[2].incident, story.accepted[1].incident);
    });

    test(`two new names for a healthy peer raise nothing: ${situation}`, async () => {
      const story = new ClusterStory(fileWith('cam'), fileWith('cam'));
      await story.pass(15, ...pings);
      await misspell(story, ...pings);
      await story.pass(700, ...pings);
      assert.deepEqual(said(story), ['cam Up']);
      await story.pass(30);
      assert.deepEqual(said(story), ['cam Up', 'Camera Down']);
    });
  }
}
