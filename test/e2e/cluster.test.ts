import assert from 'node:assert/strict';
import { CLUSTER, startCluster } from '../support/cluster.js';
import { expectStates } from '../support/expect.js';
import { scenario, until } from '../support/lab.js';
import { filterInput } from '../support/network.js';

scenario('one alert for each change, and none for a cut path or a killed node', CLUSTER, async (lab) => {
  const { receiver, nodes, ping, outlast } = await startCluster(lab, {
    Targets: [{ Name: 'Server', Destination: '10.9.0.9', Period: '300ms', Timeout: '1s' }],
  });
  const stopOffice = ping(1);
  ping(3, [nodes[2]]);
  await outlast();
  filterInput(nodes[0].host, 'ip saddr 10.9.0.1 drop; icmp type echo-reply drop');
  await outlast();
  await until(
    'the cut to show',
    async () => String((await nodes[0].command('status', 'Office')).monitors[0].seenBy) === 'n2,n3',
  );

  await nodes[2].daemon.stop('SIGKILL');
  await expectStates(receiver, 'n3', ['Down']);
  await until('Remote to be Unknown', async () => (await nodes[0].command('status', 'Remote')).counts.unknown === 1);
  await outlast();
  assert.match((await nodes[0].command('silence', 'Office', '--for', '1h')).warning, /cannot reach n3/);
  const { id } = await until(
    'the shared silence',
    async () => (await nodes[1].command('silence', '--list')).silences[0],
  );
  await stopOffice();
  await until('a silenced Down', async () => (await nodes[1].command('status', 'Office')).monitors[0].state === 'Down');
  assert.deepEqual(receiver.states('Office'), ['Up']);
  await nodes[1].command('silence', '--remove', id);
  await expectStates(receiver, 'Office', ['Up', 'Down']);

  await nodes[2].start();
  await expectStates(receiver, 'n3', ['Down', 'Up']);
  await outlast();
  assert.deepEqual(
    ['Office', 'Remote', 'Server', 'n1', 'n2'].map((name) => receiver.states(name)),
    [['Up', 'Down'], ['Up'], ['Up'], [], []],
  );
  // Another node may have sent the last Down before this one has found it.
  await until(
    'the returned node to have all four outages',
    async () => (await nodes[2].command('history', 'Canary')).monitors[0].outageCount === 4,
  );
});

scenario('another node takes over a delivery within 15 seconds, under the same id', CLUSTER, async (lab) => {
  const { receiver, ping, judge } = await startCluster(lab);
  receiver.answer = () => (receiver.requests.length === 1 ? new Promise(() => undefined) : 200);
  const stop = ping(1);
  await until('the first request', () => receiver.requests.length > 0);
  await (await judge()).daemon.stop('SIGKILL');
  await stop();
  await until('the takeover', () => receiver.events.length > 0, 15_000);
  await expectStates(receiver, 'Office', ['Up', 'Down']);
  assert.equal(receiver.events.find(({ name }) => name === 'Office').id, JSON.parse(receiver.requests[0].body).id);
});

scenario('no alert is lost while the database is stopped or cut off, and the nodes reconcile', CLUSTER, async (lab) => {
  const { receiver, nodes, postgres, ping, outlast, distinct } = await startCluster(lab);
  const outages = [
    [postgres.stop, postgres.start],
    [() => filterInput(lab, 'tcp dport 5432 drop'), () => filterInput(lab)],
  ];
  for (const [round, [lose, regain]] of outages.entries()) {
    const stop = ping(1);
    await until('the Up', () => distinct('Office').length === 2 * round + 1);
    await Promise.all(nodes.map(({ daemon }) => daemon.printed('Office is Up', round + 1)));
    await lose();
    await stop();
    await until('the Down', () => distinct('Office').length === 2 * round + 2);
    await Promise.all(nodes.map(({ daemon }) => daemon.printed('carries on alone', round + 1)));
    assert.match((await nodes[0].command('silence', 'Remote', '--for', '1s')).warning, /cannot reach n2.* n3/);
    await regain();
    await Promise.all(nodes.map(({ daemon }) => daemon.printed('Connected to the cluster', round + 2)));
    await outlast();
  }
  assert.deepEqual(
    [distinct('Office'), distinct("lastseen's cluster"), receiver.events.filter(({ kind }) => kind === 'node')],
    [['Up', 'Down', 'Up', 'Down'], ['Degraded', 'Connected', 'Degraded', 'Connected'], []],
  );
  assert.doesNotMatch(nodes.map(({ daemon }) => daemon.stdout).join(''), /s3cret/);

  lab.write('n2.json', lab.read('n2.json').replace('"2s"', '"3s"'));
  await nodes[1].command('reload');
  await until('the difference to show', async () =>
    (await nodes[0].command('status')).cluster.nodes.some(({ name, sameConfig }) => name === 'n2' && !sameConfig),
  );
  postgres.query('UPDATE lastseen_schema SET version = 99');
  await nodes[0].daemon.printed('schema has version 99');
});

scenario('retiring a lost node ends its incident and lets its peers be judged', CLUSTER, async (lab) => {
  const { receiver, nodes, ping, distinct } = await startCluster(lab, {}, { size: 2 });
  ping(3, [nodes[1]]);
  await expectStates(receiver, 'Remote', ['Up']);
  const retire = (name) => lab.run(['retire', name, '--state-dir', 'n1']);
  assert.match((await retire('n2')).stderr, /"n2" is present. Stop it first/);
  assert.match((await retire('n9')).stderr, /No node is named "n9"/);
  await nodes[1].daemon.stop('SIGKILL');
  await expectStates(receiver, 'n2', ['Down']);
  assert.deepEqual(distinct('Remote'), ['Up']);
  assert.equal((await retire('n2')).code, 0);
  await until('its peer to be Down', () => String(distinct('Remote')) === 'Up,Down');
  await until('the end of the incident', () =>
    receiver.events.some(({ name, reason }) => name === 'n2' && reason === 'removed'),
  );
  assert.equal((await nodes[0].command('status')).cluster.nodes.length, 1);
});

scenario('a judge that cannot reach the receiver hands over to a node that can', CLUSTER, async (lab) => {
  const { receiver, ping, judge } = await startCluster(lab, {}, { size: 2 });
  const first = await judge();
  filterInput(lab, `ip saddr ${first.address} tcp dport ${new URL(receiver.url).port} reject with tcp reset`);
  ping(1);
  await expectStates(receiver, 'Office', ['Up']);
  assert.notEqual(await judge(), first);
});

scenario(
  'a node that leaves the cluster ends its incidents, and repeats no repair then or on its return',
  CLUSTER,
  async (lab) => {
    const Actions = [{ Action: 'command', RunIf: 'down-new', Cmd: `echo ran >> ${lab.path('ran')}` }];
    const Peers = [
      { Name: 'Office', Network: '10.9.0.1', Actions },
      { Name: 'Canary', Network: '10.9.0.2' },
    ];
    const { postgres, receiver, nodes, ping, outlast, distinct } = await startCluster(lab, { Peers }, { size: 1 });
    const stop = ping(1);
    await expectStates(receiver, 'Office', ['Up']);
    await stop();
    await until('the repair', () => lab.read('ran'));
    await postgres.stop();
    await expectStates(receiver, "lastseen's cluster", ['Degraded']);
    await nodes[0].daemon.stop();

    const single = await lab.daemon({ ...JSON.parse(lab.read('n1.json')), Cluster: undefined }, [], {
      name: 'n1',
      prefix: nodes[0].host.prefix,
    });
    await expectStates(receiver, "lastseen's cluster", ['Degraded', 'Unknown']);
    await outlast();
    await single.stop();
    await postgres.start();
    await nodes[0].start();
    await outlast();
    assert.deepEqual([lab.read('ran'), distinct('Office')], ['ran\n', ['Up', 'Down']]);
    assert.equal((await nodes[0].command('history', 'Canary')).monitors[0].outageCount, 2);
  },
);

scenario('a node that leaves while another is lost ends that incident, and judges its peers', CLUSTER, async (lab) => {
  const { receiver, nodes, ping, distinct } = await startCluster(lab, {}, { size: 2 });
  ping(3, [nodes[1]]);
  await expectStates(receiver, 'Remote', ['Up']);
  await nodes[1].daemon.stop('SIGKILL');
  await expectStates(receiver, 'n2', ['Down']);
  await nodes[0].daemon.stop();
  const single = { ...JSON.parse(lab.read('n1.json')), Cluster: undefined };
  await lab.daemon(single, [], { name: 'n1', prefix: nodes[0].host.prefix });
  await expectStates(receiver, 'n2', ['Down', 'Unknown']);
  await until('its peer to be Down', () => String(distinct('Remote')) === 'Up,Down');
});

scenario("a node that leaves with a token of its own goes on with the cluster's incidents", CLUSTER, async (lab) => {
  const { receiver, nodes, ping, distinct, judge } = await startCluster(lab, {}, { size: 2 });
  const stop = ping(1);
  await expectStates(receiver, 'Office', ['Up']);
  await stop();
  await expectStates(receiver, 'Office', ['Up', 'Down']);
  // The other node has never sent anything itself.
  const leader = await judge();
  const index = nodes.findIndex((node) => node !== leader);
  const [{ daemon, host, command }, name] = [nodes[index], `n${index + 1}`];
  await until('it to have read the Down', async () => (await command('status')).counts.down > 2);
  await daemon.stop();
  await leader.daemon.stop('SIGKILL');
  const file = JSON.parse(lab.read(`${name}.json`));
  const Webhook = { Url: file.Webhook, Headers: { Authorization: 'Bearer own' } };
  await lab.daemon({ ...file, Webhook, Cluster: undefined }, [], { name, prefix: host.prefix });
  ping(2, [nodes[index]]);
  await until('a cycle with the canary', () => distinct('Canary').includes('Up'));
  ping(1, [nodes[index]]);
  await until('the recovery', () => distinct('Office').at(-1) === 'Up');
  assert.deepEqual(distinct('Office'), ['Up', 'Down', 'Up']);
});

scenario('a target behind a parent is Down after no more checks than on a single receiver', CLUSTER, async (lab) => {
  const web = await lab.receiver({ host: '0.0.0.0' });
  const Url = web.url.replace('0.0.0.0', '10.9.0.9');
  const Targets = [
    { Name: 'Router', Destination: '10.9.0.9', Period: '3s', UpThreshold: 0 },
    { Name: 'Site', Url, Period: '3s', UpThreshold: 0, Depends: 'Router' },
  ];
  const { receiver } = await startCluster(lab, { Targets }, { size: 2 });
  await expectStates(receiver, 'Site', ['Up']);
  web.answer = () => 503;
  await expectStates(receiver, 'Site', ['Up', 'Down']);
  // On each node: the first failure, its recheck, and one for the threshold.
  assert.ok(web.requests.filter(({ status }) => status === 503).length <= 7);
});

scenario('without Cluster, no PostgreSQL code is loaded', {}, async (lab) => {
  const hook = lab.write('list.cjs', "process.on('exit', () => console.error(Object.keys(require.cache).join()))");
  const daemon = await lab.daemon({ Peers: [{ Name: 'a', Network: '::1' }] }, [], {
    env: { NODE_OPTIONS: `--require ${hook}` },
  });
  daemon.child.kill();
  const { stderr } = await daemon.finish();
  assert.deepEqual([/node_modules\/pino/.test(stderr), /node_modules\/pg/.test(stderr)], [true, false]);
});
