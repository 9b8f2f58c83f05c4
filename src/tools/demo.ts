// `npm run demo`: real pings through the real daemon into a local webhook receiver. It runs in a private network.
import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { parseAddress } from '../common/address.js';
import { HEADER_LENGTH, writeEchoHeader } from '../icmp/codec.js';
import { chooseEngine } from '../icmp/engines.js';
import { packageFile } from '../system/installation.js';
import { AF_INET, libc, SOCK_DGRAM } from '../system/libc.js';

const PEER = '127.1.0.5';
const CONFIG = {
  MonitorCycle: '500ms',
  PeerTimeout: '2s',
  Webhook: 'http://127.0.0.1:9090/alerts',
  Peers: [{ Name: 'Office', Network: '127.1.0.0/24' }],
};

/** `ip link set lo up`, which a fresh machine may lack. */
function raiseLoopback(): void {
  const [SIOCSIFFLAGS, IFF_UP] = [0x8914, 1];
  const request = Buffer.alloc(40);
  request.write('lo');
  new Int16Array(request.buffer, request.byteOffset + 16, 1)[0] = IFF_UP;
  const ioctl = libc().koffi.load(null).func('int ioctl(int, unsigned long, void *)');
  ioctl(libc().socket(AF_INET, SOCK_DGRAM, 0), SIOCSIFFLAGS, request);
}

function startPinging(): () => void {
  const socket = chooseEngine('auto').engine.open({
    family: 4,
    types: [],
    route: { source: parseAddress(PEER) },
    onPacket: () => undefined,
  });
  let sequence = 0;
  const write = (view: DataView, offset: number): number => {
    writeEchoHeader(view, offset, HEADER_LENGTH, 4, ++sequence);
    return HEADER_LENGTH;
  };
  const timer = setInterval(
    () => socket.send([{ address: parseAddress('127.0.0.1'), write, sentAt: 0, error: undefined }]),
    500,
  );
  return () => {
    clearInterval(timer);
    socket.close();
  };
}

raiseLoopback();
const alerts = new EventEmitter();
const receiver = createServer((request, response) => {
  void json(request).then((body) => {
    response.end();
    const { title, text, newState } = body as Record<string, string>;
    console.log(`\n  webhook │ ${title}\n          │ ${text}\n`);
    alerts.emit(newState ?? '');
  });
}).listen(9090, '127.0.0.1');

const directory = mkdtempSync(join(tmpdir(), 'lastseen-demo-'));
writeFileSync(join(directory, 'config.json'), JSON.stringify(CONFIG));
console.log(`Starting lastseen in a private network, with:\n${JSON.stringify(CONFIG)}\n`);
const daemon = spawn(
  process.execPath,
  [
    packageFile('dist/cli/main.js'),
    '--config',
    join(directory, 'config.json'),
    '--state-dir',
    directory,
    '--log-format',
    'text',
  ],
  {
    stdio: ['ignore', 'pipe', 'inherit'],
    // A proxy cannot be reached from this network.
    env: { ...process.env, NO_PROXY: '*', no_proxy: '*' },
  },
);
const exited = once(daemon, 'exit');
daemon.stdout.pipe(process.stdout);

const signal = AbortSignal.timeout(25_000);
let stopPinging = (): void => undefined;
try {
  await once(daemon.stdout, 'data', { signal });
  console.log(`\nThe office starts to ping, from ${PEER}.`);
  stopPinging = startPinging();
  await once(alerts, 'Up', { signal });
  console.log('The office goes quiet.');
  stopPinging();
  await once(alerts, 'Down', { signal });
  console.log('That is the whole job. To run it for real: npm start -- --config example.config.json');
} catch {
  console.error('The demo did not finish in time. "node dist/cli/main.js doctor" may say why.');
  process.exitCode = 1;
} finally {
  stopPinging();
  daemon.kill();
  await exited;
  receiver.close();
  rmSync(directory, { recursive: true });
}
