import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { CLUSTER, startPostgres } from '../support/cluster.js';
import { CANARY, outlast } from '../support/expect.js';
import { ROOT, scenario, until } from '../support/lab.js';

// Two nodes of the last release with schema 1 wrote this database, and east.db is the store of one. When they stopped:
//   Open     was Down for the second time, which both receivers had accepted
//   Waiting  had gone Up and Down, while its receiver on port 9091 was away
//   Muted    had gone Down inside a silence of ten years
const FIXTURE = `${ROOT}/test/fixtures/schema-1`;
const [CONFIG, BEFORE] = ['config', 'before'].map((name) => JSON.parse(readFileSync(`${FIXTURE}/${name}.json`)));

for (const hasStore of [true, false]) {
  scenario(`schema 1 migrates whole, for a node ${hasStore ? 'with' : 'without'} its store`, CLUSTER, async (lab) => {
    const postgres = await startPostgres(lab);
    lab.sh(`${postgres.bin}/psql -q -v ON_ERROR_STOP=1 -h 127.0.0.1 -U lastseen -f '${FIXTURE}/dump.sql' postgres`);
    if (hasStore) lab.write('state/lastseen.db', readFileSync(`${FIXTURE}/east.db`));
    const shift = Date.parse(BEFORE.stoppedAt) + 3_600_000 - Date.now();
    const clock = lab.write('clock.cjs', `const { now } = Date; Date.now = () => now() + ${shift};`);
    const [receiver, away, canary] = [
      await lab.receiver({ port: 9090 }),
      await lab.receiver({ port: 9091 }),
      await lab.receiver(),
    ];
    const Peers = [...CONFIG.Peers, { ...CANARY, Webhook: canary.url }];
    const Cluster = { Database: postgres.url('127.0.0.1'), Node: 'east' };
    const command = async (...args) => JSON.parse((await lab.run([...args, '--json', '--state-dir', 'state'])).stdout);
    // Without a store, nothing says that Steady pinged this node, and not the one that has yet to be upgraded.
    if (hasStore) lab.ping('127.1.0.1');
    await lab.daemon({ ...CONFIG, Peers, Cluster }, [], { env: { NODE_OPTIONS: `--require "${clock}"` } });
    await outlast(lab, canary);

    assert.deepEqual([receiver.requests, away.states()], [[], ['Waiting: Up', 'Waiting: Down']]);
    const { cluster, silences } = await command('status');
    assert.deepEqual(
      cluster.nodes.map(({ name, present }) => [name, present]),
      [
        ['east', true],
        ['west', false],
      ],
    );
    assert.deepEqual(
      silences.map(({ names, reason }) => [names, reason]),
      [[['Muted'], 'spare']],
    );
    const { monitors } = await command('history');
    for (const { name, outages } of BEFORE.history) {
      const starts = monitors.find((monitor) => monitor.name === name).outages.map(({ start }) => Date.parse(start));
      const isNear = ({ start }, index) => Math.abs(Date.parse(start) - starts[index]) < 2000;
      assert.ok(starts.length === outages.length && outages.every(isNear), `${name}: ${starts}`);
    }

    lab.ping('127.1.0.2');
    await until('the recovery', () => receiver.events.length === 2);
    const [up, resolve] = ['/json', '/pagerduty'].map((path) =>
      JSON.parse(receiver.requests.find((it) => it.path === path).body),
    );
    const incident = BEFORE.events.findLast(({ name }) => name === 'Open').id;
    assert.deepEqual([up.incident, resolve.event_action, resolve.dedup_key], [incident, 'resolve', BEFORE.dedupKey]);
  });
}
