import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { CLUSTER, startCluster, startPostgres } from '../support/cluster.js';
import { expectStates } from '../support/expect.js';
import { asNobody, scenario, until } from '../support/lab.js';

const TWO = { size: 2 };
const needing = (...more) => ({ ...CLUSTER, needs: [...CLUSTER.needs, ...more] });

/** An outage is announced once, and neither node has given the database up. */
async function expectOneOutage({ receiver, nodes, ping, outlast }) {
  const stop = ping(1);
  await expectStates(receiver, 'Office', ['Up']);
  await stop();
  await expectStates(receiver, 'Office', ['Up', 'Down']);
  await outlast();
  assert.deepEqual(receiver.states(), ['Office: Up', 'Office: Down', 'Canary: Up', 'Canary: Down']);
  assert.doesNotMatch(nodes.map(({ daemon }) => daemon.stdout).join(''), /alone/);
}

scenario('a cluster works through PgBouncer in transaction mode', needing('pgbouncer'), async (lab) => {
  const postgres = await startPostgres(lab);
  const settings = `[databases]\npostgres = host=127.0.0.1 user=lastseen\n[pgbouncer]\nlisten_addr = *\nunix_socket_dir =
auth_type = any\npool_mode = transaction\ndefault_pool_size = 1\nserver_reset_query_always = 1\n`;
  await lab.spawn([...asNobody(), 'pgbouncer', lab.write('pgbouncer.ini', settings)]).printed('process up');
  await expectOneOutage(await startCluster(lab, {}, { ...TWO, postgres, url: () => postgres.url('10.9.0.9:6432') }));
});

scenario('a cluster works with a round trip of 300 ms to the database', CLUSTER, async (lab) => {
  const relay = (from, to) => {
    from.on('data', (data) => setTimeout(() => to.write(data), 150));
    from.on('error', () => undefined).on('close', () => to.destroy());
  };
  const proxy = createServer((near) => {
    const far = connect(5432, '127.0.0.1');
    relay(near, far);
    relay(far, near);
  });
  await once(proxy.listen(6432), 'listening');
  lab.cleanups.push(() => void proxy.close());
  await expectOneOutage(await startCluster(lab, {}, { ...TWO, url: (postgres) => postgres.url('10.9.0.9:6432') }));
});

scenario("steps of the database's clock change nothing", needing('faketime'), async (lab) => {
  const postgres = await startPostgres(lab);
  await postgres.stop();
  const library = lab.sh('ls /usr/lib/*/faketime/libfaketime.so.1').trim();
  const clock = lab.write('clock', '+0');
  await postgres.start(
    `LD_PRELOAD=${library}`,
    `FAKETIME_TIMESTAMP_FILE=${clock}`,
    'FAKETIME_NO_CACHE=1',
    'DONT_FAKE_MONOTONIC=1',
  );
  const cluster = await startCluster(lab, {}, { ...TWO, postgres });
  const offset = () => Number(postgres.query('SELECT extract(epoch FROM now())')) * 1000 - Date.now();
  const stop = cluster.ping(1);
  for (const [step, hours] of [
    ['+2h', 2],
    ['-2h', -2],
  ]) {
    lab.sh(`printf -- '${step}' > next; mv next clock`);
    await until('the step', () => Math.round(offset() / 3_600_000) === hours);
    await cluster.outlast();
  }
  await stop();
  await expectStates(cluster.receiver, 'Office', ['Up', 'Down']);
  assert.equal(cluster.receiver.events.length, 6);
});

scenario(
  'after a dump is restored, an outage from since then is neither repeated nor forgotten',
  CLUSTER,
  async (lab) => {
    const { postgres, receiver, nodes, ping, outlast } = await startCluster(lab, {}, TWO);
    const stop = ping(1);
    await expectStates(receiver, 'Office', ['Up']);
    await outlast();
    await until(
      'the receipts',
      () => postgres.query("SELECT count(body) FROM lastseen_state WHERE key LIKE 'delivery%'") === '0',
    );
    const access = '-h 127.0.0.1 -U lastseen postgres';
    lab.sh(`${postgres.bin}/pg_dump --clean ${access} > dump`);
    await stop();
    await expectStates(receiver, 'Office', ['Up', 'Down']);
    await outlast();
    lab.sh(`${postgres.bin}/psql -q -1 -f dump ${access}`);
    await outlast();
    ping(1);
    await expectStates(receiver, 'Office', ['Up', 'Down', 'Up']);
    const [, down, up] = receiver.events.filter(({ name }) => name === 'Office');
    assert.equal(up.incident, down.incident);
    const firstOutage = async () => (await nodes[0].command('history', 'Office')).monitors[0].outages[0];
    // A node that does not judge reads the Up a moment after it was sent.
    await until('the end in the history', async () => (await firstOutage())?.end);
    const { start, end } = await firstOutage();
    assert.ok(
      Math.abs(Date.parse(end) - Date.parse(start) - (Date.parse(up.timestamp) - Date.parse(down.timestamp))) < 2000,
    );
    for (const node of nodes) assert.equal((await node.command('history', 'Office')).monitors[0].outageCount, 1);
  },
);

scenario(
  'doctor connects as psql would: to the host that answers, and by its sslmode',
  needing('openssl'),
  async (lab) => {
    const postgres = await startPostgres(lab);
    const verdictOn = async (Database) => {
      const config = lab.write('c.json', { Cluster: { Database }, Peers: [{ Name: 'a', Network: '::1' }] });
      const { stdout } = await lab.run(['doctor', '--config', config, '--state-dir', 'state']);
      assert.doesNotMatch(stdout, /s3cret/);
      // That is the cause only where encryption is a must.
      if (!Database.includes('sslmode=require')) assert.doesNotMatch(stdout, /does not support SSL/);
      const psql = await lab.spawn([`${postgres.bin}/psql`, Database, '-c', 'SELECT 1']).finish();
      assert.equal(/takes writes/.test(stdout), psql.code === 0, `${Database}\n${stdout}${psql.stderr}`);
      return psql.code === 0;
    };
    const url = (query, hosts = '127.0.0.1') => `${postgres.url(hosts)}?${query}`;
    const plain = [url('', '127.0.0.1:1,[::1]'), url('sslmode=require'), postgres.socket];
    for (const [index, Database] of plain.entries()) assert.equal(await verdictOn(Database), index !== 1);
    assert.equal(await verdictOn(url('dbname=missing')), false);
    assert.equal(await verdictOn(url('channel_binding=require')), false);
    postgres.query("ALTER ROLE lastseen PASSWORD 's3cret'");

    await postgres.stop();
    lab.sh(`cd pg; openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout server.key -out server.crt 2>&1
    chown 65534 server.*; chmod 600 server.key; echo 'ssl = on' >> postgresql.conf; echo 'hostssl all all all scram-sha-256' > pg_hba.conf`);
    await postgres.start();
    const root = `sslrootcert=${lab.path('pg/server.crt')}`;
    for (const [Database, works] of [
      [url('sslmode=disable'), false],
      [url('sslmode=allow'), true],
      [url('sslmode=require'), true],
      [url('sslmode=require&channel_binding=require'), true],
      [url(`sslmode=verify-ca&${root}`), true],
      [url(`sslmode=verify-full&${root}`), false],
      [url(`sslmode=verify-full&${root}`, 'localhost'), true],
    ])
      assert.equal(await verdictOn(Database), works, Database);
  },
);

scenario(
  'an emptied database does not forget a node that is slow to return, or what only that was hearing',
  CLUSTER,
  async (lab) => {
    const { postgres, receiver, nodes, ping, outlast } = await startCluster(lab, {}, TWO);
    ping(3, [nodes[1]]);
    await expectStates(receiver, 'Remote', ['Up']);
    await outlast();
    // Until the other node has read it, the canary's outage is only in the two places that are about to go.
    await nodes[0].daemon.printed('Canary is Down');
    await nodes[1].daemon.stop('SIGKILL');
    postgres.query('SET client_min_messages = error; DROP SCHEMA public CASCADE; CREATE SCHEMA public');
    await expectStates(receiver, 'n2', ['Down']);
    await outlast();
    assert.deepEqual(receiver.states('Remote'), ['Up']);
  },
);
