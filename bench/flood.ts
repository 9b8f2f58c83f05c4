import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../test/support/lab.js';
import { drops, fleet, heading, launch, row, startLoad, withRig } from './rig.js';

const PEERS = 100;
const SECONDS = 20;
/** Peer 0 is the one that may be noisy, and the last two die. */
const FLOODS = {
  'one noisy peer': { first: 0, sources: 1 },
  'a million strangers': { first: 1000, sources: 1_000_000 },
};
const STARVED = ['taskset', '-c', '0', 'nice', '-n', '14', 'setpriv', '--bounding-set=-net_admin'];

/** Seconds from the end of a peer's pings to the arrival of its Down. */
async function timeToReport(receiver, peer, pings) {
  await pings.stop();
  const began = performance.now();
  await until('a Down', () => receiver.states(`device-${peer}`).includes('Down'), 60_000);
  return (performance.now() - began) / 1000;
}

async function measure(lab, engine, family, sources) {
  const receiver = await lab.receiver();
  const config = { MonitorCycle: '1s', PeerTimeout: '3s', Webhook: receiver.url, Peers: fleet(PEERS, family) };
  const daemon = await launch(lab, config, { engine, prefix: STARVED });
  const pingFrom = (first, count) => startLoad(lab, { family, first, sources: count, rate: count, seconds: 150 });
  pingFrom(0, PEERS - 2);
  const dying = [pingFrom(PEERS - 2, 1), pingFrom(PEERS - 1, 1)];
  await until('the Ups', () => receiver.events.length === PEERS);
  const usual = await timeToReport(receiver, PEERS - 2, dying[0]);

  // It dies as the flood begins, which is the worst moment.
  const load = startLoad(lab, { family, ...sources, rate: 0, seconds: SECONDS }).finish();
  const flooded = await timeToReport(receiver, PEERS - 1, dying[1]);
  const began = performance.now();
  daemon.child.kill('SIGHUP');
  await until('the reload', () => lab.read('state.log').includes('Reloaded'));
  const answered = performance.now() - began;
  const sent = Number((await load).stdout);
  await sleep(8000);
  return [
    Math.round(sent / SECONDS).toLocaleString('en'),
    drops().toLocaleString('en'),
    `${usual.toFixed(1)} s`,
    `${flooded.toFixed(1)} s`,
    receiver.events.filter(({ newState }) => newState === 'Down').length - dying.length,
    receiver.states('lastseen').join(', ') || 'none',
    `${answered.toFixed(0)} ms`,
  ];
}

export async function flood({ engines, families }) {
  heading(
    `A flood for ${SECONDS} s, with the daemon at low priority on the same core`,
    ...[
      'engine',
      'from',
      'sent a second',
      'dropped',
      'a Down without it',
      'a Down during it',
      'live peers marked Down',
    ],
    ...['notices', 'SIGHUP answered in'],
  );
  for (const engine of engines)
    for (const family of families)
      for (const [name, sources] of Object.entries(FLOODS))
        row(engine, `${name}, IPv${family}`, ...(await withRig((lab) => measure(lab, engine, family, sources))));
}
