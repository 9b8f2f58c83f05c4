import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startPostgres } from '../test/support/cluster.js';
import { until } from '../test/support/lab.js';
import { measureBaseline, steadyConfig } from './receive.js';
import {
  cpuSeconds,
  fleet,
  heading,
  launch,
  median,
  megabytes,
  percent,
  row,
  startLoad,
  underLoad,
  withRig,
} from './rig.js';

const SIZE = 100_000;

async function timed(...paths) {
  const began = performance.now();
  for (const path of paths) await (await fetch(`http://127.0.0.1:8080${path}`)).text();
  return performance.now() - began;
}

export async function page() {
  heading(
    '100,000 token peers, scraped every 5 s',
    'CPU per packet',
    '× C',
    'lost',
    'peak memory',
    'first view, cold',
    'first view, median of 9',
    'a scrape',
  );
  const baseline = await measureBaseline(4, 10);
  await withRig(async (lab) => {
    const peer = (n) => ({ InitialState: 'up', Network: undefined, Token: (n + 1).toString(16).padStart(32, '0') });
    const daemon = await launch(lab, { ...steadyConfig(SIZE, 4, peer), Status: { Listen: '127.0.0.1:8080' } });
    // This process's own first fetch is slow.
    await fetch((await lab.receiver()).url);
    const warmUp = startLoad(lab, { sources: SIZE, seconds: 16, tokens: true });
    await sleep(10_000);
    const ids = Array.from({ length: 50 }, (_, index) => index + 1);
    const views = [];
    for (let view = 0; view < 10; view++)
      views.push(await timed('/', '/api/v1/status?limit=50', `/api/v1/history?ids=${ids}&since=24h&slices=48`));
    await timed('/metrics');
    await warmUp.exited;
    const scrapes = [];
    const scraper = setInterval(async () => scrapes.push(await timed('/metrics')), 5000);
    const { micros, lost } = await underLoad(lab, daemon.pid, { sources: SIZE, seconds: 16, tokens: true });
    clearInterval(scraper);
    row(
      `${micros.toFixed(2)} µs`,
      (micros / baseline.micros).toFixed(2),
      percent(lost),
      `${megabytes(daemon.pid).toFixed(0)} MB`,
      ...[views[0], median(views.slice(1)), median(scrapes)].map((time) => `${time.toFixed(0)} ms`),
    );
  });
}

export async function adding() {
  heading('20 peers added to 100,000', 'an addition, median', 'longest wait of another request', 'lost');
  await withRig(async (lab) => {
    const Token = 'a-token-for-the-benchmark';
    const daemon = await launch(lab, {
      ...steadyConfig(SIZE, 4, () => ({ InitialState: 'up' })),
      Status: { Listen: '127.0.0.1:8080', Token },
    });
    await startLoad(lab, { sources: SIZE, seconds: 12 }).exited;
    await timed('/healthz');
    const load = underLoad(lab, daemon.pid, { sources: SIZE, seconds: 16 });
    const [additions, waits] = [[], []];
    const asker = setInterval(async () => waits.push(await timed('/healthz')), 60);
    for (let n = 1; n <= 20; n++) {
      await sleep(500);
      const began = performance.now();
      const body = JSON.stringify({ name: `added ${n}`, network: `192.0.2.${n}` });
      const headers = { authorization: `Bearer ${Token}` };
      const { status } = await fetch('http://127.0.0.1:8080/api/v1/monitors', { method: 'POST', headers, body });
      if (status !== 201) throw new Error(`An addition got ${status}.`);
      additions.push(performance.now() - began);
    }
    clearInterval(asker);
    const { lost } = await load;
    const inMs = (time) => `${time.toFixed(0)} ms`;
    row(inMs(median(additions)), inMs(Math.max(...waits)), percent(lost));
  });
}

/** How long after its deadline each of ten peers' Downs arrives, while the rest go on pinging. */
async function lateness(lab, receiver) {
  for (let n = 0; n < 10; n++) startLoad(lab, { first: SIZE + n, sources: 1, rate: 10, seconds: 3 + n * 0.6 });
  const downs = () =>
    receiver.requests
      .map(({ at, body }) => ({ at, ...JSON.parse(body) }))
      .filter(({ name, newState }) => name.startsWith('canary') && newState === 'Down');
  await until('the Downs', () => downs().length >= 10, 90_000);
  return median(downs().map(({ at, lastSeen }) => at - Date.parse(lastSeen) - 6000));
}

export async function cluster() {
  heading(
    '100,000 peers that ping every 10 s',
    'nodes',
    'Down after its deadline, median',
    'CPU of a node',
    'its peak memory',
    'CPU of PostgreSQL',
    'transactions a second',
    'traffic',
    'WAL',
  );
  if (process.getuid() !== 0 || !readFileSync('/proc/self/uid_map', 'utf8').includes('4294967295'))
    return row('needs root and PostgreSQL');
  for (const nodes of [['alone'], ['east', 'west']]) {
    await withRig(async (lab) => {
      const [receiver, postgres] = [await lab.receiver(), nodes.length > 1 && (await startPostgres(lab))];
      const Peers = fleet(SIZE + 10, 4, (n) =>
        n < SIZE ? { InitialState: 'up' } : { Name: `canary-${n}`, PeerTimeout: '4s' },
      );
      const daemons = [];
      startLoad(lab, { sources: SIZE, rate: 10_000, seconds: 200 });
      for (const [core, name] of nodes.entries()) {
        const Cluster = postgres ? { Database: postgres.url('127.0.0.1'), Node: name } : undefined;
        daemons.push(
          await launch(
            lab,
            { MonitorCycle: '2s', PeerTimeout: '60s', Webhook: receiver.url, Cluster, Peers },
            { name, prefix: ['taskset', '-c', String(core)] },
          ),
        );
      }
      if (postgres)
        await until(
          'the first states',
          () => Number(postgres.query("SELECT count(*) FROM lastseen_state WHERE key LIKE 't:%'")) > SIZE,
          120_000,
        );
      await sleep(15_000);
      const backends = () => lab.sh(`pgrep -P ${postgres.server.child.pid}`).trim().split('\n');
      const sample = () => [
        cpuSeconds(daemons[0].pid),
        ...(postgres
          ? postgres
              .query(
                "SELECT xact_commit, pg_current_wal_lsn() - '0/0' FROM pg_stat_database WHERE datname = 'postgres'",
              )
              .split('|')
              .map(Number)
          : []),
        ...(postgres
          ? [
              [...lab.sh("ss -tiH 'dport = 5432'").matchAll(/bytes_(?:sent|received):(\d+)/g)].reduce(
                (sum, [, bytes]) => sum + Number(bytes),
                0,
              ),
            ]
          : []),
        ...(postgres
          ? [
              backends().reduce(
                (sum, pid) => sum + parseInt(lab.sh(`cat /proc/${pid}/schedstat 2>/dev/null || echo 0`)) / 1e9,
                0,
              ),
            ]
          : []),
      ];
      const before = sample();
      await sleep(20_000);
      const [cpu, commits, wal, traffic, databaseCpu] = sample().map((value, index) => (value - before[index]) / 20);
      const load = postgres
        ? [
            percent(databaseCpu),
            commits.toFixed(1),
            `${(traffic / 1e3).toFixed(0)} kB/s`,
            `${(wal / 1e3).toFixed(1)} kB/s`,
          ]
        : ['', '', '', ''];
      row(
        nodes.length,
        `${await lateness(lab, receiver)} ms`,
        percent(cpu),
        `${megabytes(daemons[0].pid).toFixed(0)} MB`,
        ...load,
      );
    });
  }
}
