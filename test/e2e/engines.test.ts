import assert from 'node:assert/strict';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { formatWords, parseAddress } from '../../src/common/address.js';
import { ECHO_REPLY, ECHO_REQUEST, writeEchoHeader } from '../../src/icmp/codec.js';
import { loadEngine } from '../../src/icmp/engines.js';
import { CANARY, outlast } from '../support/expect.js';
import { onBothEngines, QUICK, scenario, until } from '../support/lab.js';
import { icmp, inject, ipv4, ipv6 } from '../support/packets.js';

function open(lab, engine, family, more = {}) {
  const received = [];
  const onPacket = (packet) =>
    received.push({
      source: formatWords(family, packet.source),
      length: packet.length,
      key: packet.view.getInt32(packet.start + 4),
      at: packet.receivedAt,
    });
  const socket = loadEngine(engine).open({ family, types: [ECHO_REQUEST[family]], onPacket, ...more });
  lab.cleanups.push(() => socket.close());
  return { socket, received };
}

const requestOf = (family) => (family === 4 ? ipv4('127.1.0.1', '127.0.0.1', icmp(8)) : ipv6(1, icmp(128)));

for (const [family, loopback] of [
  [4, '127.0.0.1'],
  [6, '::1'],
]) {
  onBothEngines(
    `IPv${family}: drain reads everything at once, and an idle socket wakes by itself`,
    {},
    async (lab, engine) => {
      const { socket, received } = open(lab, engine, family);
      inject([requestOf(family)], 200);
      socket.drain();
      assert.deepEqual(
        [received.length, received[199].source, socket.drops()],
        [200, family === 4 ? '127.1.0.1' : 'fd00::1', 0],
      );
      for (const total of [201, 202]) {
        inject([requestOf(family)]);
        await until('the packet', () => received.length === total);
      }
      socket.close();
      inject([requestOf(family)]);
      socket.drain();
      assert.equal(received.length, 202);
    },
  );

  onBothEngines(`IPv${family}: every packet is read or counted as dropped`, {}, (lab, engine) => {
    const { socket, received } = open(lab, engine, family);
    lab.sh('echo 1 > /proc/sys/net/ipv4/icmp_echo_ignore_all');
    inject([requestOf(family)], 80_000);
    for (let before = -1; before < received.length; socket.drain()) before = received.length;
    assert.ok(socket.drops() > 0);
    assert.equal(received.length + socket.drops(), 80_000);
  });

  onBothEngines(`IPv${family}: the largest ping counts, in fragments`, {}, async (lab, engine) => {
    lab.sh('ip link set lo mtu 1280');
    const { received } = open(lab, engine, family);
    lab.ping(loopback, { args: ['-c', '1', '-s', '65507'] });
    await until('the packet', () => received.length > 0);
    assert.equal(received[0].length, 65515);
  });

  onBothEngines(`IPv${family}: a message that cannot be sent stops no other`, {}, async (lab, engine) => {
    const { socket, received } = open(lab, engine, family, { types: [ECHO_REPLY[family]], route: {} });
    const messages = [loopback, family === 4 ? '192.0.2.1' : '2001:db8::1', loopback].map((to, key) => ({
      address: parseAddress(to),
      write: (view, offset) => writeEchoHeader(view, offset, 8, family, key + 1) ?? 8,
    }));
    const before = performance.now();
    socket.send(messages);
    await until('both replies', () => received.length === 2);
    assert.deepEqual(
      [messages.map(({ error }) => error), received.map(({ key }) => key)],
      [
        [undefined, 'ENETUNREACH', undefined],
        [1, 3],
      ],
    );
    assert.ok(received[0].at > before - 1 && received[0].at < performance.now() + 1);
  });
}

scenario("the batch engine's sockets are close-on-exec", {}, (lab) => {
  open(lab, 'batch', 4);
  const inode = readFileSync('/proc/net/raw', 'utf8').split('\n')[1].trim().split(/\s+/)[9];
  const isHeld = (pid) =>
    readdirSync(`/proc/${pid}/fd`).some((fd) => lab.sh(`readlink /proc/${pid}/fd/${fd} || true`).includes(inode));
  const child = lab.spawn(['sleep', '60']).child.pid;
  assert.match(readlinkSync(`/proc/${child}/exe`), /sleep|coreutils/);
  assert.deepEqual([isHeld(process.pid), isHeld(child)], [true, false]);
});

scenario(
  'auto falls back to raw-socket and says why, and batch needs no raw-socket',
  { needs: ['raw-socket'] },
  async (lab) => {
    const receiver = await lab.receiver();
    for (const [missing, expected] of [
      ['koffi', /raw-socket engine \(The batch engine cannot be loaded \(no koffi/],
      ['raw-socket', /the batch engine/],
    ]) {
      const hook = lab.write(
        'hide.cjs',
        `const M = require('module'), load = M._load; M._load = (name, ...rest) => { if (name === '${missing}') throw new Error('no ' + name); return load(name, ...rest); };`,
      );
      const daemon = await lab.daemon({ ...QUICK, Webhook: receiver.url, Peers: [CANARY] }, [], {
        env: { NODE_OPTIONS: `--require ${hook}` },
      });
      assert.match(daemon.stdout, expected);
      await outlast(lab, receiver);
      await daemon.stop();
    }
  },
);

scenario('Interface tells apart two peers with one address, and follows a recreated interface', {}, async (lab) => {
  const receiver = await lab.receiver();
  const far = await lab.host();
  const Peers = [
    { Name: 'other', Network: ['10.0.0.2', 'fd00::2'], Interface: 'wg1' },
    { Name: 'vpn', Network: ['10.0.0.2', 'fd00::2'], Interface: 'wg0' },
  ];
  const daemon = await lab.daemon({ ...QUICK, Webhook: receiver.url, Peers: [CANARY] });
  await lab.reload(daemon, { ...QUICK, Webhook: receiver.url, Peers });
  for (const [here, there, suffix] of [
    ['10.0.0.1', '10.0.0.2', '/24'],
    ['fd00::1', 'fd00::2', '/64 nodad'],
  ]) {
    lab.sh(
      `ip link add wg0 type veth peer eth0 netns ${far.pid}; ip address add ${here}${suffix} dev wg0; ip link set wg0 up`,
    );
    far.sh(`ip address add ${there}${suffix} dev eth0; ip link set eth0 up`);
    await outlast(lab, receiver, { name: 'vpn', source: there, to: here, prefix: far.prefix });
    lab.sh('ip link delete wg0');
  }
  assert.deepEqual(receiver.states('other'), []);
});
