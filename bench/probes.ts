import { setTimeout as sleep } from 'node:timers/promises';
import { MAIN } from '../test/support/lab.js';
import { cpuShare, fleet, heading, launch, median, megabytes, row, withRig } from './rig.js';

const RUNS = 9;

export async function sweep() {
  heading(
    `Sweeping a loopback /16, ${RUNS} alternating runs`,
    'program',
    'hosts found',
    'median',
    'fastest',
    'slowest',
  );
  const programs = {
    lastseen: {
      command: [process.execPath, MAIN, 'ping', '--quiet', '--count', '1', '--rate', '0', '127.0.0.0/16'],
      found: (text) => /(\d+) reachable/.exec(text)[1],
    },
    // It exits 0 only if every host answered.
    fping: {
      command: ['fping', '-q', '-i', '0', '-r', '0', '-g', '127.0.0.0/16'],
      found: (_, code) => (code === 0 ? 65534 : 0),
    },
  };
  await withRig(
    async (lab) => {
      const results = { lastseen: [], fping: [] };
      if (!lab.sh('command -v fping || true')) delete programs.fping;
      for (let run = 0; run < RUNS; run++) {
        for (const [name, { command, found }] of Object.entries(programs)) {
          const began = performance.now();
          const { stdout, code } = await lab.spawn(command).finish();
          results[name].push({ seconds: (performance.now() - began) / 1000, found: found(stdout, code) });
        }
      }
      for (const name of Object.keys(programs)) {
        const times = results[name].map(({ seconds }) => seconds);
        row(
          name,
          Math.min(...results[name].map(({ found }) => found)),
          ...[median(times), Math.min(...times), Math.max(...times)].map((time) => `${time.toFixed(2)} s`),
        );
      }
    },
    { answersPings: true },
  );
}

export async function targets({ engines }) {
  heading(
    '10,000 targets on a 1 s period',
    'engine',
    'targets',
    'CPU per probe',
    'marked Down',
    'memory at 20 s, 40 s, 60 s',
  );
  const Targets = fleet(10_000).map(({ Name, Network }) => ({
    Name,
    Destination: Network.split('/')[0],
    Period: '1s',
    Timeout: '900ms',
    DownThreshold: 0,
  }));
  for (const [engine, answersPings] of [...engines.map((name) => [name, true]), [engines[0], false]]) {
    await withRig(
      async (lab) => {
        const daemon = await launch(lab, { Targets }, { engine });
        await sleep(20_000);
        const memory = [megabytes(daemon.pid, 'VmRSS')];
        let share = 0;
        for (let half = 0; half < 2; half++) {
          share += (await cpuShare(daemon.pid, 20)) / 2;
          memory.push(megabytes(daemon.pid, 'VmRSS'));
        }
        // With a threshold of 0, a single lost probe would show here.
        const downs = lab.read('state.log').match(/"state":"Down"/g)?.length ?? 0;
        row(
          engine,
          answersPings ? 'all up' : 'all dead',
          `${(share * 100).toFixed(1)} µs`,
          downs,
          `${memory.map((size) => size.toFixed(0)).join(', ')} MB`,
        );
      },
      { answersPings },
    );
  }
}
