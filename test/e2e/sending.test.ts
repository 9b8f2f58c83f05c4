import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { CANARY, endOfProblem, expectStates, outlast, problemOf, statusOf } from '../support/expect.js';
import { onBothEngines, QUICK, scenario, until } from '../support/lab.js';
import { link } from '../support/network.js';

const target = (Name, Destination, more) => ({
  Name,
  Destination,
  Period: '200ms',
  Timeout: '1s',
  UpThreshold: 0,
  DownThreshold: 0,
  ...more,
});

async function withNeighbour(lab) {
  const far = await lab.host();
  link(lab, far, 1);
  lab.sh('ping -c1 -W5 10.1.0.2; ping -c1 -W5 fd00:1::2');
  // Or they would expire behind a blocked queue, and the kernel would call the host unreachable.
  lab.sh('for host in 10.1.0.2 fd00:1::2; do ip neighbour change $host dev down1 nud permanent; done');
  return far;
}

onBothEngines('pings that a full queue drops are sent again', { needs: ['tc'] }, async (lab, engine) => {
  const far = await withNeighbour(lab);
  far.sh('ip route add local 10.3.0.0/24 dev lo');
  lab.sh('ip route add 10.3.0.0/24 via 10.1.0.2; tc qdisc add dev down1 root tbf rate 400kbit burst 2000 limit 2000');
  const { stdout } = await lab.run(['ping', '--engine', engine, '--rate', '0', '-W', '30', '--jsonl', '10.3.0.0/24']);
  assert.equal(stdout.match(/"reachable":true/g).length, 254);
  assert.match(lab.sh('tc -s qdisc show dev down1'), /dropped [1-9]/);
});

for (const [trouble, begin, end] of [
  [
    'a queue that takes nothing',
    'tc qdisc change dev down1 root pfifo limit 0',
    'tc qdisc change dev down1 root pfifo limit 1000',
  ],
  [
    'the firewall',
    `nft 'add table inet t; add chain inet t c { type filter hook output priority 0; }; add rule inet t c oif down1 drop'`,
    'nft flush ruleset',
  ],
]) {
  onBothEngines(`a check that ${trouble} drops is not made`, { needs: ['tc', 'nft'] }, async (lab, engine) => {
    const receiver = await lab.receiver();
    await withNeighbour(lab);
    // Added now and changed later, since the kernel drops packets in silence while it swaps a queue.
    lab.sh('tc qdisc add dev down1 root pfifo limit 1000');
    const Actions = [{ Action: 'log', Path: lab.path('ran'), Message: '%name' }];
    const Targets = [target('four', '10.1.0.2', { Actions }), target('six', 'fd00:1::2', { Actions })];
    await lab.daemon({ ...QUICK, Webhook: receiver.url, Targets, Peers: [CANARY] }, ['--engine', engine]);
    await until('both Ups', () => receiver.events.length === 2);
    lab.sh(begin);
    await until('both to be listed', async () =>
      /2 targets are not checked/.test((await problemOf(lab, 'probes')).cause),
    );
    await outlast(lab, receiver);
    lab.sh(end);
    await endOfProblem(lab, 'probes');
    assert.deepEqual([receiver.states('four'), receiver.states('six'), lab.read('ran')], [['Up'], ['Up'], '']);
  });
}

onBothEngines("a missing or a blackhole route is the target's failure", {}, async (lab, engine) => {
  const receiver = await lab.receiver();
  lab.sh('ip route add blackhole 10.4.0.0/16; ip route add blackhole fd00:4::/32');
  const Targets = ['10.4.0.1', 'fd00:4::1', '10.5.0.1', 'fd00:5::1'].map((address) => target(address, address));
  await lab.daemon({ ...QUICK, Webhook: receiver.url, Targets }, ['--engine', engine]);
  for (const { Name } of Targets) await expectStates(receiver, Name, ['Down']);
  assert.deepEqual((await statusOf(lab)).problems, []);
});

onBothEngines(
  'a link that goes down opens no socket, and one that is made again is followed',
  {},
  async (lab, engine) => {
    const receiver = await lab.receiver();
    const far = await withNeighbour(lab);
    const Targets = [target('vpn', '10.1.0.2', { Interface: 'down1' })];
    await lab.daemon({ ...QUICK, Webhook: receiver.url, Targets }, ['--engine', engine]);
    const rawSockets = () => lab.sh("awk 'NR > 1 { print $10 }' /proc/net/raw");
    await expectStates(receiver, 'vpn', ['Up']);
    const before = rawSockets();
    assert.match(before, /^\d+\n$/);
    lab.sh('ip link set down1 down');
    await expectStates(receiver, 'vpn', ['Up', 'Down']);
    assert.equal(rawSockets(), before);
    lab.sh('ip link delete down1');
    link(lab, far, 1);
    await expectStates(receiver, 'vpn', ['Up', 'Down', 'Up']);
  },
);

scenario('a restart does not bring the next check of a target in a Maybe state forward', {}, async (lab) => {
  const receiver = await lab.receiver();
  const Targets = [target('lost', '10.5.0.1', { Period: '1h', DownThreshold: 1 })];
  const config = { ...QUICK, Webhook: receiver.url, Targets, Peers: [CANARY] };
  const daemon = await lab.daemon(config);
  await until('the first failure', async () => (await statusOf(lab)).monitors.some(({ detail }) => detail));
  await daemon.stop();
  await lab.daemon(config);
  await outlast(lab, receiver);
  assert.deepEqual(receiver.states('lost'), []);
});

scenario('doctor warns when on-link monitors could fill the neighbour table', {}, async (lab) => {
  lab.sh(
    'ip link add name lan type veth peer name end; ip address add 10.6.0.1/16 dev lan; ip link set lan up; ip link set end up',
  );
  for (const [prefix, expected] of [
    ['10.6', /WARN +neighbour table .*600 monitors[^]*gc_thresh3=16384/],
    ['10.7', /ok +neighbour table/i],
  ]) {
    const Targets = Array.from({ length: 600 }, (_, n) => ({ Destination: `${prefix}.${n >> 8}.${n & 255}` }));
    assert.match((await lab.run(['doctor', '--config', lab.write('c.json', { Targets })])).stdout, expected);
  }
});

for (const [limit, setting] of [
  ['MaxLatency', { MaxLatency: '100ms' }],
  ['Timeout', { Timeout: '150ms' }],
]) {
  scenario(`a stall of lastseen's does not use up a site's ${limit}`, {}, async (lab) => {
    const [receiver, site] = [await lab.receiver(), await lab.receiver()];
    const Targets = [target('site', undefined, { Url: site.url, InitialState: 'up', ...setting })];
    let stall;
    site.answer = async () => {
      await stall?.();
      return 200;
    };
    const { child } = await lab.daemon({ ...QUICK, Webhook: receiver.url, Targets });
    // Too short to count as a freeze.
    stall = async () => {
      child.kill('SIGSTOP');
      await sleep(200);
      child.kill('SIGCONT');
      await sleep(20);
    };
    assert.match((await problemOf(lab, 'probes')).cause, /lastseen was held up/);
    assert.deepEqual(receiver.states('site'), []);
    stall = () => sleep(300);
    await expectStates(receiver, 'site', ['Down']);
  });
}

scenario("a freeze does not use up the time of a site's Match", {}, async (lab) => {
  const [receiver, site] = [await lab.receiver(), await lab.receiver()];
  const Targets = [
    target('site', undefined, { Url: site.url, InitialState: 'up', Match: 'a*b|ok', Timeout: '30s', Period: '10ms' }),
  ];
  // Quadratic, so that lastseen spends most of its time searching.
  site.answer = () => [200, {}, `${'a'.repeat(4000)}ok`];
  const { child } = await lab.daemon({ ...QUICK, Webhook: receiver.url, Targets });
  for (let freeze = 1; freeze <= 8; freeze++) {
    const requests = site.requests.length;
    await until('two more checks', () => site.requests.length >= requests + 2);
    child.kill('SIGSTOP');
    await sleep(300);
    child.kill('SIGCONT');
  }
  assert.deepEqual(receiver.states('site'), []);
});
