import { execFileSync } from 'node:child_process';
import { asNobody, until } from './lab.js';
import { link } from './network.js';

export const INITDB = '/usr/lib/postgresql/*/bin/initdb';

/** A PostgreSQL of the lab's own, on every address of its private network. It refuses to run as root. */
export async function startPostgres(lab) {
  const bin = execFileSync('sh', ['-c', `dirname "$(ls -d ${INITDB} | tail -n 1)"`], { encoding: 'utf8' }).trim();
  lab.sh('mkdir pg; chown 65534 pg');
  lab.sh(
    `${bin}/initdb --no-sync -A trust -U lastseen -E UTF8 -D pg && echo 'host all all all trust' >> pg/pg_hba.conf`,
    asNobody(),
  );
  const postgres = {
    url: (host) => `postgres://lastseen:s3cret@${host}/postgres`,
    bin,
    socket: `postgres://lastseen@/postgres?host=${lab.path('pg')}`,
    query: (sql) => lab.sh(`${bin}/psql -Atq -h 127.0.0.1 -U lastseen postgres -c "${sql}"`).trim(),
    async start(...variables) {
      postgres.server = lab.spawn([
        ...asNobody(),
        'env',
        ...variables,
        `${bin}/postgres`,
        '-D',
        'pg',
        '-h',
        '*',
        '-k',
        lab.path('pg'),
      ]);
      await until('PostgreSQL', () => postgres.server.stderr.includes('ready to accept'));
    },
    stop: () => postgres.server.stop('SIGQUIT'),
  };
  lab.cleanups.push(postgres.stop);
  await postgres.start();
  return postgres;
}

export const CLUSTER = { needs: ['root', 'nft', 'setpriv', INITDB], timeout: 240_000 };

/** Daemons in namespaces of their own. The lab is their peers, their database and their receiver. */
export async function startCluster(
  lab,
  more = {},
  { size = 3, postgres: given, url = (postgres) => postgres.url('10.9.0.9') } = {},
) {
  const [postgres, receiver] = [given ?? (await startPostgres(lab)), await lab.receiver({ host: '0.0.0.0' })];
  lab.sh('for n in 1 2 3 9; do ip address add 10.9.0.$n/32 dev lo; done');
  const nodes = await Promise.all(
    [1, 2, 3].slice(0, size).map(async (n) => {
      const host = await lab.host();
      link(lab, host, n);
      host.sh(`ip route add default via 10.${n}.0.1`);
      const Peers = ['Office', 'Canary', 'Remote'].map((Name, index) => ({ Name, Network: `10.9.0.${index + 1}` }));
      const config = {
        MonitorCycle: '250ms',
        PeerTimeout: '2s',
        Webhook: receiver.url.replace('0.0.0.0', '10.9.0.9'),
        Cluster: { Database: url(postgres), Node: `n${n}` },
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
    const before = distinct('Canary').length;
    const stop = ping(2);
    await until('the Up of the canary', () => distinct('Canary').length > before);
    await stop();
    await until('its Down', () => distinct('Canary').length > before + 1);
  };
  const judge = () =>
    until('a judge', () => nodes[postgres.query("SELECT lease->>'holder' FROM lastseen_judge").slice(1) - 1]);
  /** A monitor's states, without the repeats of an id. */
  const distinct = (monitor) => [
    ...new Map(
      receiver.events.filter(({ name }) => name === monitor).map(({ id, newState }) => [id, newState]),
    ).values(),
  ];
  return { postgres, receiver, nodes, ping, outlast, judge, distinct };
}
