import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { formatWords } from '../../src/common/address.js';
import { loadEngine } from '../../src/icmp/engines.js';
import { asNobody, onBothEngines, scenario } from '../support/lab.js';
import { answerPings, filterInput, link, routeVia } from '../support/network.js';
import { icmp, inject, ipv4 } from '../support/packets.js';

async function ping(lab, args, options) {
  const { stdout, stderr, code } = await lab.run(['ping', '--json', ...args.split(' ')], options);
  assert.equal(stderr, '');
  return { code, ...JSON.parse(stdout) };
}

/** This namespace, a router, and a host behind it. */
async function routedNetwork(lab) {
  const [router, far] = [await lab.host(), await lab.host()];
  link(lab, router, 1);
  link(router, far, 2);
  routeVia(lab, 1, 2);
  routeVia(far, 2, 1);
  router.sh(`cd /proc/sys/net; echo 1 > ipv4/ip_forward; echo 1 > ipv6/conf/all/forwarding; echo 0 > ipv4/icmp_ratemask; echo 0 > ipv6/icmp/ratelimit
    ip route add unreachable 10.3.0.0/24; ip route add prohibit fd00:3::/64; ip link set down2 mtu 1300`);
  lab.sh('ping -c1 -w20 10.2.0.2; ping -c1 -w20 fd00:2::2');
  return { router, far };
}

async function checkRouterErrors(lab, flags, options) {
  const reasons = async (args) =>
    (await ping(lab, `${flags} ${args}`, options)).targets.map(
      ({ error }) => error && [error.reason, error.router, error.mtu ?? error.code],
    );
  assert.deepEqual(await reasons('10.2.0.2 fd00:2::2 fe80::2%down1 10.3.0.1 fd00:3::1'), [
    null,
    null,
    null,
    ['unreachable', '10.1.0.2', 1],
    ['unreachable', 'fd00:1::2', 1],
  ]);
  assert.deepEqual(await reasons('--ttl 1 10.2.0.2 fd00:2::2'), [
    ['time-exceeded', '10.1.0.2', 0],
    ['time-exceeded', 'fd00:1::2', 0],
  ]);
  assert.deepEqual(await reasons('--size 1400 10.2.0.2 fd00:2::2'), [
    ['packet-too-big', '10.1.0.2', 1300],
    ['packet-too-big', 'fd00:1::2', 1300],
  ]);
}

onBothEngines('a router says why a probe failed', {}, async (lab, engine) => {
  await routedNetwork(lab);
  await checkRouterErrors(lab, `--engine ${engine}`);
});

scenario(
  'without CAP_NET_RAW it uses ping sockets, or says what to do',
  { needs: ['root', 'setpriv'] },
  async (lab) => {
    await routedNetwork(lab);
    const options = { prefix: asNobody() };
    assert.match((await lab.run(['ping', '10.2.0.2'], options)).stderr, /ping_group_range/);
    lab.sh('echo 0 65534 > /proc/sys/net/ipv4/ping_group_range');
    await checkRouterErrors(lab, '--engine batch', options);
    assert.match(
      (await lab.run(['ping', '-q', '--rate', '0', '127.0.0.0/15'], options)).stdout,
      /^131070 targets, 131070 reachable/,
    );
  },
);

onBothEngines(
  'loss is measured, and Source, Interface, Tos, Size and NAT are honoured',
  { needs: ['nft'] },
  async (lab, engine) => {
    const { router, far } = await routedNetwork(lab);
    const one = async (args) => (await ping(lab, `--engine ${engine} -i 10ms -W 1s ${args}`)).targets[0];
    filterInput(far, 'icmp type echo-request numgen inc mod 4 0 drop');
    const lossy = await one('-c 20 --max-loss 20 10.2.0.2');
    assert.deepEqual(
      [lossy.sent, lossy.received, lossy.lossPercent, lossy.ttl, lossy.error.reason],
      [20, 15, 25, 63, 'loss'],
    );
    const tries = await one('--num-pings 5 10.2.0.2');
    assert.deepEqual([tries.sent, tries.reachable], [2, true]);
    assert.equal((await one('-c 3 --max-latency 1ns 127.0.0.1')).error.reason, 'latency');

    lab.sh('ip address add 10.1.0.9/24 dev down1; ip address add fd00:1::9/64 dev down1 nodad preferred_lft 0');
    filterInput(
      far,
      'ip saddr 10.1.0.9 ip dscp 46 ip length 129 accept; ip6 saddr fd00:1::9 ip6 dscp 46 ip6 length 109 accept; icmp type echo-request drop; icmpv6 type echo-request drop',
    );
    for (const route of ['10.1.0.9 10.2.0.2', 'fd00:1::9 fd00:2::2'])
      assert.ok((await one(`-c 1 --tos 184 -s 101 --payload hi --interface down1 --source ${route}`)).reachable, route);
    assert.equal((await one('-c 1 --interface nonesuch 10.2.0.2')).error.reason, 'local-error');

    filterInput(far, 'ip saddr 10.1.0.0/24 drop');
    router.sh(
      `nft 'add table ip n; add chain ip n c { type nat hook postrouting priority 100; }; add rule ip n c masquerade random'`,
    );
    assert.equal((await one('-c 5 10.2.0.2')).received, 5);
  },
);

onBothEngines('only the right answer counts, and only once', {}, async (lab, engine) => {
  answerPings(lab, false);
  const reply = (rest) => icmp(0, 0, rest);
  const flipped = (bytes, at) =>
    Buffer.from(bytes).fill(
      bytes.at(at) ^ 1,
      (at + bytes.length) % bytes.length,
      ((at + bytes.length) % bytes.length) + 1,
    );
  const error = (type, code, word, to, rest, tail = []) => {
    const quote = Buffer.concat([ipv4('127.0.0.1', to, icmp(8, 0, rest))], 128);
    return ipv4(
      '127.8.8.8',
      '127.0.0.1',
      icmp(type, code, Buffer.concat([Buffer.from(word), quote, Buffer.from(tail)])),
    );
  };
  const extensions = [
    0x20,
    0,
    0,
    0,
    0,
    8,
    1,
    1,
    0x00,
    0x3e,
    0x81,
    9,
    0,
    20,
    2,
    0x0b,
    0,
    0,
    0,
    7,
    8,
    ...Buffer.from('ge-0/1\0'),
    0,
    0,
    5,
    220,
  ];
  // Each gets what follows the checksum of this request and of the one before, and gives packets or ICMP messages.
  const responders = {
    'twice: 2 received, 2 duplicates': (rest) => [reply(rest), reply(rest)],
    'late: 0 received, 1 late, timeout': (_, earlier) => (earlier ? [reply(earlier)] : []),
    'wrong source: 0 received, timeout': (rest) => [ipv4('127.8.8.8', '127.0.0.1', reply(rest))],
    'wrong identifier: 0 received, timeout': (rest) => [reply(flipped(rest, 0))],
    'wrong sequence: 0 received, timeout': (rest) => [reply(flipped(rest, 2))],
    'wrong payload: 0 received, timeout': (rest) => [reply(flipped(rest, -1))],
    'short: 0 received, timeout': (rest) => [reply(rest.subarray(0, -1))],
    'long: 0 received, timeout': (rest) => [reply(Buffer.concat([rest, Buffer.alloc(1)]))],
    'bad checksum: 0 received, timeout': (rest) => [flipped(reply(rest), 2)],
    'wrong code: 0 received, timeout': (rest) => [icmp(0, 1, rest)],
    'wrong type: 0 received, timeout': (rest) => [icmp(14, 0, rest)],
    'error about another host: 0 received, timeout': (rest) => [error(3, 1, [0, 0, 0, 0], '127.7.7.7', rest)],
    'redirect: 0 received, timeout': (rest, _, to) => [error(5, 1, [127, 0, 0, 1], to, rest)],
    'quench and reply: 2 received': (rest, _, to) => [error(4, 0, [0, 0, 0, 0], to, rest), reply(rest)],
    'quench: 0 received, source-quench': (rest, _, to) => [error(4, 0, [0, 0, 0, 0], to, rest)],
    'bad parameter: 0 received, parameter-problem': (rest, _, to) => [error(12, 0, [9, 0, 0, 0], to, rest)],
    'extensions: 0 received, time-exceeded': (rest, _, to) => [error(11, 0, [0, 32, 0, 0], to, rest, extensions)],
  };
  const earlier = new Map();
  const onPacket = ({ view, start, length }) => {
    const to = formatWords(4, { a: view.getInt32(start - 4) });
    const rest = Buffer.from(view.buffer.slice(start + 4, start + length));
    const answers = Object.values(responders)[view.getUint8(start - 1) - 1](rest, earlier.get(to), to);
    earlier.set(to, rest);
    inject(answers.map((answer) => (answer[0] === 0x45 ? answer : ipv4(to, '127.0.0.1', answer))));
  };
  const socket = loadEngine('batch').open({ family: 4, types: [8], onPacket });
  lab.cleanups.push(() => socket.close());

  const { targets, strays } = await ping(
    lab,
    `--engine ${engine} -c 2 -W 1.5 -i 2 127.2.0.1-${Object.keys(responders).length}`,
  );
  // The last duplicate may come after the result is out.
  targets[0].duplicates += targets[0].duplicates === 1;
  const describe = ({ received, duplicates, late, error: fault }) =>
    [`${received} received`, duplicates && `${duplicates} duplicates`, late && `${late} late`, fault?.reason]
      .filter(Boolean)
      .join(', ');
  assert.deepEqual(
    targets.map((target, index) => `${Object.keys(responders)[index].split(':')[0]}: ${describe(target)}`),
    Object.keys(responders),
  );
  assert.equal(strays, 14);
  assert.deepEqual(targets.at(-1).error.mpls, [{ label: 1000, trafficClass: 0, bottom: true, ttl: 9 }]);
  assert.deepEqual(targets.at(-1).error.interfaces, [{ role: 'incoming', index: 7, name: 'ge-0/1', mtu: 1500 }]);
  assert.ok((await ping(lab, `--engine ${engine} -c 1 --no-verify-source 127.2.0.3`)).targets[0].reachable);
});

onBothEngines("round-trip times agree with the system's ping", { needs: ['tc'] }, async (lab, engine) => {
  // At 100 kB a second with no burst to spare, a reply waits about 10 ms behind its request.
  lab.sh('tc qdisc add dev lo root tbf rate 800kbit burst 1100 limit 100000');
  const theirs = Number(/= ([\d.]+)/.exec(lab.sh('ping -q -c 10 -i 0.1 -s 1000 127.0.0.1'))[1]);
  const [{ minMs }] = (await ping(lab, `--engine ${engine} -c 20 -i 0.1 -s 1000 127.0.0.1`)).targets;
  assert.ok(theirs > 8 && Math.abs(minMs - theirs) < 2, `${minMs} against ${theirs}`);
});

onBothEngines('more than 65,536 probes, in all or in flight, beside another pinger', {}, async (lab, engine) => {
  lab.ping('127.0.0.9');
  const sweep = (more) =>
    lab.run(['ping', '--engine', engine, '-q', '--rate', '0', ...more, '127.0.0.0/16', '127.1.0.0/19']);
  assert.equal((await sweep([])).stdout, '73724 targets, 73724 reachable, 0 unreachable\n');
  answerPings(lab, false);
  assert.equal((await sweep(['-W', '4s'])).stdout, '73724 targets, 0 reachable, 73724 unreachable\n');
});

scenario(
  'destinations keep their order and one schema, from arguments and from any standard input',
  {},
  async (lab) => {
    const input = Buffer.from('\ufeff::1 # six\r\nnot/valid\r\n127.0.0.1,127.0.0.1\r\n', 'utf16le');
    const { targets, code } = await ping(lab, '192.0.2.1 127.0.0.4/30 - 127.0.0.8/31 127.0.0.255-127.0.1.0 localhost', {
      input,
    });
    const hosts = [
      '192.0.2.1',
      '127.0.0.5',
      '127.0.0.6',
      '::1',
      'not/valid',
      '127.0.0.1',
      '127.0.0.1',
      '127.0.0.8',
      '127.0.0.9',
      '127.0.0.255',
      '127.0.1.0',
      'localhost',
    ];
    assert.deepEqual(
      [code, targets.map(({ host }) => host), targets.flatMap(({ error }) => error?.reason ?? [])],
      [1, hosts, ['no-route', 'invalid']],
    );
    const streamed = (await lab.run(['ping', '--jsonl', '--protocol', 'tcp', '--port', '1', '::1', '127.0.0.1'])).stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    assert.equal(new Set([...targets, ...streamed].map((target) => Object.keys(target).join())).size, 1);
    for (const args of [['::/64'], ['127.0.0.9-1'], ['127.1'], ['--count', '0', '::1'], ['--ttl', 'x', '::1']])
      assert.equal((await lab.run(['ping', ...args])).code, 2, String(args));
  },
);

scenario('one target prints like ping, with statistics on Ctrl-C', {}, async (lab) => {
  const pinging = lab.lastseen(['ping', '-c', '9999', '-i', '0.05', '127.0.0.1']);
  await pinging.printed('64 bytes from 127.0.0.1: icmp_seq=3 ttl=64 time=');
  pinging.child.kill('SIGINT');
  const { code, stdout } = await pinging.finish();
  assert.match(stdout, /(\d+) packets transmitted, \1 received, 0% packet loss\nrtt min/);
  assert.equal(code, 0);
});

scenario('TCP, UDP and HTTP tell their failures apart', { needs: ['nft'] }, async (lab) => {
  const server = await lab.receiver({ port: 80 });
  const bodies = { '/': 'status: ok', '/huge': 'a'.repeat(3e6), '/evil': `${'a'.repeat(50)}!` };
  server.answer = ({ path }) =>
    path === '/hang' ? new Promise(() => undefined) : [Number(path.slice(1)) || 200, {}, bodies[path]];
  const udp = createSocket('udp4').on('message', (data, { port }) => String(data) === 'hello' && udp.send('hi', port));
  await once(udp.bind(7), 'listening');
  lab.cleanups.push(() => udp.close());
  filterInput(lab, 'tcp dport 81 drop');
  const expected = {
    '--protocol tcp --port http': undefined,
    '--protocol tcp --port 82': 'refused',
    '--protocol tcp --port 81': 'timeout',
    '--protocol udp --port echo --payload hello': undefined,
    '--protocol udp --port 7': 'timeout',
    '--protocol udp --port 8': 'closed-port',
    '--url http://virtual.test/302': undefined,
    '--url http://localhost/503': 'http-status',
    '--url http://localhost/503 --up-status 500-503': undefined,
    '--url http://localhost/hang': 'timeout',
    '--url http://localhost:81/': 'timeout',
    '--url http://localhost:82/': 'refused',
    '--url https://localhost:80/': 'connection-error',
    [`--protocol http --match s:.ok --md5 ${createHash('md5').update(bodies['/']).digest('hex')}`]: undefined,
    '--protocol http --match failed': 'http-body',
    [`--url http://localhost/huge --md5 ${'0'.repeat(32)}`]: 'http-body',
    '--url http://localhost/evil --match ^(a+)+$': 'http-body',
  };
  for (const [args, reason] of Object.entries(expected)) {
    assert.equal(
      (await ping(lab, `-c 1 -W ${reason === 'timeout' ? '0.5' : '20'} ${args} 127.0.0.1`)).targets[0].error?.reason,
      reason,
      args,
    );
  }
  assert.ok(server.requests.some(({ headers }) => headers.host === 'virtual.test'));
});
