import assert from 'node:assert/strict';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import koffi from 'koffi';
import { Receiver } from './receiver.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const MAIN = join(ROOT, 'dist/cli/main.js');
export const ENGINES = ['batch', 'raw-socket'];
/** Short enough to test with, and long beside the 50 ms between a test peer's pings. */
export const QUICK = { MonitorCycle: '100ms', PeerTimeout: '1s' };

const PATIENCE = Number(process.env.TEST_PATIENCE ?? 45_000);
const CLONE_NEWNET = 0x40000000;
const unshare = koffi.load(null).func('int unshare(int)');

/** Waits for a condition, and returns its value. */
export async function until(what, condition, patience = PATIENCE) {
  for (const deadline = Date.now() + patience; ; await sleep(20)) {
    const value = await condition();
    if (value) return value;
    assert.ok(Date.now() < deadline, `Timed out waiting for ${what}`);
  }
}

export class Process {
  stdout = '';
  stderr = '';
  child;
  exited;

  constructor(command, { input, env, ...options } = {}) {
    this.child = spawn(command[0], command.slice(1), {
      ...options,
      env: { ...process.env, NODE_TEST_CONTEXT: undefined, ...env },
    });
    this.child.stdout.setEncoding('utf8').on('data', (text) => (this.stdout += text));
    this.child.stderr.setEncoding('utf8').on('data', (text) => (this.stderr += text));
    this.child.stdin.on('error', () => undefined).end(input);
    this.exited = once(this.child, 'exit').then(([code, signal]) => code ?? signal);
  }

  async finish(patience = PATIENCE) {
    await once(this.child, 'close', { signal: AbortSignal.timeout(patience) });
    return { code: await this.exited, stdout: this.stdout, stderr: this.stderr };
  }

  stop(signal = 'SIGTERM') {
    this.child.kill(signal);
    return this.exited;
  }

  printed(pattern, times = 1) {
    const all = new RegExp(pattern, 'g');
    return until(`${pattern} in the output`, () => ((this.stdout + this.stderr).match(all)?.length ?? 0) >= times);
  }
}

/** One test's directory, processes and servers. All are gone when it ends. */
export class Lab {
  directory = mkdtempSync(join(tmpdir(), 'lastseen-test-'));
  processes = [];
  cleanups = [];

  constructor() {
    chmodSync(this.directory, 0o755);
  }

  /** Moves this thread, and so every socket and child from now on, into a new network. */
  isolate() {
    assert.equal(unshare(CLONE_NEWNET), 0);
    this.sh('ip link set lo up');
  }

  path(name) {
    return join(this.directory, name);
  }

  write(name, content) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(
      this.path(name),
      typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
    );
    return this.path(name);
  }

  read(name) {
    try {
      return readFileSync(this.path(name), 'utf8');
    } catch {
      return '';
    }
  }

  sh(script, prefix = []) {
    const [program, ...args] = [...prefix, 'sh', '-ec', script];
    return execFileSync(program, args, { encoding: 'utf8', cwd: this.directory });
  }

  spawn(command, options) {
    const started = new Process(command, { cwd: this.directory, ...options });
    this.processes.push(started);
    return started;
  }

  lastseen(args, { prefix = [], ...options } = {}) {
    return this.spawn([...prefix, process.execPath, MAIN, ...args], options);
  }

  run(args, options) {
    return this.lastseen(args, options).finish();
  }

  /** `config` is an object, or the path of a file. */
  async daemon(config, args = [], { name = 'state', ...options } = {}) {
    const path = typeof config === 'string' ? config : this.write(`${name}.json`, config);
    const daemon = this.lastseen(['-config', path, '--state-dir', this.path(name), ...args], options);
    await daemon.printed('lastseen is ready');
    return daemon;
  }

  async reload(daemon, config) {
    const before = daemon.stdout.match(/Reloaded|reload failed/g)?.length ?? 0;
    this.write('state.json', config);
    daemon.child.kill('SIGHUP');
    await daemon.printed('Reloaded|reload failed', before + 1);
  }

  async receiver(options) {
    const receiver = await Receiver.start(options);
    this.cleanups.push(() => receiver.close());
    return receiver;
  }

  /** The system's ping, as a peer would run it. */
  ping(source, { to = source.includes(':') ? '::1' : '127.0.0.1', args = [], prefix = [] } = {}) {
    return this.spawn([...prefix, 'ping', '-nq', '-i', '0.05', '-w', '150', '-I', source, ...args, to]);
  }

  /** Another machine: a namespace whose `prefix` runs a command inside it. */
  async host() {
    const holder = this.spawn(['unshare', '--net', 'sh', '-c', 'ip link set lo up && echo made && exec sleep 300']);
    await holder.printed('made');
    const prefix = ['nsenter', `--net=/proc/${holder.child.pid}/ns/net`];
    return { pid: holder.child.pid, prefix, sh: (script) => this.sh(script, prefix) };
  }

  async close() {
    for (const cleanup of this.cleanups.reverse()) await cleanup();
    await Promise.all(this.processes.map((started) => started.stop('SIGKILL')));
    // A grandchild may still hold the pipes.
    for (const { child } of this.processes) [child.stdout, child.stderr].forEach((pipe) => pipe.destroy());
    // It may also still be writing its last file.
    await until('an empty directory', () => spawnSync('rm', ['-rf', this.directory]).status === 0);
  }
}

function isPresent(need) {
  if (need === 'root')
    return process.getuid() === 0 && /^\s*0\s+0\s+4294967295/.test(readFileSync('/proc/self/uid_map', 'utf8'));
  if (need === 'a private network') return spawnSync('unshare', ['--net', 'true']).status === 0;
  if (need === 'myhostname') return spawnSync('getent', ['-s', need, 'hosts', 'localhost']).status === 0;
  if (need === 'raw-socket')
    return spawnSync(process.execPath, ['-e', 'require("raw-socket")'], { cwd: ROOT }).status === 0;
  return spawnSync('sh', ['-c', `command -v ${need}`]).status === 0;
}

const present = new Map([['batch', true]]);

/** A test with a lab, by default in a network of its own. It skips if something in `needs` is missing, except in CI. */
export function scenario(name, { needs = [], isolated = true, timeout = 3 * PATIENCE }, body) {
  test(name, { timeout }, async (context) => {
    const wanted = [...(isolated ? ['a private network', 'ip', 'ping'] : []), ...needs];
    const missing = wanted.filter((need) => !present.set(need, present.get(need) ?? isPresent(need)).get(need));
    if (missing.length > 0) {
      assert.notEqual(process.env.CI, 'true', `CI must not skip, but lacks ${missing.join(', ')}`);
      return context.skip(`needs ${missing.join(', ')}`);
    }
    const lab = new Lab();
    context.after(() => lab.close());
    try {
      if (isolated) lab.isolate();
      await body(lab);
    } catch (error) {
      for (const { child, stdout, stderr } of lab.processes) {
        if (stdout + stderr)
          error.stack += `\n--- ${child.spawnargs.join(' ').slice(0, 200)}\n${stdout.slice(-2500)}${stderr.slice(-2500)}`;
      }
      throw error;
    }
  });
}

/** The same scenario on each engine. */
export function onBothEngines(name, { needs = [], ...options }, body) {
  for (const engine of ENGINES)
    scenario(`${name} (${engine})`, { ...options, needs: [...needs, engine] }, (lab) => body(lab, engine));
}

/** A command prefix that runs as `nobody`, with the named capability or none. */
export function asNobody(capability) {
  const grant = capability ? [`--inh-caps=+${capability}`, `--ambient-caps=+${capability}`] : [];
  return ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups', ...grant];
}
