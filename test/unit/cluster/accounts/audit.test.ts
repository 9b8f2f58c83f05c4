import assert from 'node:assert/strict';
import { test } from 'node:test';
import { changesSince } from '../../../../src/store/history.js';
import { ClusterStory } from '../../../support/cluster-story.js';
import { BASE, targets } from '../../../support/story.js';

const KEEP = { Name: 'keep', Network: '10.0.0.9' };
const fileOf = (...peers) => ({ Peers: [KEEP, ...peers.map(([Name, last]) => ({ Name, Network: `10.0.0.${last}` }))] });

/** The names of the incidents that a receiver has open, if it ignores a repeated id. */
function openAt({ accepted }) {
  const [seen, open] = [new Set(), new Map()];
  for (const { id, incident, reason, name, kind } of accepted) {
    if (seen.has(id) || kind !== 'peer') continue;
    seen.add(id);
    if (reason === 'down') open.set(incident, name);
    else if (reason !== 'reminder') open.delete(incident);
  }
  return [...open.values()];
}

const TWO_EDITS = {
  'renamed and then moved': [fileOf(['b', 1]), fileOf(['b', 2])],
  'moved and then renamed': [fileOf(['a', 2]), fileOf(['b', 2])],
  'renamed, and its name reused': [fileOf(['b', 1]), fileOf(['b', 1], ['a', 3])],
  'removed and put back': [fileOf(), fileOf(['a', 1])],
};

for (const [edits, [first, second]] of Object.entries(TWO_EDITS))
  for (const hearers of [[0], [1], [0, 1]])
    for (const dies of ['before', 'during'])
      for (const [editor, how] of [
        [0, 'edit'],
        [1, 'edit'],
        [1, 'restart'],
      ])
        test(`a peer of ${hearers} that dies ${dies} the database's absence, and is ${edits} by ${how} at n${editor}, has one incident`, async () => {
          const story = new ClusterStory(fileOf(['a', 1]), fileOf(['a', 1]));
          const pass = (seconds, ...lasts) =>
            story.pass(seconds, ...[0, 1].map((node) => [9, 3, ...(hearers.includes(node) ? lasts : [])]));
          const alive = dies === 'before' ? [] : [1, 2];
          await pass(10, 1);
          await pass(12, ...alive);
          story.hasDatabase = () => false;
          await pass(10, ...alive);
          for (const file of [first, second]) {
            story[how](editor, file);
            await pass(how === 'edit' ? 4 : 12, ...alive);
          }
          await pass(15);
          story.edit(1 - editor, second);
          await pass(6);
          story.hasDatabase = () => true;
          await pass(40);
          assert.equal(openAt(story).length, 1);
          await pass(10, 1, 2);
          assert.deepEqual(openAt(story), []);
        });

test('monitors that nodes add in different orders without the database have one incident each', async () => {
  const story = new ClusterStory(fileOf(), fileOf());
  await story.pass(10, [9], [9]);
  story.hasDatabase = () => false;
  await story.pass(10, [9], [9]);
  story.edit(0, fileOf(['b', 2]));
  await story.pass(2, [9], [9]);
  for (const node of [0, 1]) story.edit(node, fileOf(['a', 1], ['b', 2]));
  await story.pass(8, [9, 1, 2], [9, 1, 2]);
  await story.pass(20, [9], [9]);
  story.hasDatabase = () => true;
  await story.pass(20, [9], [9]);
  assert.deepEqual([story.states('a'), story.states('b')], Array(2).fill(['Up', 'Down']));
});

for (const dies of ['before', 'after'])
  test(`a site's peer that dies ${dies} both sites rename theirs without the database has an open incident`, async () => {
    const story = new ClusterStory(fileOf(['router', 1]), fileOf(['router', 1]));
    await story.pass(10, [9, 1], [9, 1]);
    const west = dies === 'before' ? [9] : [9, 1];
    await story.pass(10, [9, 1], west);
    story.hasDatabase = (node) => node === 0;
    await story.pass(15, [9, 1], west);
    ['east', 'west'].forEach((name, node) => story.edit(node, fileOf([name, 1])));
    await story.pass(5, [9, 1], west);
    await story.pass(20, [9, 1], [9]);
    story.hasDatabase = () => true;
    await story.pass(30, [9, 1], [9]);
    assert.deepEqual([openAt(story), story.states('east')], [['west'], []]);
    await story.pass(10, [9, 1], [9, 1]);
    assert.deepEqual(openAt(story), []);
  });

test('a webhook that a node adds without the database keeps the incident that it is told of', async () => {
  const story = new ClusterStory(fileOf(['a', 1]), fileOf(['a', 1]));
  await story.pass(10, [9, 1], [9, 1]);
  await story.pass(10, [9], [9]);
  story.hasDatabase = () => false;
  await story.pass(10, [9], [9]);
  story.edit(1, { ...fileOf(['a', 1]), Webhook: [BASE.Webhook, 'http://second.test/'] });
  await story.pass(20, [9], [9]);
  story.hasDatabase = () => true;
  await story.pass(30, [9], [9]);
  await story.pass(30, [9, 1], [9, 1]);
  const told = story.accepted.filter(({ name, url }) => name === 'a' && url.includes('second'));
  assert.deepEqual(
    told.map(({ reason }) => reason),
    ['down', 'down', 'up'],
  );
});

test("an incident that a lone node opens at its own site's webhook is ended there", async () => {
  const story = new ClusterStory(fileOf(['a', 1]), fileOf(['a', 1]));
  await story.pass(10, [9, 1], [9, 1]);
  story.edit(1, { ...fileOf(['a', 1]), Webhook: 'http://second.test/' });
  await story.pass(20, [9], [9]);
  story.hasDatabase = () => false;
  await story.pass(20, [9], [9]);
  story.hasDatabase = () => true;
  await story.pass(40, [9], [9]);
  const told = story.accepted.filter(({ name, url }) => name === 'a' && url === BASE.Webhook);
  assert.deepEqual(
    told.map(({ reason }) => reason),
    ['up', 'down', 'removed'],
  );
});

for (const format of [{}, { Format: 'pagerduty', RoutingKey: 'key' }])
  test(`a receiver that two nodes know by two names keeps a ${format.Format ?? 'json'} incident that both opened`, async () => {
    const files = ['localhost', 'receiver.test'].map((host) => ({
      ...fileOf(['a', 1]),
      Webhook: { Url: `http://${host}/hook`, ...format },
    }));
    const story = new ClusterStory(...files);
    await story.pass(10, [9, 1], [9, 1]);
    story.hasDatabase = () => false;
    await story.pass(30, [9], [9]);
    story.hasDatabase = () => true;
    await story.pass(70, [9], [9]);
    const told = story.accepted.filter((event) => /"(name|summary)":"a\b/.test(JSON.stringify(event)));
    assert.match(told.map((event) => event.event_action ?? event.reason).join(), /(removed,down|resolve,trigger)$/);
  });

test('a webhook that only the other node has gets the recovery that a lone node has seen', async () => {
  const story = new ClusterStory(fileOf(['a', 1]), fileOf(['a', 1]));
  await story.pass(10, [9, 1], [9]);
  story.edit(1, { ...fileOf(['a', 1]), Webhook: [BASE.Webhook, 'http://second.test/'] });
  await story.pass(20, [9], [9]);
  story.hasDatabase = () => false;
  await story.pass(10, [9], [9]);
  await story.pass(20, [9, 1], [9]);
  story.hasDatabase = () => true;
  await story.pass(40, [9, 1], [9]);
  const told = story.accepted.filter(({ name, url }) => name === 'a' && url.includes('second'));
  assert.deepEqual(
    told.map(({ reason }) => reason),
    ['down', 'up'],
  );
});

test("an incident that a lone node opens through PagerDuty's old host is resolved through the new one", async () => {
  const fileWith = (host) => ({
    ...fileOf(['a', 1]),
    Webhook: { Url: `http://${host}/`, Format: 'pagerduty', RoutingKey: 'key' },
  });
  const story = new ClusterStory(fileWith('old'), fileWith('old'));
  await story.pass(10, [9, 1], [9, 1]);
  story.edit(1, fileWith('new'));
  await story.pass(20, [9], [9]);
  story.hasDatabase = () => false;
  await story.pass(25, [9], [9]);
  story.refusing = ['http://old/'];
  await story.pass(15, [9, 1], [9, 1]);
  story.hasDatabase = () => true;
  await story.pass(90, [9, 1], [9, 1]);
  const ofPeer = story.accepted.filter(({ payload }) => payload?.summary.startsWith('a is down'));
  const lastActions = new Map(story.accepted.map(({ dedup_key, event_action }) => [dedup_key, event_action]));
  assert.deepEqual(
    ofPeer.map(({ dedup_key }) => lastActions.get(dedup_key)),
    ['resolve', 'resolve'],
  );
});

/** West's file is the newest. `a` is Down when west loses the database, and recovers some seconds before its return. */
async function loseWest(east, west, seconds, answerTakes = 5) {
  const fileWith = (Webhook) => ({ Webhook, Targets: targets({ Name: 'a', Period: '1s' }) });
  const story = new ClusterStory(fileWith(east), fileWith(east));
  await story.pass(5);
  story.edit(1, fileWith(west));
  await story.pass(30);
  Object.assign(story, { answerTakes, reachesTargets: () => false });
  await story.pass(8);
  story.hasDatabase = (index) => index === 0;
  await story.pass(40);
  story.reachesTargets = () => true;
  await story.pass(seconds);
  story.hasDatabase = () => true;
  await story.pass(60);
  return (name, at) => story.accepted.filter((it) => it.name === name && it.url === at).map(({ reason }) => reason);
}

test('a webhook that only the lone node has gets no second end after its Up', async () => {
  const reasons = await loseWest('http://east/e', 'http://west/w', 30);
  assert.deepEqual(reasons('a', 'http://west/w'), ['down', 'up']);
});

test("an end that waits for a lone node is kept, although another site's webhook has the same path", async () => {
  for (let seconds = 2; seconds < 8; seconds++) {
    const reasons = await loseWest('http://east/alerts', 'http://west/alerts', seconds, 3000);
    assert.match(reasons('a', 'http://west/alerts').at(-1), /^(up|removed)$/, `back ${seconds} s after the recovery`);
  }
});

test("the webhook that heard of a lone node's loss hears of its return", async () => {
  const reasons = await loseWest('http://east/e', 'http://west/w', 30);
  assert.deepEqual(reasons('n1', 'http://east/e'), ['down', 'up']);
});

test('an incident that a lone node opened under a silence that it had not seen ends with the recovery', async () => {
  const story = new ClusterStory(fileOf(['a', 1]), fileOf(['a', 1]));
  await story.pass(15, [1, 9], [1, 9]);
  story.hasDatabase = (node) => node === 0;
  await story.pass(20, [1, 9], [1, 9]);
  story.nodes[0].silence(['a'], [], 3_600_000);
  await story.pass(20, [9], [9]);
  story.hasDatabase = () => true;
  await story.pass(20, [9], [9]);
  assert.deepEqual([story.states('a'), openAt(story)], [['Up', 'Down'], ['a']]);
  await story.pass(10, [1, 9], [1, 9]);
  assert.deepEqual([story.states('a'), openAt(story)], [['Up', 'Down', 'Up'], []]);
});

test('only a Down that a node finds alone says that the others were not asked', async () => {
  const story = new ClusterStory(fileOf(['a', 1]), fileOf(['a', 1]));
  await story.pass(15, [9], [1]);
  await story.pass(15, [], [1]);
  story.hasDatabase = () => false;
  await story.pass(30);
  const detailOf = (name) => story.accepted.find((it) => it.name === name && it.reason === 'down').detail;
  assert.deepEqual([detailOf('keep'), detailOf('a')], [undefined, 'by n1 alone, which could not ask the other nodes']);
});

test("a lone node's unsent Downs are dropped if the others had silenced the monitors by then", async () => {
  const file = fileOf(['a', 1], ['b', 2]);
  const story = new ClusterStory(file, file);
  await story.pass(15, [9], [1, 2, 9]);
  const cutUntil = story.time.now + 80_000;
  story.hasDatabase = (node) => node === 0 || story.time.now >= cutUntil;
  story.cutUntil = (node) => (node === 1 ? cutUntil : 0);
  await story.pass(20, [9], [1, 2, 9]);
  story.nodes[0].silence(['a', 'b'], [], 200_000);
  await story.pass(20, [9], [9]);
  story.restart(0, file);
  await story.pass(120, [9], [1, 9]);
  assert.deepEqual([story.states('a'), story.states('b')], [['Up'], ['Up']]);
  await story.pass(80, [9], [1, 9]);
  assert.deepEqual([story.states('a'), story.states('b')], [['Up'], ['Up', 'Down']]);
});

test('an unsent outage inside a silence that has ended by the return is only history, and a later one is sent', async () => {
  const story = await cutWithSilence(fileOf(['a', 1]), 35_000);
  for (const [seconds, ...pings] of [[20], [30, 1], [20], [90, 1]]) await story.pass(seconds, [9], [9, ...pings]);
  assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up']);
  const { store, fleet } = story.nodes[0].judging;
  assert.equal(changesSince(store, fleet.monitors[1].id, 0).filter(([, state]) => state === 'down').length, 2);
});

/** n1, which alone hears `a`, is cut off from the database and the receiver for 110 s. The silence begins 20 s into that. */
async function cutWithSilence(file, silenceLasts) {
  const story = new ClusterStory(file, file);
  await story.pass(15, [9], [1, 9]);
  const cutUntil = story.time.now + 110_000;
  story.hasDatabase = (node) => node === 0 || story.time.now >= cutUntil;
  story.cutUntil = (node) => (node === 1 ? cutUntil : 0);
  await story.pass(20, [9], [1, 9]);
  story.nodes[0].silence(['a'], [], silenceLasts);
  return story;
}

test('flapping that began inside an unseen silence does not swallow the outage in which it ends', async () => {
  const story = await cutWithSilence(
    { ...fileOf(['a', 1]), Defaults: { Flapping: { Changes: 3, Window: '40s' } } },
    45_000,
  );
  for (const [seconds, ...pings] of [[12], [6, 1], [12], [20, 1], [150]]) await story.pass(seconds, [9], [9, ...pings]);
  assert.equal(story.states('a').at(-1), 'Down');
});

test('an outage that goes on inside an unseen silence has its true start in the history', async () => {
  const story = await cutWithSilence(fileOf(['a', 1]), 3_600_000);
  const { timeline } = story.nodes[0].judging;
  const diedAt = timeline.now();
  await story.pass(150, [9], [9]);
  const { store, fleet } = story.nodes[0].judging;
  const since = changesSince(store, fleet.monitors[1].id, 0).filter(([at]) => at > diedAt);
  assert.deepEqual(
    [story.states('a'), since[0][1], since.some(([, state]) => state === 'up')],
    [['Up'], 'down', false],
  );
  assert.ok(since[0][0] - diedAt < 10_000);
});

test('restarts inside an unseen silence are no flapping', async () => {
  const story = await cutWithSilence(
    { ...fileOf(['a', 1]), Defaults: { Flapping: { Changes: 3, Window: '80s' } } },
    45_000,
  );
  for (const [seconds, ...pings] of [[12], [6, 1], [12], [200, 1]]) await story.pass(seconds, [9], [9, ...pings]);
  assert.deepEqual(story.states('a'), ['Up']);
});

const AFTER_RESTARTS = {
  'an outage that is over': [[[12], [200, 1]], 'Up,Down,Up'],
  'an outage that goes on': [[[200]], 'Up,Down'],
  'one of each': [[[12], [6, 1], [200]], 'Up,Down,Up,Down'],
  'real flapping': [[[12], [6, 1], [12], [6, 1], [12], [300, 1]], 'Up,Flapping,Up'],
};
for (const [what, [after, expected]] of Object.entries(AFTER_RESTARTS))
  for (const restarts of [1, 2])
    test(`${restarts} restarts inside an unseen silence do not change how ${what} after it is told`, async () => {
      const file = { ...fileOf(['a', 1]), Defaults: { Flapping: { Changes: 4, Window: '100s' } } };
      const story = await cutWithSilence(file, 38_000);
      const inside = restarts === 1 ? [[12], [28, 1]] : [[12], [6, 1], [12], [10, 1]];
      for (const [seconds, ...pings] of [...inside, ...after]) await story.pass(seconds, [9], [9, ...pings]);
      const told = String(story.states('a'));
      assert.equal(told.replace('Down,Flapping', 'Flapping').replace('Down,Up,Flapping', 'Flapping'), expected);
      assert.deepEqual(openAt(story), expected.endsWith('Down') ? ['a'] : []);
    });

test('a restart inside an unseen silence does not count towards flapping after the return', async () => {
  const file = { ...fileOf(['a', 1]), Defaults: { Flapping: { Changes: 3, Window: '10m' } } };
  const story = await cutWithSilence(file, 45_000);
  for (const [seconds, ...pings] of [[12], [200, 1], [20]]) await story.pass(seconds, [9], [9, ...pings]);
  assert.deepEqual(story.states('a'), ['Up', 'Down']);
});

test('a window that is added while a node is away holds back what that has not sent', async () => {
  const file = fileOf(['a', 1]);
  const story = await cutWithSilence(file, 1);
  story.edit(0, { ...file, Maintenance: [{ Monitors: 'a', Start: '00:00', End: '24:00' }] });
  for (const [seconds, ...pings] of [[20], [20, 1], [120]]) await story.pass(seconds, [9], [9, ...pings]);
  assert.deepEqual(story.states('a'), ['Up']);
});

test('an unseen silence holds at the webhook that the lone node could not reach', async () => {
  const story = await cutWithSilence({ ...fileOf(['a', 1]), Webhook: ['http://near/', 'http://far/'] }, 3_600_000);
  const { cutUntil } = story;
  story.cutUntil = (node, url) => (url.includes('near') ? 0 : cutUntil(node));
  for (const [seconds, ...pings] of [[60], [120, 1]]) await story.pass(seconds, [9], [9, ...pings]);
  const downs = story.accepted.filter(({ name, reason }) => name === 'a' && reason === 'down');
  assert.deepEqual([...new Set(downs.map(({ url }) => url))], ['http://near/']);
  assert.deepEqual(openAt(story), []);
});

test('an outage that was taken for flapping is told although a second silence has begun', async () => {
  const file = { ...fileOf(['a', 1]), Defaults: { Flapping: { Changes: 3, Window: '100s' } } };
  const story = await cutWithSilence(file, 38_000);
  for (const [seconds, ...pings] of [[12], [6, 1], [12], [10, 1], [30]]) await story.pass(seconds, [9], [9, ...pings]);
  story.nodes[0].silence(['a'], [], 3_600_000);
  for (const [seconds, ...pings] of [[90], [60, 1]]) await story.pass(seconds, [9], [9, ...pings]);
  assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up']);
  assert.doesNotMatch(JSON.stringify(story.accepted), /never been heard/);
});

test('a judge that was cut off holds what it has not sent to a silence that was ordered at the other node', async () => {
  const file = fileOf(['over', 1], ['ends', 2], ['lasts', 3], ['loud', 4]);
  const story = new ClusterStory(file, file);
  await story.pass(15, [1, 2, 3, 4, 9], [9]);
  const cutUntil = story.time.now + 100_000;
  story.hasDatabase = (node) => node === 0 || story.time.now >= cutUntil;
  story.cutUntil = (node) => (node === 0 ? cutUntil : 0);
  await story.pass(30, [1, 2, 3, 4, 9], [9]);
  story.nodes[1].silence(['over', 'ends', 'lasts'], [], 300_000);
  const all = () => ['over', 'ends', 'lasts', 'loud'].map((name) => String(story.states(name)));
  for (const [seconds, ...pings] of [[20], [150, 1], [30, 1, 2]]) await story.pass(seconds, [9, ...pings], [9]);
  assert.deepEqual(all(), ['Up', 'Up', 'Up', 'Up,Down']);
  await story.pass(150, [1, 2, 9], [9]);
  await story.pass(10, [1, 2, 3, 4, 9], [9]);
  assert.deepEqual(all(), ['Up', 'Up', 'Up,Down,Up', 'Up,Down,Up']);
});
