import {
  fleet,
  heading,
  launch,
  median,
  megabytes,
  ONE_CORE,
  percent,
  row,
  startLoad,
  underLoad,
  withRig,
} from './rig.js';

export function steadyConfig(size, family, more = () => ({})) {
  return { MonitorCycle: '2s', PeerTimeout: '60s', Webhook: 'http://127.0.0.1:9/', Peers: fleet(size, family, more) };
}

export function measureBaseline(family, nap) {
  return withRig(async (lab) => {
    const baseline = lab.spawn([...ONE_CORE, './baseline', String(family), String(nap)]);
    await baseline.printed('ready');
    const runs = [];
    for (let run = 0; run < 3; run++)
      runs.push(await underLoad(lab, baseline.child.pid, { family, sources: 100_000, seconds: 4 }));
    return { micros: median(runs.map(({ micros }) => micros)), lost: Math.max(...runs.map(({ lost }) => lost)) };
  });
}

function measure(family, size, options) {
  return withRig(async (lab) => {
    // Starting Up keeps a million first Ups, which "together" measures, out of the steady state.
    const daemon = await launch(
      lab,
      steadyConfig(size, family, () => (options.program ? {} : { InitialState: 'up' })),
      options,
    );
    await startLoad(lab, { family, sources: size, seconds: size > 100_000 ? 45 : size > 10_000 ? 10 : 4 }).exited;
    return {
      ...(await underLoad(lab, daemon.pid, { family, sources: size })),
      peak: megabytes(daemon.pid),
      startUp: daemon.startUp,
    };
  });
}

export async function receive({ other, sizes, engines, families }) {
  heading(
    'Receiving 100,000 pings a second',
    'receiver',
    'IP',
    'peers',
    'CPU per packet',
    '× C',
    'lost',
    'peak memory',
    'start-up',
  );
  for (const family of families) {
    const baselines = {
      'C, blocking': await measureBaseline(family, 0),
      'C, napping 10 ms': await measureBaseline(family, 10),
    };
    const best = Math.min(...Object.values(baselines).map(({ micros }) => micros));
    const cost = ({ micros, lost }) => [`${micros.toFixed(2)} µs`, (micros / best).toFixed(2), percent(lost)];
    for (const [name, result] of Object.entries(baselines)) row(name, family, '', ...cost(result), '', '');
    for (const options of [
      ...engines.map((engine) => ({ engine })),
      ...(other && family === 4 ? [{ program: other }] : []),
    ]) {
      for (const size of sizes) {
        const result = await measure(family, size, options);
        row(
          options.engine ?? 'other',
          family,
          size.toLocaleString('en'),
          ...cost(result),
          `${result.peak.toFixed(0)} MB`,
          `${result.startUp.toFixed(2)} s`,
        );
      }
    }
  }
}
