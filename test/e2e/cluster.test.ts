import assert from 'node:assert/strict';
import { INITDB, startPostgres } from '../support/cluster.js';
import { expectStates } from '../support/expect.js';
import { scenario, until } from '../support/lab.js';
import { filterInput, link } from '../support/network.js';

const OPTIONS = { needs: ['root', 'nft', 'setpriv', INITDB], timeout: 240_000 };

/** Three daemons in namespaces of their own. The lab is their peers, their database and their receiver. */
async function startCluster(lab, more = {}) {
  const [postgres, receiver] = [await startPostgres(lab), await lab.receiver({ host: '0.0.0.0' })];
  lab.sh('for n in 1 2 3 9; do ip address add 10.9.0.$n/32 dev lo; done');
  const nodes = await Promise.all(
    [1, 2, 3].map(async (n) => {
      const host = await lab.host();
      link(lab, host, n);
      host.sh(`ip route add default via 10.${n}.0.1`);
      const Peers = ['Office', 'Canary', 'Remote'].map((Name, index) => ({ Name, Network: `10.9.0.${index + 1}` }));
      const config = {
        MonitorCycle: '250ms',
        PeerTimeout: '2s',
        Webhook: receiver.url.replace('0.0.0.0', '10.9.0.9'),
        Cluster: { Database: postgres.url('10.9.0.9'), Node: `n${n}` },
        Peers,
        ...more,
      };
      const start = async () => (node.daemon = await lab.daemon(config, [], { name: `n${n}`, prefix: host.prefix }));
      const command = async (...args) =>
        JSON.parse((await lab.run([...args, '--json', '--state-dir', `n${n}`])).stdout);
      const node = { host, start, command, address: `10.${n}.0.2` };
      await start();
      return node;
    }),
  );
  await Promise.all(nodes.map(({ daemon }) => daemon.printed('Connected to the cluster')));
  const ping = (peer, to = nodes) => {
    const pings = to.map(({ address }) => lab.ping(`10.9.0.${peer}`, { to: address }));
    return () => Promise.all(pings.map((started) => started.stop()));
  };
  /** By the time that this outage is reported, any other that was coming has been. */
  const outlast = async () => {
    const before = receiver.states('Canary');
    const stop = ping(2);
    await expectStates(receiver, 'Canary', [...before, 'Up']);
    await stop();
    await expectStates(receiver, 'Canary', [...before, 'Up', 'Down']);
  };
  return { postgres, receiver, nodes, ping, outlast };
}

scenario('one alert for each change, and none for a cut path or a killed node', OPTIONS, async (lab) => {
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
  await outlast();
  await nodes[0].command('silence', 'Office', '--for', '1h');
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

scenario('another node takes over a delivery within 15 seconds, under the same id', OPTIONS, async (lab) => {
  const { receiver, nodes, postgres, ping } = await startCluster(lab);
  receiver.answer = () => (receiver.requests.length === 1 ? new Promise(() => undefined) : 200);
  const stop = ping(1);
  await until('the first request', () => receiver.requests.length > 0);
  await nodes[postgres.query('SELECT node FROM lastseen_leases').slice(1) - 1].daemon.stop('SIGKILL');
  await stop();
  await until('the takeover', () => receiver.events.length > 0, 15_000);
  await expectStates(receiver, 'Office', ['Up', 'Down']);
  assert.equal(receiver.events.find(({ name }) => name === 'Office').id, JSON.parse(receiver.requests[0].body).id);
});

scenario('no alert is lost while the database is stopped or cut off, and the nodes reconcile', OPTIONS, async (lab) => {
  const { receiver, nodes, postgres, ping, outlast } = await startCluster(lab);
  const distinct = () => [
    ...new Map(
      receiver.events.filter(({ name }) => name === 'Office').map(({ id, newState }) => [id, newState]),
    ).values(),
  ];
  const outages = [
    [postgres.stop, postgres.start],
    [() => filterInput(lab, 'tcp dport 5432 drop'), () => filterInput(lab)],
  ];
  for (const [round, [lose, regain]] of outages.entries()) {
    const stop = ping(1);
    await until('the Up', () => distinct().length === 2 * round + 1);
    await lose();
    await stop();
    await until('the Down', () => distinct().length === 2 * round + 2);
    await Promise.all(nodes.map(({ daemon }) => daemon.printed('carries on alone', round + 1)));
    await regain();
    await Promise.all(nodes.map(({ daemon }) => daemon.printed('Connected to the cluster', round + 2)));
    await outlast();
  }
  assert.deepEqual(
    [distinct(), receiver.events.filter(({ kind }) => kind === 'node')],
    [['Up', 'Down', 'Up', 'Down'], []],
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

scenario('without Cluster, no PostgreSQL code is loaded', {}, async (lab) => {
  const hook = lab.write('list.cjs', "process.on('exit', () => console.error(Object.keys(require.cache).join()))");
  const daemon = await lab.daemon({ Peers: [{ Name: 'a', Network: '::1' }] }, [], {
    env: { NODE_OPTIONS: `--require ${hook}` },
  });
  daemon.child.kill();
  const { stderr } = await daemon.finish();
  assert.deepEqual([/node_modules\/pino/.test(stderr), /node_modules\/pg/.test(stderr)], [true, false]);
});
