import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Lab, MAIN, ROOT, until } from '../test/support/lab.js';

export const RATE = 100_000;
export const SECONDS = 10;
/** The program under test has one core, and no way to force a larger buffer than a service gets. */
export const ONE_CORE = ['taskset', '-c', '1', 'setpriv', '--bounding-set=-net_admin'];

/** A lab in a fresh network, with the C programs built. */
export async function withRig(body, { answersPings = false } = {}) {
  const lab = new Lab();
  try {
    lab.isolate();
    lab.sh(`cc -O2 -o load '${ROOT}/bench/load.c' && cc -O2 -o baseline '${ROOT}/bench/baseline.c'`);
    if (!answersPings)
      lab.sh('echo 1 > /proc/sys/net/ipv4/icmp_echo_ignore_all; echo 1 > /proc/sys/net/ipv6/icmp/echo_ignore_all');
    return await body(lab);
  } finally {
    await lab.close();
  }
}

export function fleet(size, family = 4, more = () => ({})) {
  const address = (n) =>
    family === 4
      ? `127.${1 + (n >> 16)}.${(n >> 8) & 255}.${n & 255}/32`
      : `fd00::${(n >> 16).toString(16)}:${(n & 0xffff).toString(16)}/128`;
  return Array.from({ length: size }, (_, n) => ({ Name: `device-${n}`, Network: address(n), ...more(n) }));
}

/** Starts lastseen, or another woodwatch-compatible program, and times it until it is ready. */
export async function launch(lab, config, { engine = 'batch', program, name = 'state', prefix = ONE_CORE } = {}) {
  const file = lab.write(`${name}.json`, config);
  const command = program
    ? [program, '-config', file]
    : [process.execPath, MAIN, '-config', file, '--state-dir', name, '--engine', engine];
  const began = performance.now();
  // The log goes to a file, so that reading it takes nothing from the load generator.
  const daemon = lab.spawn([...prefix, 'sh', '-c', `exec "$@" > ${name}.log`, 'sh', ...command]);
  await until(
    'the start',
    () => (program ? rawSockets().length > 0 : lab.sh(`head -c 4000 ${name}.log 2>&1 || true`).includes('is ready')),
    120_000,
  );
  return Object.assign(daemon, { pid: daemon.child.pid, startUp: (performance.now() - began) / 1000 });
}

export function startLoad(lab, { family = 4, first = 0, sources, rate = RATE, seconds = SECONDS, tokens = false }) {
  return lab.spawn([
    'taskset',
    '-c',
    '0',
    './load',
    ...[family, first, sources, rate, seconds].map(String),
    ...(tokens ? ['tokens'] : []),
  ]);
}

function rawSockets() {
  return ['raw', 'raw6'].flatMap((name) => readFileSync(`/proc/net/${name}`, 'utf8').trim().split('\n').slice(1));
}

/** By the kernel's own count. */
export function drops() {
  return rawSockets().reduce((sum, line) => sum + Number(line.trim().split(/\s+/).at(-1)), 0);
}

/** Of all threads, in user and kernel mode. */
export function cpuSeconds(pid) {
  return (
    readdirSync(`/proc/${pid}/task`).reduce(
      (sum, task) => sum + parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, 'utf8')),
      0,
    ) / 1e9
  );
}

export function megabytes(pid, field = 'VmHWM') {
  return (Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024) / 1e6;
}

export async function cpuShare(pid, seconds) {
  const before = cpuSeconds(pid);
  await sleep(seconds * 1000);
  return (cpuSeconds(pid) - before) / seconds;
}

/** Microseconds of the process's CPU for each packet that it read, and the share that it lost. */
export async function underLoad(lab, pid, load) {
  const [cpu, dropped] = [cpuSeconds(pid), drops()];
  const sent = Number((await startLoad(lab, load).finish(200_000)).stdout);
  const lost = drops() - dropped;
  return {
    micros: ((cpuSeconds(pid) - cpu) * 1e6) / (sent - lost),
    lost: lost / sent,
    rate: sent / (load.seconds ?? SECONDS),
  };
}

export const percent = (share, digits = 1) => (share === 0 ? 'none' : `${(share * 100).toFixed(digits)}%`);
export const median = (values) => values.toSorted((left, right) => left - right)[values.length >> 1];
export const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);

export function heading(title, ...columns) {
  console.log(`\n## ${title}\n`);
  row(...columns);
  row(...columns.map(() => '---'));
}
