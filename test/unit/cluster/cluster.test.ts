import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ClusterStory } from '../../support/cluster-story.js';
import { ALERTMANAGER, peers, targets } from '../../support/story.js';

const AB = { Peers: peers('a', 'b') };

test('outages that nobody could be told of without the database are all delivered on its return', async () => {
  const story = new ClusterStory(AB, AB);
  await story.pass(8, [0, 1], [1]);
  [story.hasDatabase, story.status] = [() => false, 503];
  await story.pass(10, [0, 1], [1]);
  await story.pass(15);
  await story.pass(5, [0, 1], [1]);
  story.hasDatabase = () => true;
  await story.pass(3, [0, 1], [1]);
  story.status = 200;
  await story.pass(70, [0, 1], [1]);
  assert.deepEqual([story.states('a'), story.states('b')], Array(2).fill(['Up', 'Down', 'Up']));
});

test("a monitor that only one node's file has is judged after that node has crashed and the other has restarted", async () => {
  const story = new ClusterStory(AB, { Peers: peers('a') });
  await story.pass(100, [0, 1], [0]);
  void story.nodes[1].stop();
  await story.time.advance(500);
  story.nodes[0].kill();
  for (const node of story.nodes) node.start();
  await story.pass(40, [0], [0]);
  assert.deepEqual([story.states('a'), story.states('b')], [['Up'], ['Up', 'Down']]);
});

test('retiring its witness lets a monitor be judged that a third node lacks, and holds through a restored dump', async () => {
  const story = new ClusterStory(AB, AB, { Peers: peers('a') });
  await story.pass(8, [0], [1]);
  story.database.backUp();
  story.nodes[1].kill();
  await story.pass(30, [0]);
  assert.deepEqual(story.states('b'), ['Up']);
  void story.nodes[0].cluster.retire('n1');
  await story.pass(10, [0]);
  assert.deepEqual(story.states('b'), ['Up', 'Down']);

  story.database.restore();
  await story.pass(40, [0]);
  assert.deepEqual(story.states('n1'), ['Down', 'Unknown']);
  assert.equal(story.nodes[0].cluster.overview.view().nodes.length, 2);
});

for (const [detail, end] of Object.entries({
  'the node was retired': (story) => void story.nodes[0].cluster.retire('n1'),
  'the node has lost its state': (story) => story.reinstall(1, AB),
}))
  test(`a node's own problem ends when ${detail}, also after a power cut`, async () => {
    const story = new ClusterStory(AB, AB);
    story.troubles = (index) => (index === 1 ? ['dead resolver'] : []);
    await story.pass(90, [0, 1], [0, 1]);
    story.nodes.forEach((node) => node.kill());
    story.database.crash();
    story.nodes[0].start();
    await story.pass(20, [0, 1]);
    end(story);
    await story.pass(10, [0, 1]);
    const [opening, last, ...rest] = story.accepted.filter(({ kind }) => kind === 'daemon');
    assert.deepEqual([opening.reason, last.reason, last.detail, rest], ['down', 'removed', detail, []]);
    assert.equal(last.incident, opening.incident);
  });

const SITES = {
  peer: { Peers: peers('router', 'spare', { Name: 'host', Depends: 'router' }) },
  group: {
    Peers: peers('router', 'spare', { Name: 'host', Depends: 'site' }),
    Groups: [{ Name: 'site', Members: ['router', 'spare'] }],
  },
};
for (const [kind, site] of Object.entries(SITES)) {
  test(`a parent ${kind} that only another node still hears vouches for nothing here`, async () => {
    const story = new ClusterStory(site, site);
    await story.pass(10, [0, 1, 2], [0, 1]);
    await story.pass(20, [], [0, 1]);
    await story.pass(1, [2], [0, 1]);
    await story.pass(50, [], [0, 1]);
    await story.pass(2, [0, 1], [0, 1]);
    await story.pass(40, [0, 1, 2], [0, 1]);
    assert.deepEqual([story.states('host'), story.states("lastseen's node")], [['Up'], ['Cannot Reach', 'Reaching']]);

    // From here on, the parent pings only the other node.
    await story.pass(15, [2], [0, 1]);
    await story.pass(15, [], [0, 1]);
    assert.deepEqual(story.states('host'), ['Up', 'Down']);
  });
}

test('a peer that still pings from its old address is not Down until every node has the new one', async () => {
  const [before, after] = [0, 1].map((last) => ({ Peers: [{ Name: 'a', Network: `10.0.0.${last}` }] }));
  const story = new ClusterStory(before, before);
  await story.pass(8, [0], [0]);
  story.edit(0, after);
  await story.pass(30, [0], [0]);
  assert.deepEqual(story.states('a'), ['Up']);
  story.edit(1, after);
  await story.pass(15, [0], [0]);
  assert.deepEqual(story.states('a'), ['Up', 'Down']);
});

test('a node that has never reached the database announces nothing that it has not heard', async () => {
  const file = { Peers: peers({ Name: 'a', InitialState: 'up' }) };
  const story = new ClusterStory(file, file);
  story.hasDatabase = (index) => index === 0;
  await story.pass(60, [0]);
  assert.deepEqual([story.states('a'), story.states("lastseen's cluster")], [[], ['Degraded']]);
});

test('a node that is alone does not repeat an alert that only another can end', async () => {
  const file = { Webhook: ALERTMANAGER, Peers: peers('a') };
  const story = new ClusterStory(file, file);
  await story.pass(8, [0]);
  await story.pass(12);
  story.hasDatabase = (index) => index === 0;
  await story.pass(150, [0]);
  const alerts = story.accepted.flat().filter(({ labels }) => labels.monitor === 'a');
  assert.match(alerts.at(-1).annotations.summary, / is up/i);
});

test('a host that stays dead is reported when its router comes back pinging another node', async () => {
  const story = new ClusterStory(SITES.peer, SITES.peer);
  await story.pass(10, [0, 2]);
  await story.pass(20);
  await story.pass(20, [], [0]);
  assert.deepEqual(
    [story.states('router'), story.states('host')],
    [
      ['Up', 'Down', 'Up'],
      ['Up', 'Down'],
    ],
  );
});

for (const [spare, elsewhere] of [
  ['is dead', [0]],
  ['pings only the other node', [0, 1]],
]) {
  test(`a lost way hides what is behind a group whose other member ${spare}`, async () => {
    const story = new ClusterStory(SITES.group, SITES.group);
    await story.pass(10, [0, 2], [0, 1]);
    await story.pass(20, [0, 2], elsewhere);
    await story.pass(50, [], elsewhere);
    assert.deepEqual([story.states('host'), story.states("lastseen's node")], [['Up'], ['Cannot Reach']]);
  });
}

test('an outage in a power cut that takes a node and the receiver too is reported afterwards', async () => {
  const story = new ClusterStory(AB, AB);
  await story.pass(8, [0, 1], [0, 1]);
  story.nodes[1].kill();
  story.status = 0;
  await story.pass(40, [1]);
  story.nodes[1].start();
  story.status = 200;
  await story.pass(80, [0, 1], [0, 1]);
  assert.deepEqual([story.states('a'), story.states('b')], [['Up', 'Down', 'Up'], ['Up']]);
});

test('a node that is alone alerts a receiver which hangs up on HEAD', async () => {
  const story = new ClusterStory(AB, AB);
  await story.pass(8, [0], [0]);
  [story.hasDatabase, story.headAnswer] = [() => false, { status: 0, wasConnected: true, headers: {}, body: '' }];
  await story.pass(20);
  assert.deepEqual(story.states('a'), ['Up', 'Down']);
});

test('an unsent outage is delivered although one node has renamed the peer meanwhile', async () => {
  const story = new ClusterStory(AB, AB);
  await story.pass(8, [0, 1], [0, 1]);
  [story.hasDatabase, story.status] = [() => false, 503];
  await story.pass(10, [0, 1], [0, 1]);
  story.edit(1, { Peers: peers('c', 'b') });
  await story.pass(15, [1], [1]);
  await story.pass(5, [0, 1], [0, 1]);
  story.hasDatabase = () => true;
  await story.pass(15, [0, 1], [0, 1]);
  story.status = 200;
  await story.pass(70, [0, 1], [0, 1]);
  assert.deepEqual([...story.states('a'), ...story.states('c')], ['Up', 'Down', 'Up']);
});

test('a node that alone cannot reach a parent target says what that hides, and raises no Down', async () => {
  const Targets = [{ Name: 'router', Destination: '10.1.0.1', Period: '1s' }];
  const file = { Targets, Peers: peers({ Name: 'host', Depends: 'router' }) };
  const story = new ClusterStory(file, file);
  await story.pass(15, [], [0]);
  story.reachesTargets = (index) => index === 0;
  await story.pass(60);
  assert.deepEqual([story.states('host'), story.states('router')], [['Up'], ['Up']]);
  const { detail } = story.accepted.find(({ problem }) => problem === 'way');
  assert.match(detail, /n1 cannot reach router.* 1 monitor behind it cannot be judged: host/);
});

test('a ping that has waited through a freeze ends no outage that began after it', async () => {
  const story = new ClusterStory(AB, AB);
  await story.pass(8, [0, 1], [0, 1]);
  story.nodes[1].freeze(30_000, false);
  await story.pass(30, [1]);
  assert.ok(story.nodes[1].ping('10.0.0.0'));
  await story.pass(1, [1], [1]);
  void story.nodes[1].stop().then(() => story.nodes[1].start());
  await story.pass(30, [1], [1]);
  assert.deepEqual(story.states('a'), ['Up', 'Down']);
});

test('a ping that has waited through a freeze still keeps a peer from going Down', async () => {
  const file = { Peers: peers({ Name: 'a', PeerTimeout: '20s' }) };
  const story = new ClusterStory(file, file);
  await story.pass(8, [0], [0]);
  story.nodes[1].freeze(17_000, false);
  await story.pass(1, [0]);
  await story.pass(16);
  assert.ok(story.nodes[1].ping('10.0.0.0'));
  await story.pass(15);
  await story.pass(10, [0], [0]);
  assert.deepEqual(story.states('a'), ['Up']);
});

test("a node that only inherited an incident does not end it again after another's Up", async () => {
  const story = new ClusterStory(AB, AB);
  await story.pass(8, [0], [1]);
  await story.pass(15, [], [1]);
  story.hasDatabase = () => false;
  await story.pass(30, [0]);
  story.hasDatabase = (index) => index === 0;
  await story.pass(15, [0]);
  story.hasDatabase = () => true;
  await story.pass(30, [0]);
  assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up']);
});

test('a peer that dies in a power cut with another node is reported, whenever the sightings were saved', async () => {
  for (const [before, after] of [
    [20, 5],
    [44, 10],
    [44, 25],
    [50, 65],
  ]) {
    const story = new ClusterStory(AB, AB);
    await story.pass(before, [0, 1], [0, 1]);
    story.edit(1, { Peers: peers('a', 'b', 'c') });
    await story.pass(after, [0, 1], [0, 1]);
    story.nodes.forEach((node) => node.kill());
    story.database.crash();
    story.nodes[0].start();
    await story.pass(30, [1]);
    assert.deepEqual([story.states('a'), story.states('b')], [['Up', 'Down'], ['Up']]);
  }
});

for (const wasDown of [false, true])
  test(`a peer that ${wasDown ? 'is Down' : 'dies'} as it moves to another node's file is reported after the rollout's time`, async () => {
    const story = new ClusterStory(AB, { Peers: peers('c') });
    await story.pass(8, [0, 1], [0]);
    await story.pass(wasDown ? 10 : 0, [0], [0]);
    story.edit(0, { Peers: peers('a') });
    await story.pass(5, [0], [0]);
    story.edit(1, { Peers: peers('c', 'b') });
    await story.pass(20, [0], [0]);
    const before = wasDown ? ['Up', 'Down', 'Unknown'] : ['Up'];
    assert.deepEqual(story.states('b'), before);
    story.database.endRollouts();
    await story.pass(10, [0], [0]);
    assert.deepEqual(story.states('b'), [...before, 'Down']);
  });

test('a failure that is hidden by a namesake at another address draws a notice, and a cut path none', async () => {
  const fileFor = (last) => ({ Peers: [...peers('a'), { Name: 'NAS', Network: `10.0.0.${last}` }] });
  const story = new ClusterStory(fileFor(1), fileFor(2));
  const notices = () => story.accepted.filter(({ problem }) => problem === 'namesakes');
  await story.pass(50, [0, 1], [2]);
  assert.deepEqual(notices(), []);
  await story.pass(50, [0, 1]);
  story.nodes[0].kill();
  await story.pass(30);
  assert.equal(notices().length, 1);
  await story.pass(20, [], [2]);
  assert.deepEqual(
    notices().map(({ newState }) => newState),
    ['Ambiguous', 'Unambiguous'],
  );
  assert.match(notices()[0].detail, /n1 has NAS at another address.* finds NAS Down/);
});

for (const hasDatabase of [true, false])
  test(`a new target that only one node reaches is not Down, ${hasDatabase ? 'with' : 'without'} the database`, async () => {
    const story = new ClusterStory(AB, AB);
    story.reachesTargets = (index) => index === 1;
    await story.pass(8, [0, 1], [0, 1]);
    story.hasDatabase = () => hasDatabase;
    for (const index of [0, 1]) {
      await story.pass(15, [0, 1], [0, 1]);
      story.edit(index, { ...AB, Targets: targets({ Name: 't', Period: '1s' }) });
    }
    await story.pass(15, [0, 1], [0, 1]);
    assert.deepEqual(story.states('t'), ['Up']);
  });

test('a silence that is ordered just after the database has gone is known not to be shared', async () => {
  const story = new ClusterStory(AB, AB);
  const results = [];
  for (const hasDatabase of [true, false]) {
    await story.pass(8, [0, 1]);
    story.hasDatabase = () => hasDatabase;
    void story.nodes[1].cluster.shareOrder().then((unaware) => results.push(unaware));
  }
  await story.pass(5, [0, 1]);
  assert.deepEqual(results, [[], ['n0']]);
});

test('a rollout that is over does not resume when a node with the old file restarts', async () => {
  const story = new ClusterStory(AB, AB);
  await story.pass(8, [0], [0, 1]);
  story.edit(0, { Peers: peers('a') });
  await story.pass(600, [0], [0, 1]);
  story.database.endRollouts();
  await story.pass(10, [0], [0, 1]);
  story.nodes[1].kill();
  await story.pass(20, [0]);
  story.nodes[1].start();
  await story.pass(20, [0], [0]);
  assert.deepEqual(story.states('b'), ['Up', 'Down']);
});

test('a new target waits for a node that is lost', async () => {
  const story = new ClusterStory(AB, AB);
  story.reachesTargets = (index) => index === 1;
  await story.pass(8, [0, 1], [0, 1]);
  story.hasDatabase = (index) => index === 0;
  await story.pass(20, [0, 1], [0, 1]);
  for (const index of [0, 1]) story.edit(index, { ...AB, Targets: targets({ Name: 't', Period: '1s' }) });
  await story.pass(20, [0, 1], [0, 1]);
  assert.deepEqual(story.states('t'), ['Up']);
});

test('two groups with one name and no member in common are two groups', async () => {
  const fileFor = (Name, last) => ({
    Peers: [{ Name, Network: `10.0.0.${last}` }],
    Groups: [{ Name: 'Uplink', Members: [Name], StableFor: '1s' }],
  });
  for (const pings of [
    [[0], []],
    [[], [1]],
  ]) {
    const story = new ClusterStory(fileFor('a', 0), fileFor('b', 1));
    await story.pass(15, [0], [1]);
    await story.pass(15, ...pings);
    assert.deepEqual(story.states('Uplink'), ['Up', 'Up', 'Down']);
  }
});

const problemsIn = (story, kind) => story.accepted.filter(({ problem }) => problem === kind);

test("a namesake that is added by a reload is not taken for a change of the other's address", async () => {
  const fileFor = (last) => ({ Peers: [...peers('a'), { Name: 'Printer', Network: `10.0.0.${last}` }] });
  const story = new ClusterStory({ Peers: peers('a') }, fileFor(2));
  await story.pass(8, [0], [2]);
  story.edit(0, fileFor(1));
  await story.pass(8, [0, 1], [2]);
  await story.pass(45, [0, 1]);
  assert.match(problemsIn(story, 'namesakes')[0].detail, /n1 finds Printer Down/);
});

test("a node whose webhook works says that the newest file's does not, and the outage arrives once that is mended", async () => {
  const typo = 'http://receiver.test/typo';
  const story = new ClusterStory(AB, AB);
  story.refusing = [typo];
  await story.pass(8, [0, 1], [0, 1]);
  story.edit(1, { ...AB, Webhook: typo });
  await story.pass(70, [0], [0]);
  assert.match(problemsIn(story, 'delivery')[0].detail, /at the node n1, webhook 1 \(json\) fails \(HTTP 401\)/);
  story.edit(1, AB);
  await story.pass(30, [0], [0]);
  assert.deepEqual(story.states('b'), ['Up', 'Down']);
  assert.deepEqual(
    problemsIn(story, 'delivery').map(({ newState }) => newState),
    ['Cannot Deliver', 'Delivering'],
  );
});

for (const isNewest of [true, false])
  test(`an outage of a peer that a late node has added since a dump stays open, if its file is ${isNewest ? 'the newest' : 'older'}`, async () => {
    const story = new ClusterStory({ Peers: peers('a') }, { Peers: peers('a') });
    await story.pass(8, [0], [0]);
    story.database.backUp();
    story.edit(1, AB);
    await story.pass(8, [0], [0, 1]);
    if (!isNewest) story.edit(0, { Peers: peers('a'), PeerTimeout: '6s' });
    await story.pass(15, [0], [0]);
    for (const node of story.nodes) node.kill();
    story.database.restore();
    story.nodes[0].start();
    await story.pass(25, [0]);
    story.nodes[1].start();
    await story.pass(25, [0], [0]);
    assert.deepEqual(story.states('b'), ['Up', 'Down']);
    await story.pass(8, [0], [0, 1]);
    assert.equal(story.states('b').at(-1), 'Up');
  });

for (const Remind of [undefined, '20s']) {
  test(`an outage of a node that is retired while it works alone is open after its return, ${Remind ? 'with' : 'without'} reminders`, async () => {
    const story = new ClusterStory({ Peers: peers('a') }, { ...AB, Remind });
    await story.pass(8, [0], [0, 1]);
    await story.pass(15, [0], [0]);
    story.hasDatabase = (index) => index === 0;
    await story.pass(35, [0], [0]);
    story.database.retire('n1');
    await story.pass(3, [0], [0]);
    assert.equal(story.states('b').at(-1), 'Unknown');
    story.hasDatabase = () => true;
    await story.pass(12, [0], [0]);
    assert.equal(story.accepted.findLast(({ name, reason }) => name === 'b' && reason !== 'reminder').reason, 'down');
  });
}

for (const first of [0, 1]) {
  test(`a restored dump brings back no older file and no finished rollout, if n${first} starts first`, async () => {
    const revoked = { ...AB, Webhook: 'http://revoked/' };
    const story = new ClusterStory(revoked, revoked);
    await story.pass(8, [0], [0, 1]);
    story.database.backUp();
    story.edit(1, { ...revoked, PeerTimeout: '6s' });
    await story.pass(3, [0], [0, 1]);
    story.edit(0, { Peers: peers('a') });
    await story.pass(3, [0], [0, 1]);
    story.database.endRollouts();
    await story.pass(10, [0], [0, 1]);
    story.refusing = [revoked.Webhook];
    for (const node of story.nodes) node.kill();
    story.database.restore();
    for (const index of [first, 1 - first]) {
      story.nodes[index].start();
      await story.pass(3, [0], [0, 1]);
    }
    await story.pass(30, [], [1]);
    assert.equal(story.states('a').at(-1), 'Down');
    assert.equal(story.nodes[0].judging.fleet.monitors.length, 2);
  });
}

test("a judge whose own webhook works says that a forgotten node's newer file has a revoked one", async () => {
  const revoked = { ...AB, Webhook: 'http://revoked/' };
  const story = new ClusterStory(revoked, revoked);
  await story.pass(8, [0, 1], [0, 1]);
  const judge = story.nodes.findIndex(
    ({ cluster }) => cluster.overview.judge.name === cluster.overview.view().nodes[0].name,
  );
  story.edit(judge, AB);
  await story.pass(3, [0, 1], [0, 1]);
  story.refusing = [revoked.Webhook];
  story.edit(1 - judge, { ...revoked, PeerTimeout: '6s' });
  await story.pass(70, [0], [0]);
  assert.match(problemsIn(story, 'delivery')[0].detail, /goes by another node's file/);
});

test('a silence is confirmed only when the other node has read it', async () => {
  const file = { Peers: peers('a') };
  const story = new ClusterStory(file, file);
  await story.pass(8, [0], [0]);
  const [here, there] = story.nodes.map(({ cluster }) => cluster);
  story.nodes[0].silence(['a'], [], 3_600_000);
  let known;
  void here.shareOrder().then(() => (known = there.shared.silences.all.length));
  await story.pass(5, [0], [0]);
  assert.equal(known, 1);
});

test("a node that starts without the database does not call another's peer never heard", async () => {
  const story = new ClusterStory(AB, AB);
  await story.pass(10, [0], [1]);
  story.hasDatabase = () => false;
  story.restart(0, AB);
  await story.pass(20, [0], [1]);
  assert.deepEqual(
    story.nodes[0].cluster.own.health.problems.filter(({ kind }) => kind === 'never-heard'),
    [],
  );
});
