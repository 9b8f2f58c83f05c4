import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../test/support/lab.js';
import { cpuShare, drops, fleet, heading, launch, median, megabytes, percent, row, startLoad, withRig } from './rig.js';

export async function small({ engines }) {
  heading(
    'Ten peers',
    'engine',
    'CPU, no pings',
    'CPU, a ping a second each',
    'peak memory',
    'Down leaves after its cycle: median, worst',
    'after its deadline: worst',
  );
  for (const engine of engines) {
    await withRig(async (lab) => {
      const receiver = await lab.receiver();
      const daemon = await launch(
        lab,
        { MonitorCycle: '2s', PeerTimeout: '4s', Webhook: receiver.url, Peers: fleet(10) },
        { engine },
      );
      // V8 tidies up once, some time after the start.
      await sleep(45_000);
      const silent = await cpuShare(daemon.pid, 40);
      // The peers stop one after another.
      for (let first = 0; first < 10; first++) startLoad(lab, { first, sources: 1, rate: 1, seconds: 42 + 2 * first });
      await sleep(20_000);
      const pinged = await cpuShare(daemon.pid, 20);
      await until('every Down', () => receiver.events.length === 20);
      const downs = receiver.requests.slice(10).map(({ at, body }) => ({ at, ...JSON.parse(body) }));
      const lags = downs.map(({ at, timestamp }) => at - Date.parse(timestamp));
      // The timeout, and one more cycle for the threshold.
      const late = Math.max(...downs.map(({ at, lastSeen }) => at - Date.parse(lastSeen) - 6000));
      row(
        engine,
        percent(silent, 2),
        percent(pinged, 2),
        `${megabytes(daemon.pid).toFixed(0)} MB`,
        `${median(lags)} ms, ${Math.max(...lags)} ms`,
        `${late} ms`,
      );
    });
  }
}

export async function together() {
  heading('100,000 peers at once, under 100,000 pings a second', 'event', 'took', 'packets lost', 'peak memory so far');
  await withRig(async (lab) => {
    const receiver = await lab.receiver();
    let received = 0;
    receiver.answer = () => (receiver.requests.pop(), ++received && 200);
    const config = { MonitorCycle: '2s', PeerTimeout: '4s', Webhook: receiver.url, Peers: fleet(100_000) };
    let daemon = await launch(lab, config);
    const step = async (event, act) => {
      const [began, dropped] = [performance.now(), drops()];
      await act();
      row(
        event,
        `${((performance.now() - began) / 1000).toFixed(1)} s`,
        Math.max(0, drops() - dropped),
        `${megabytes(daemon.pid).toFixed(0)} MB`,
      );
    };
    const peers = startLoad(lab, { sources: 100_000, seconds: 300 });
    await step('all come Up, until the last webhook', () => until('the Ups', () => received >= 100_000, 200_000));
    await step('a reload', async () => {
      daemon.child.kill('SIGHUP');
      await until('the reload', () => lab.sh('tail -n 3 state.log').includes('Reloaded'));
    });
    await peers.stop();
    startLoad(lab, { first: 200_000, sources: 5_000_000, seconds: 300 });
    await step('all go Down, while 5 million strangers ping', () =>
      until('the Downs', () => received >= 200_000, 200_000),
    );
    await daemon.stop();
    await step('a restart with that store', async () => (daemon = await launch(lab, config)));
  });
}
