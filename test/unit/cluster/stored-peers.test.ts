import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readPeerOrder } from '../../../src/config/peer-order.js';
import { ClusterStory } from '../../support/cluster-story.js';

const FILE = { Defaults: { InitialState: 'up' }, Discover: [{ Network: '10.0.0.0/25', Name: 'd%ip' }] };
const namesAt = (node) => node.judging.fleet.monitors.map(({ spec }) => spec.name);
const said = ({ accepted }) => [
  ...new Map(accepted.filter(({ kind }) => kind === 'peer').map((it) => [it.id, `${it.name} ${it.reason}`])).values(),
];
const add = (node, order) => node.keeper.add(readPeerOrder(order));
const remove = (node, name) => node.keeper.remove(node.keeper.find(name));

async function started(...files) {
  const story = new ClusterStory(...(files.length > 0 ? files : [FILE, FILE]));
  await story.pass(5);
  return story;
}

for (const finder of [0, 1]) {
  const pings = (node, ...lasts) => [0, 1].map((it) => (it === node ? lasts : []));

  test(`a peer that n${finder} has discovered may go on to ping the other node, and its outage is told once`, async () => {
    const story = await started();
    await story.pass(10, ...pings(finder, 7));
    await story.pass(30, ...pings(1 - finder, 7));
    assert.deepEqual([said(story), ...story.nodes.map(namesAt)], [[], ['d10.0.0.7'], ['d10.0.0.7']]);
    await story.pass(15);
    assert.deepEqual(said(story), ['d10.0.0.7 down']);
  });

  test(`a peer that is added on n${finder} is heard by the other, and can be removed there`, async () => {
    const story = await started();
    await add(story.nodes[finder], { name: 'nas', network: '10.0.0.200' });
    await story.pass(30, ...pings(1 - finder, 200));
    await story.pass(15);
    await remove(story.nodes[1 - finder], 'nas');
    await story.outlastRollouts();
    assert.deepEqual([said(story), ...story.nodes.map(namesAt)], [['nas down', 'nas removed'], [], []]);
  });

  test(`a discovered peer that gets a name on n${finder} keeps its incident`, async () => {
    const story = await started();
    await story.pass(10, [], [7]);
    await story.pass(15);
    await add(story.nodes[finder], { name: 'cam', network: '10.0.0.7' });
    await story.pass(15);
    await story.pass(10, [], [7]);
    assert.deepEqual(said(story), ['d10.0.0.7 down', 'cam up']);
  });

  test(`a discovery at n${finder} does not make its file the newest`, async () => {
    const story = await started();
    story.edit(1 - finder, { ...FILE, Webhook: 'http://new/' });
    await story.pass(5);
    await story.pass(10, ...pings(finder, 7));
    await story.pass(15);
    assert.deepEqual(
      story.accepted.map(({ url, reason }) => `${url} ${reason}`),
      ['http://new/ down'],
    );
  });

  test(`a discovered peer that the files take over, n${finder}'s first, raises nothing and does not come back`, async () => {
    const story = await started();
    const withPeer = { ...FILE, Peers: [{ Name: 'cam', Network: '10.0.0.7' }] };
    await story.pass(10, [], [7]);
    for (const node of [finder, 1 - finder]) {
      story.edit(node, withPeer);
      await story.pass(20, [], [7]);
    }
    assert.deepEqual([said(story), namesAt(story.nodes[0])], [[], ['cam']]);
    for (const node of [0, 1]) story.edit(node, FILE);
    await story.outlastRollouts();
    assert.deepEqual([said(story), namesAt(story.nodes[0])], [[], []]);
  });
}

test('both nodes discover one address as one peer, also without the database', async () => {
  const story = await started();
  await story.pass(10, [1], [1]);
  story.hasDatabase = () => false;
  await story.pass(30, [1, 2, 3], [1, 2, 4]);
  story.hasDatabase = () => true;
  await story.pass(30, [1, 2, 3], [1, 2, 4]);
  assert.deepEqual(said(story), []);
  await story.pass(20);
  assert.deepEqual(
    said(story).sort(),
    [1, 2, 3, 4].map((last) => `d10.0.0.${last} down`),
  );
});

test('a peer that is removed while a node is lost is gone at once, and stays so when that returns', async () => {
  const story = await started();
  await add(story.nodes[1], { name: 'nas', network: '10.0.0.200' });
  await story.pass(10, [], [200]);
  story.nodes[1].kill();
  await story.pass(20);
  await remove(story.nodes[0], 'nas');
  await story.pass(5);
  assert.deepEqual(namesAt(story.nodes[0]), []);
  await story.outlastRollouts();
  story.nodes[1].start();
  await story.pass(30);
  assert.deepEqual([said(story), ...story.nodes.map(namesAt)], [[], [], []]);
});

test('a node with an empty state directory gets the stored peers from the other', async () => {
  const story = await started();
  await story.pass(10, [], [7]);
  story.nodes[1].kill();
  story.reinstall(1, { ...FILE, Discover: [{ ...FILE.Discover[0], MinPings: 1000 }] });
  await story.pass(40, [], [7]);
  assert.deepEqual(said(story), []);
  await story.pass(20);
  assert.deepEqual(said(story), ['d10.0.0.7 down']);
});

test('a token never reaches the database, and the node that lacks it does not go by the network alone', async () => {
  const story = await started();
  const token = await add(story.nodes[0], { name: 'van', network: '10.0.0.200', token: true });
  await story.pass(20, [], [200]);
  assert.deepEqual(said(story), ['van down']);
  const files = story.nodes[1].cluster.othersFiles;
  assert.ok(JSON.stringify(files).includes('van') && !JSON.stringify(files).includes(token));
});

test('a token peer that is exported into both files is one peer, also on the node that lacked its token', async () => {
  const story = await started();
  const Token = await add(story.nodes[0], { name: 'van', token: true, peerTimeout: '1h' });
  for (const node of [0, 1]) {
    await story.pass(10);
    story.edit(node, { ...FILE, Peers: [{ Name: 'van', Token, PeerTimeout: '1h' }] });
  }
  await story.pass(10);
  assert.deepEqual(story.nodes.map(namesAt), [['van'], ['van']]);
});

test('a peer whose token has gone with a reinstalled node is a problem, and is not Down', async () => {
  const story = await started();
  await add(story.nodes[0], { name: 'van', token: true, peerTimeout: '20s' });
  await story.pass(5);
  story.nodes[0].kill();
  story.reinstall(0, FILE);
  await story.pass(60);
  assert.deepEqual(said(story), []);
  assert.match(story.accepted.at(-1).text, /van \(its token has been lost\)/);
});

test('ForgetAfter ends the incident once, on every node', async () => {
  const file = { ...FILE, Discover: [{ ...FILE.Discover[0], ForgetAfter: '1m' }] };
  const story = await started(file, file);
  await story.pass(10, [7], [7]);
  await story.pass(90);
  assert.deepEqual([said(story), ...story.nodes.map(namesAt)], [['d10.0.0.7 down', 'd10.0.0.7 removed'], [], []]);
});

for (const first of [0, 1])
  test(`a peer and a target that only n1 hears are paused and resumed, on n${first} first`, async () => {
    const fileWith = (Paused) => ({
      Defaults: { InitialState: 'up', Paused },
      Peers: [{ Name: 'p', Network: '10.0.0.1' }],
      Targets: [{ Name: 't', Destination: '10.1.0.1', Period: '1s' }],
    });
    const story = new ClusterStory(fileWith(false), fileWith(false));
    const pass = (seconds, areAlive) => {
      story.reachesTargets = (node) => areAlive && node === 1;
      return story.pass(seconds, [], areAlive ? [1] : []);
    };
    const rollOut = async (isPaused, areAlive) => {
      for (const node of [first, 1 - first]) {
        story.edit(node, fileWith(isPaused));
        await pass(30, areAlive);
      }
    };
    await pass(15, true);
    await rollOut(true, false);
    await rollOut(false, true);
    assert.deepEqual([story.states('p'), story.states('t')], [[], []]);
    await pass(20, false);
    assert.deepEqual([story.states('p'), story.states('t')], [['Down'], ['Down']]);
  });

const named = (Name) => ({ ...FILE, Discover: [{ ...FILE.Discover[0], Name }] });

test('devices that appear while only one node has the new Name are one peer each', async () => {
  const story = await started();
  await story.pass(10, [1], [1]);
  story.edit(0, named('new %ip'));
  await story.pass(30, [1, 2, 4], [1, 3, 4]);
  story.restart(1, named('new %ip'));
  await story.outlastRollouts([1, 2, 4], [1, 3, 4]);
  assert.deepEqual([said(story), namesAt(story.nodes[0]).sort()], [[], [1, 2, 3, 4].map((it) => `new 10.0.0.${it}`)]);
});

test('two sites with one private network each have their own devices', async () => {
  const story = await started(named('east %ip'), named('west %ip'));
  await story.pass(30, [1, 2], [1, 3]);
  await story.pass(20, [1, 2], [3]);
  assert.deepEqual([said(story), namesAt(story.nodes[0]).length], [['west 10.0.0.1 down'], 4]);
  await remove(story.nodes[0], 'west 10.0.0.1');
  await story.pass(5, [1, 2], [3]);
  assert.equal(namesAt(story.nodes[1]).length, 3);
});

test('one name that two nodes add without the database is two peers', async () => {
  const story = await started();
  story.hasDatabase = () => false;
  for (const node of [0, 1]) await add(story.nodes[node], { name: 'printer', network: `10.0.0.20${node}` });
  await story.pass(15, [200], [201]);
  story.hasDatabase = () => true;
  await story.pass(30, [200], [201]);
  assert.deepEqual(said(story), []);
  await story.pass(20);
  assert.deepEqual(said(story), ['printer down', 'printer down']);
});

test('a target that has always been paused waits for the node that reaches it', async () => {
  const fileWith = (Paused) => ({ Targets: [{ Name: 't', Destination: '10.1.0.1', Period: '1s', Paused }] });
  const story = await started(fileWith(true), fileWith(true));
  story.reachesTargets = (node) => node === 0;
  for (const node of [1, 0]) {
    story.edit(node, fileWith(false));
    await story.pass(20);
  }
  assert.deepEqual(story.states('t'), ['Up']);
});

test("a pause holds at a node that has yet to get it and loses the database, and hides none of that node's monitors", async () => {
  const gw = { Name: 'gw', Network: '10.0.0.1' };
  const withChild = { Peers: [gw, { Name: 'kid', Network: '10.0.0.2', Depends: 'gw' }] };
  const story = new ClusterStory({ Peers: [gw] }, withChild);
  await story.pass(15, [1], [1, 2]);
  story.edit(0, { Peers: [{ ...gw, Paused: true }] });
  await story.pass(10, [1], [1, 2]);
  story.hasDatabase = () => false;
  await story.pass(30, [], [2]);
  story.hasDatabase = () => true;
  await story.pass(40);
  assert.deepEqual([story.states('gw'), story.states('kid')], [['Up'], ['Up', 'Down']]);
});

for (const home of [0, 1]) {
  const fileOf = (node, PeerTimeout) => ({
    Defaults: { InitialState: 'up', PeerTimeout, Webhook: `http://site${node}/`, Depends: `uplink${node}` },
    Discover: [],
    Peers: [{ Name: `uplink${node}`, Network: `10.0.0.${node + 1}` }],
  });
  const pings = (...lasts) => [0, 1].map((node) => (node === home ? [node + 1, ...lasts] : [node + 1]));

  test(`a peer that is added on n${home} takes that node's Defaults, whichever file is newer`, async () => {
    const story = new ClusterStory(...[0, 1].map((node) => fileOf(node, node === home ? '20s' : '4s')));
    await story.pass(10, ...pings());
    await add(story.nodes[home], { name: 'slow', network: '10.0.0.7' });
    story.edit(1 - home, fileOf(1 - home, '5s'));
    for (let round = 0; round < 4; round++) {
      await story.pass(1, ...pings(7));
      await story.pass(12, ...pings());
    }
    assert.deepEqual(said(story), []);
    await story.pass(20, ...pings());
    const told = story.accepted.filter(({ name }) => name === 'slow');
    assert.deepEqual(
      told.map(({ url, reason }) => `${url} ${reason}`),
      [`http://site${home}/ down`],
    );
    const { monitors } = story.nodes[0].judging.config;
    assert.equal(monitors[monitors.find(({ name }) => name === 'slow').parents[0]].name, `uplink${home}`);
  });
}

test('a peer that a single receiver has added keeps its Defaults when another site joins', async () => {
  const [slow, quick] = ['20s', '4s'].map((PeerTimeout) => ({ ...FILE, Defaults: { PeerTimeout } }));
  const story = new ClusterStory();
  story.startSingle(0, slow);
  await add(story.nodes[0], { name: 'slow', network: '10.0.0.200' });
  await story.addToCluster(0, slow);
  await story.pass(10);
  story.reinstall(1, quick);
  await story.pass(15);
  assert.deepEqual(
    story.nodes.map((node) => node.judging.config.monitors[0].timeout),
    [20_000, 20_000],
  );
});

test('an added peer keeps its timeout when its node is retired', async () => {
  const story = await started(FILE, { ...FILE, PeerTimeout: '20s' });
  await add(story.nodes[1], { name: 'slow', network: '10.0.0.200' });
  await story.pass(10, [200], [200]);
  story.nodes[1].kill();
  await story.pass(30, [200]);
  await Promise.all([story.nodes[0].cluster.retire('n1'), story.pass(10, [200])]);
  await story.pass(15);
  assert.deepEqual(said(story), []);
  await story.pass(15);
  assert.deepEqual(said(story), ['slow down']);
});

test("a peer that only another node's entry has discovered must be named there", async () => {
  const story = await started({ Discover: [], Peers: [{ Name: 'a', Network: '10.0.0.200' }] }, FILE);
  await story.pass(10, [], [7]);
  await assert.rejects(add(story.nodes[0], { name: 'cam', network: '10.0.0.7' }), /Another node has discovered/);
});

for (const home of [0, 1])
  for (const editor of [0, 1])
    test(`another node's default pause holds back no peer that n${home} adds after n${editor}'s edit`, async () => {
      const files = [0, 1].map((node) => (node === home ? FILE : { ...FILE, Defaults: { Paused: true } }));
      const story = await started(...files);
      story.edit(editor, { ...files[editor], PeerTimeout: '5s' });
      await story.pass(5);
      await add(story.nodes[home], { name: 'shop', network: '10.0.0.200' });
      await story.pass(10, ...[0, 1].map((node) => (node === home ? [200] : [])));
      await story.pass(20);
      assert.deepEqual(said(story), ['shop down']);
    });

test("peers that were exported into one node's file do not return when their rows are deleted", async () => {
  const story = await started();
  await add(story.nodes[0], { name: 'shop', network: '10.0.0.200' });
  await story.pass(10, [7, 200]);
  const Peers = [
    { Name: 'shop', Network: '10.0.0.200' },
    { Name: 'd10.0.0.7', Network: '10.0.0.7' },
  ];
  story.edit(0, { ...FILE, Peers });
  await story.pass(10, [7, 200]);
  story.edit(0, FILE);
  await story.pass(30);
  assert.deepEqual([story.nodes.map(namesAt), said(story)], [[[], []], []]);
});

/** `shop` is added at the node `home`, and is then a row of n0's file alone. */
async function exportedAtOneNode(home, row = {}) {
  const story = await started();
  await add(story.nodes[home], { name: 'shop', network: '10.0.0.200' });
  await story.pass(10, [200], [200]);
  story.edit(0, { ...FILE, Peers: [{ Name: 'shop', Network: '10.0.0.200', ...row }] });
  await story.pass(10, [200], [200]);
  return story;
}

for (const home of [0, 1]) {
  for (const how of ['edit', 'restart'])
    test(`n${home}'s peer can be renamed in one node's file, and is gone with its row (${how})`, async () => {
      const story = await exportedAtOneNode(home);
      story[how](0, { ...FILE, Peers: [{ Name: 'berlin', Network: '10.0.0.200' }] });
      await story.pass(15, [200], [200]);
      const problems = story.nodes[0].keeper.problems.map(({ kind }) => kind);
      assert.deepEqual([namesAt(story.nodes[0]), problems], [['berlin'], ['exported']]);
      story[how](0, FILE);
      await story.pass(15, [200], [200]);
      await story.pass(30);
      assert.deepEqual([story.nodes.map(namesAt), said(story)], [[[], []], []]);
    });

  test(`n${home}'s peer cannot be removed at any node while it is a row of one`, async () => {
    const story = await exportedAtOneNode(home);
    for (const node of story.nodes) await assert.rejects(remove(node, 'shop'), /is in a configuration file/);
  });

  test(`n${home}'s peer keeps its row's timeout when the other file is edited, and when the row's node is lost`, async () => {
    const story = await exportedAtOneNode(home, { PeerTimeout: '60s' });
    story.edit(1, { ...FILE, Peers: [{ Name: 'new', Network: '10.0.0.201' }] });
    await story.pass(20, [], [201]);
    story.nodes[0].kill();
    await story.pass(30, [], [201]);
    assert.deepEqual(said(story), []);
    await story.pass(20, [], [201]);
    assert.deepEqual(said(story), ['shop down']);
  });
}

test('a peer that pings only the node where it is exported becomes a row like any other', async () => {
  const story = await started();
  await story.pass(10, [7]);
  story.edit(0, { ...FILE, Peers: [{ Name: 'berlin', Network: '10.0.0.7' }] });
  await story.pass(10, [7]);
  assert.deepEqual([story.nodes[1].keeper.roll.list.present, story.nodes[0].keeper.problems], [[], []]);
  await story.outlastRollouts([7]);
  await story.pass(10);
  assert.deepEqual([namesAt(story.nodes[1]), said(story)], [['berlin'], ['berlin down']]);
});

for (const pings of [[], [7]])
  test(`a row stays watched when Discover leaves the other node, which hears ${pings.length} peers`, async () => {
    const story = await started();
    await story.pass(10, [7], pings);
    story.edit(0, { ...FILE, Peers: [{ Name: 'd10.0.0.7', Network: '10.0.0.7' }] });
    await story.pass(10, [7], pings);
    story.edit(1, { ...FILE, Discover: [] });
    await story.pass(10, [7], pings);
    await story.pass(10);
    assert.deepEqual(said(story), ['d10.0.0.7 down']);
  });

test('ForgetAfter does not remove a peer that is a row at another node', async () => {
  const file = { ...FILE, Discover: [{ ...FILE.Discover[0], ForgetAfter: '20s' }] };
  const story = await started(file, file);
  await story.pass(10, [7], [7]);
  story.edit(0, { ...file, Peers: [{ Name: 'd10.0.0.7', Network: '10.0.0.7' }] });
  await story.pass(5, [7], [7]);
  story.edit(1, { ...file, PeerTimeout: '5s' });
  await story.pass(60);
  assert.deepEqual([namesAt(story.nodes[1]), said(story)], [['d10.0.0.7'], ['d10.0.0.7 down']]);
});

test('a row that a node which hears it lacks is a warning at once, and a notice after ten minutes', async () => {
  const story = await exportedAtOneNode(0);
  assert.match(String(story.nodes[0].keeper.warningsOfOthers([])), /The file of n1 lacks the rows of shop/);
  await story.pass(500, [200], [200]);
  assert.deepEqual(story.states("lastseen's exported peers"), []);
  await story.pass(150, [200], [200]);
  story.edit(1, { ...FILE, Peers: [{ Name: 'shop', Network: '10.0.0.200' }] });
  await story.pass(20, [200], [200]);
  assert.deepEqual(story.states("lastseen's exported peers"), ['In Some Files', 'In All Files']);
});

test('an address that is a row at one node is discovered once at another, and is not forgotten again', async () => {
  const story = await started({ ...FILE, Peers: [{ Name: 'nas', Network: '10.0.0.7' }] }, FILE);
  await story.pass(40, [], [7]);
  assert.deepEqual(
    story.nodes[1].keeper.roll.list.peers.map(({ version }) => version),
    [1],
  );
});

const SHOP = { ...FILE, Peers: [{ Name: 'shop', Network: '10.0.0.200' }] };

for (const first of [0, 1])
  test(`an exported row that moves to the node that hears it stays watched, with n${first} edited first`, async () => {
    const story = await started();
    await add(story.nodes[1], { name: 'shop', network: '10.0.0.200' });
    await story.pass(10, [], [200]);
    story.edit(0, SHOP);
    await story.pass(10, [], [200]);
    for (const node of [first, 1 - first]) story.edit(node, node === 0 ? FILE : SHOP);
    await story.pass(15, [], [200]);
    await story.pass(10);
    assert.deepEqual(said(story), ['shop down']);
  });

test("a peer that is added in place of a deleted row outlasts the other node's deletion of that row", async () => {
  const story = await started(SHOP, SHOP);
  await story.pass(10, [200], [200]);
  story.edit(0, FILE);
  await story.pass(5, [200], [200]);
  await add(story.nodes[0], { name: 'shop', network: '10.0.0.200' });
  await story.pass(10, [200], [200]);
  story.edit(1, FILE);
  await story.pass(10, [200], [200]);
  await story.pass(10);
  assert.deepEqual([namesAt(story.nodes[1]), said(story)], [['shop'], ['shop down']]);
});

test('the node where a peer was added goes on listening for it, although it is exported elsewhere before its first ping', async () => {
  const story = await started();
  await add(story.nodes[1], { name: 'shop', network: '10.0.0.200', setUpTime: '1m' });
  await story.pass(3);
  story.edit(0, SHOP);
  await story.pass(15);
  await story.pass(10, [], [200]);
  assert.equal(story.nodes[0].judging.fleet.monitors[0].standing.settled, 'up');
  assert.match(String(story.nodes[0].keeper.warningsOfOthers([])), /n1 lacks the rows of shop/);
});

test('a reload warns of a monitor that it removes and another node still has', async () => {
  const story = await started(SHOP, SHOP);
  story.edit(0, FILE);
  await story.pass(3);
  assert.match(String(story.nodes[0].keeper.warningsOfOthers(['shop'])), /^Another node still has shop\./);
  story.edit(1, FILE);
  await story.pass(3);
  assert.deepEqual(story.nodes[1].keeper.warningsOfOthers(['shop']), []);
});
