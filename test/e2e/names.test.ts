import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { certify } from '../support/certificates.js';
import { CANARY, endOfProblem, expectStates, outlast, problemOf, statusOf } from '../support/expect.js';
import { QUICK, scenario, until } from '../support/lab.js';
import { nameServer, NO_SUCH_NAME, SERVER_FAILURE } from '../support/name-server.js';
import { filterInput, link } from '../support/network.js';

const target = (Destination) => ({ Destination, Period: '200ms', Timeout: '1s', UpThreshold: 0, DownThreshold: 0 });

async function addressesOf(lab, { prefix }, words) {
  const { stdout } = await lab.run(['ping', '--jsonl', ...words], { prefix });
  const results = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  return results.sort((left, right) => left.index - right.index).map(({ address, error }) => address ?? error.message);
}

for (const [trouble, answer] of [
  ['is silent', undefined],
  ['fails', SERVER_FAILURE],
]) {
  scenario(
    `while the resolver ${trouble}, the last good address decides, also after a restart`,
    { needs: ['nft', 'root'] },
    async (lab) => {
      const receiver = await lab.receiver();
      const dns = await nameServer(lab, () => '127.2.0.1', { resolvConf: 'options timeout:1 attempts:1' });
      const config = { ...QUICK, Webhook: receiver.url, Targets: [target('box.test')], Peers: [CANARY] };
      const daemon = await lab.daemon(config, [], { prefix: dns.prefix });
      await expectStates(receiver, 'box.test', ['Up']);
      dns.answer = () => answer;
      assert.match((await problemOf(lab, 'names')).cause, /box\.test/);
      await daemon.stop();

      await lab.daemon({ ...config, Targets: [target('box.test'), target('new.test')] }, [], { prefix: dns.prefix });
      await until('an unchecked target', async () =>
        (await statusOf(lab)).monitors.some(({ detail }) => /^not checked/.test(detail)),
      );
      await outlast(lab, receiver);
      assert.deepEqual([receiver.states('box.test'), receiver.states('new.test')], [['Up'], []]);
      filterInput(lab, 'ip daddr 127.2.0.1 drop');
      await expectStates(receiver, 'box.test', ['Up', 'Down']);

      dns.answer = () => NO_SUCH_NAME;
      await expectStates(receiver, 'new.test', ['Down']);
      await endOfProblem(lab, 'names');
    },
  );
}

scenario(
  'names are found in the hosts file, by search domains, and in other sources',
  { needs: ['root', 'myhostname'] },
  async (lab) => {
    const known = { 'short.second.test': '127.2.0.2', 'two.parts.first.test': '127.2.0.3', 'whole.test': '127.2.0.4' };
    const dns = await nameServer(
      lab,
      (name) => known[name] ?? (name === 'broken.test' ? SERVER_FAILURE : NO_SUCH_NAME),
      {
        resolvConf: 'search first.test second.test',
        sources: 'files myhostname [NOTFOUND=continue] dns',
      },
    );
    assert.deepEqual(
      await addressesOf(lab, dns, [
        'listed',
        'short',
        'two.parts',
        'whole.test.',
        'any.localhost',
        'none',
        'broken.test',
      ]),
      [
        '127.2.0.9',
        '127.2.0.2',
        '127.2.0.3',
        '127.2.0.4',
        '127.0.0.1',
        'DNS has no address for the name',
        'the DNS lookup failed at the server',
      ],
    );
  },
);

scenario('a slow resolver gets the time that resolv.conf allows', { needs: ['root'] }, async (lab) => {
  const dns = await nameServer(lab, () => sleep(7000, '127.2.0.1'), { resolvConf: 'options timeout:10 attempts:1' });
  assert.deepEqual(await addressesOf(lab, dns, ['slow.test']), ['127.2.0.1']);
});

scenario('lookups that hang hold up neither a delivery nor a stop', { needs: ['root'] }, async (lab) => {
  const receiver = await lab.receiver();
  // Far longer than a test's patience.
  const resolvConf = 'search lan.test\noptions timeout:30 attempts:5';
  const dns = await nameServer(lab, (name) => (name === 'hooks.test' ? '127.0.0.1' : undefined), { resolvConf });
  const Targets = [...'abcdefgh'].map(target);
  const Webhook = receiver.url.replace('127.0.0.1', 'hooks.test');
  const daemon = await lab.daemon({ ...QUICK, Webhook, Targets, Peers: [CANARY] }, [], { prefix: dns.prefix });
  await until('the lookups', () => dns.asked.includes('h.lan.test'));
  await outlast(lab, receiver);
  assert.equal(await daemon.stop(), 0);
});

scenario(
  'the next server is asked when one fails, but its denial of a name is not believed',
  { needs: ['root'] },
  async (lab) => {
    await nameServer(lab, (name) => (name === 'public.test' ? '127.2.0.1' : NO_SUCH_NAME), { host: '127.0.0.2' });
    const dns = await nameServer(lab, () => SERVER_FAILURE, {
      resolvConf: 'nameserver 127.0.0.2\noptions timeout:1 attempts:1',
    });
    assert.deepEqual(await addressesOf(lab, dns, ['public.test', 'inner.test']), [
      '127.2.0.1',
      'the DNS lookup failed at the server',
    ]);
    dns.answer = () => undefined;
    assert.deepEqual(await addressesOf(lab, dns, ['public.test', 'inner.test']), [
      '127.2.0.1',
      'the DNS lookup timed out',
    ]);
  },
);

scenario('a wildcard in a search domain does not stand in for a name that fails', { needs: ['root'] }, async (lab) => {
  const dns = await nameServer(lab, (name) => (name.endsWith('.home.test') ? '127.3.0.1' : SERVER_FAILURE), {
    resolvConf: 'search home.test',
  });
  assert.deepEqual(await addressesOf(lab, dns, ['vps.test', 'nas']), [
    'the DNS lookup failed at the server',
    '127.3.0.1',
  ]);
});

scenario('the form that a name was found in is remembered through a restart', { needs: ['root'] }, async (lab) => {
  const receiver = await lab.receiver();
  const dns = await nameServer(lab, () => '127.2.0.1', { resolvConf: 'search first.test second.test' });
  const config = { ...QUICK, Webhook: receiver.url, Targets: [target('nas')], Peers: [CANARY] };
  const daemon = await lab.daemon(config, [], { prefix: dns.prefix });
  await expectStates(receiver, 'nas', ['Up']);
  await daemon.stop();
  dns.answer = (name) => ({ 'nas.first.test': SERVER_FAILURE, 'nas.second.test': '10.9.0.1' })[name] ?? NO_SUCH_NAME;
  await lab.daemon(config, [], { prefix: dns.prefix });
  await problemOf(lab, 'names');
  await outlast(lab, receiver);
  assert.deepEqual(receiver.states('nas'), ['Up']);
});

scenario(
  'no wildcard stands in for a withdrawn name, in either family, also after a restart',
  { needs: ['root'] },
  async (lab) => {
    const receiver = await lab.receiver();
    const zone = { 'box.test': '127.2.0.1' };
    const answer = (name) => zone[name] ?? (name.endsWith('.home.test') ? ['127.3.0.1', '::1'] : NO_SUCH_NAME);
    const { prefix } = await nameServer(lab, answer, { resolvConf: 'search home.test' });
    const config = { ...QUICK, Webhook: receiver.url, Targets: [target('box.test')], Peers: [CANARY] };
    const daemon = await lab.daemon(config, [], { prefix });
    await expectStates(receiver, 'box.test', ['Up']);
    delete zone['box.test'];
    await expectStates(receiver, 'box.test', ['Up', 'Down']);
    await daemon.stop();
    await lab.daemon(config, [], { prefix });
    await outlast(lab, receiver);
    assert.deepEqual(receiver.states('box.test'), ['Up', 'Down']);
  },
);

scenario('a target stays Up while its domain is renamed', { needs: ['root'] }, async (lab) => {
  const receiver = await lab.receiver();
  const inDomain = (domain) => (name) => (name === `nas.${domain}` ? '127.2.0.1' : NO_SUCH_NAME);
  const dns = await nameServer(lab, inDomain('old.test'), { resolvConf: 'search old.test' });
  const config = { ...QUICK, Webhook: receiver.url, Targets: [target('nas')], Peers: [CANARY] };
  await lab.daemon(config, [], { prefix: dns.prefix });
  await expectStates(receiver, 'nas', ['Up']);
  lab.write('resolv.conf', 'nameserver 127.0.0.1\nsearch new.test\n');
  dns.answer = inDomain('new.test');
  await until('a lookup in the new domain', () => dns.asked.includes('nas.new.test'));
  await outlast(lab, receiver);
  assert.deepEqual(receiver.states('nas'), ['Up']);
});

scenario('a name that is found only after a silent search domain is a problem', { needs: ['root'] }, async (lab) => {
  const receiver = await lab.receiver();
  const answer = (name) => (name.endsWith('.vpn.test') ? undefined : name === 'nas' ? '127.2.0.1' : NO_SUCH_NAME);
  const { prefix } = await nameServer(lab, answer, { resolvConf: 'search vpn.test\noptions timeout:1 attempts:1' });
  await lab.daemon({ ...QUICK, Webhook: receiver.url, Targets: [target('nas')] }, [], { prefix });
  await expectStates(receiver, 'nas', ['Up']);
  assert.match((await problemOf(lab, 'names')).cause, /timed out in a search domain: nas/);
});

scenario('of several addresses, the nearest is probed', { needs: ['root'] }, async (lab) => {
  link(lab, await lab.host(), 1);
  lab.sh('ip address add 10.0.0.1 dev lo');
  const known = { 'linked.test': ['10.0.0.1', '10.1.0.2'], 'routed.test': ['10.9.0.1', '127.2.0.1'] };
  const dns = await nameServer(lab, (name) => known[name]);
  assert.deepEqual(await addressesOf(lab, dns, Object.keys(known)), ['10.1.0.2', '127.2.0.1']);
});

scenario('a line of the hosts file answers only for a family that is wanted', { needs: ['root'] }, async (lab) => {
  const dns = await nameServer(lab, () => '127.2.0.1');
  assert.deepEqual(await addressesOf(lab, dns, ['six.test']), ['::1']);
  assert.deepEqual(await addressesOf(lab, dns, ['--family', '4', 'six.test']), ['127.2.0.1']);
});

scenario(
  'a webhook keeps its last good address, and one whose name hangs holds up no other',
  { needs: ['root'] },
  async (lab) => {
    const receiver = await lab.receiver();
    const at = (host) => receiver.url.replace('127.0.0.1', host);
    const dns = await nameServer(lab, (name) => (name === 'hooks.test' ? '127.0.0.1' : undefined), {
      resolvConf: 'options timeout:30 attempts:5',
    });
    const Webhook = [...[...'abcdef'].map((name) => at(`${name}.test`)), at('hooks.test')];
    const daemon = await lab.daemon({ ...QUICK, Webhook, Peers: [CANARY] }, [], { prefix: dns.prefix });
    // So that each request needs the name again.
    receiver.answer = () => [200, { connection: 'close' }];
    await outlast(lab, receiver);
    dns.answer = () => SERVER_FAILURE;
    const asked = dns.asked.length;
    while (!dns.asked.slice(asked).includes('hooks.test')) await outlast(lab, receiver);
    assert.match((await problemOf(lab, 'names')).cause, /^The lookup of a webhook's name failed/);
    assert.equal(await daemon.stop(), 0);
  },
);

scenario('a first server that is gone or does not recurse is passed over', { needs: ['root'] }, async (lab) => {
  const receiver = await lab.receiver();
  await nameServer(lab, () => '127.2.0.1', { host: '127.0.0.2' });
  const dns = await nameServer(lab, () => [], { resolvConf: 'nameserver 127.0.0.2\noptions timeout:1 attempts:1' });
  await lab.daemon({ ...QUICK, Webhook: receiver.url, Targets: [target('box.test')] }, [], { prefix: dns.prefix });
  await expectStates(receiver, 'box.test', ['Up']);
  dns.answer = () => undefined;
  assert.match((await problemOf(lab, 'names')).cause, /no reply from the name server at 127\.0\.0\.1\./);
  dns.answer = () => '127.2.0.1';
  await endOfProblem(lab, 'names');
  assert.deepEqual(receiver.states('box.test'), ['Up']);
});

scenario('a name that was only ever denied is found by the second server', { needs: ['root'] }, async (lab) => {
  const receiver = await lab.receiver();
  await nameServer(lab, () => '127.2.0.1', { host: '127.0.0.2' });
  const resolvConf = 'nameserver 127.0.0.2\noptions timeout:1 attempts:1';
  const dns = await nameServer(lab, () => NO_SUCH_NAME, { resolvConf });
  await lab.daemon({ ...QUICK, Webhook: receiver.url, Targets: [target('box.test')] }, [], { prefix: dns.prefix });
  await expectStates(receiver, 'box.test', ['Down']);
  dns.answer = () => undefined;
  await expectStates(receiver, 'box.test', ['Down', 'Up']);
});

scenario("a webhook's name is asked of the first server again while that is off", { needs: ['root'] }, async (lab) => {
  await nameServer(lab, () => '127.0.0.1', { host: '127.0.0.2' });
  const dns = await nameServer(lab, () => undefined, {
    resolvConf: 'nameserver 127.0.0.2\noptions timeout:1 attempts:1',
  });
  await lab.daemon({ Webhook: 'http://hooks.test/', Peers: [CANARY] }, [], { prefix: dns.prefix });
  await until('more than the first lookup', () => dns.asked.filter((name) => name === 'hooks.test').length >= 7);
});

scenario('the trouble of a family that is no longer asked for ends', { needs: ['root'] }, async (lab) => {
  const dns = await nameServer(lab, (_, family) => (family === 4 ? NO_SUCH_NAME : SERVER_FAILURE));
  await lab.daemon({ ...QUICK, Targets: [target('box.test')] }, [], { prefix: dns.prefix });
  await problemOf(lab, 'names');
  dns.answer = (_, family) => (family === 4 ? '127.2.0.1' : SERVER_FAILURE);
  await endOfProblem(lab, 'names');
});

for (const way of ['webhook', 'proxy']) {
  scenario(
    `an alert reaches its ${way} by name in a run that has never reached the resolver`,
    { needs: ['root'] },
    async (lab) => {
      const receiver = await lab.receiver();
      const dns = await nameServer(lab, () => '127.0.0.1', { resolvConf: 'options timeout:30 attempts:5' });
      const named = receiver.url.replace('127.0.0.1', 'secret.test');
      const config = { ...QUICK, Webhook: way === 'proxy' ? 'http://127.0.0.2:1/' : named, Peers: [CANARY] };
      const prefix =
        way === 'proxy' ? [...dns.prefix, 'env', 'NO_PROXY=', 'no_proxy=', `http_proxy=${named}`] : dns.prefix;
      const daemon = await lab.daemon(config, [], { prefix });
      // Two are the system's. lastseen asks for IPv6 once IPv4 has been taken in.
      await until('all lookups', () => dns.asked.filter((name) => name === 'secret.test').length >= 4);
      await daemon.stop();
      assert.doesNotMatch(lab.read('state/lastseen.db'), /secret\.test/);
      dns.answer = () => undefined;
      await lab.daemon(config, [], { prefix });
      await outlast(lab, receiver);
    },
  );
}

scenario('a webhook is reached at an address that is slow to connect', { needs: ['root', 'nft'] }, async (lab) => {
  const receiver = await lab.receiver();
  const dns = await nameServer(lab, () => ['127.0.0.1', '127.0.0.2']);
  // Every other SYN is lost, so the connection takes a second. The second address refuses.
  filterInput(lab, 'ip daddr 127.0.0.1 tcp flags syn / syn,ack numgen inc mod 2 0 drop');
  const config = lab.write('c.json', { Webhook: receiver.url.replace('127.0.0.1', 'hooks.test'), Peers: [CANARY] });
  assert.equal((await lab.run(['test-webhook', '--config', config], { prefix: dns.prefix })).code, 0);
});

/** A receiver at each host, all on one port, and their URL under the name hooks.test. */
async function receiversAt(lab, ...hosts) {
  const first = await lab.receiver({ host: hosts[0] });
  const { port } = first.server.address();
  const others = await Promise.all(hosts.slice(1).map((host) => lab.receiver({ host, port })));
  return [`http://hooks.test:${port}/`, first, ...others];
}

scenario('retries follow a name server that rotates its answers', { needs: ['root'] }, async (lab) => {
  lab.sh('ip addr add 192.0.2.9/32 dev lo; ip route add local 198.51.100.0/24 dev lo src 192.0.2.9');
  const [Webhook, sick, healthy] = await receiversAt(lab, '198.51.100.2', '198.51.100.3');
  sick.answer = () => [503, { 'retry-after': '1' }];
  const addresses = ['198.51.100.2', '198.51.100.3'];
  const { prefix } = await nameServer(lab, () => (sick.requests.length > 0 ? addresses.toReversed() : addresses));
  await lab.daemon({ ...QUICK, Webhook, Peers: [CANARY] }, [], { prefix });
  await outlast(lab, healthy);
  assert.ok(sick.requests.length > 0);
});

scenario(
  "IPv6 comes first, and stays first in the clear after the receiver's error",
  { needs: ['root'] },
  async (lab) => {
    const [Webhook, router, server] = await receiversAt(lab, '127.0.0.2', '::1');
    server.answer = () => (server.requests.length === 1 ? 502 : 200);
    const { prefix } = await nameServer(lab, () => NO_SUCH_NAME);
    lab.write('hosts', '127.0.0.2 hooks.test\n::1 hooks.test\n');
    await lab.daemon({ ...QUICK, Webhook, Peers: [CANARY] }, [], { prefix });
    await outlast(lab, server);
    assert.deepEqual(router.requests, []);
  },
);

scenario('while the first name server is out, only HTTPS goes to another address', { needs: ['root'] }, async (lab) => {
  lab.sh('ip addr add 192.0.2.2/32 dev lo; ip addr add 192.0.2.3/32 dev lo');
  const [plain, local, stranger] = await receiversAt(lab, '192.0.2.2', '192.0.2.3');
  const tls = certify(lab, 'web', { subject: 'hooks.test' });
  const before = await lab.receiver({ host: '192.0.2.2', tls });
  const after = await lab.receiver({ host: '192.0.2.3', port: before.server.address().port, tls });
  await nameServer(lab, () => '192.0.2.3', { host: '127.0.0.2' });
  const dns = await nameServer(lab, () => '192.0.2.2', { resolvConf: 'nameserver 127.0.0.2' });
  const Webhook = [plain, { Url: before.url.replace('192.0.2.2', 'hooks.test'), Ca: 'web.pem' }];
  await lab.daemon({ ...QUICK, Webhook, Peers: [CANARY] }, [], { prefix: dns.prefix });
  await outlast(lab, before);
  dns.answer = () => SERVER_FAILURE;
  for (const receiver of [before, local]) receiver.close();
  await outlast(lab, after);
  assert.deepEqual([after.states('Canary'), stranger.requests], [['Up', 'Down'], []]);
});

scenario(
  'IPv6 comes first though each lookup is slow, but not if gai.conf says so',
  { needs: ['root'] },
  async (lab) => {
    const [Webhook, ipv4, ipv6] = await receiversAt(lab, '127.0.0.2', '::1');
    const { prefix } = await nameServer(lab, (_, family) => sleep(900, family === 4 ? '127.0.0.2' : '::1'));
    const words = ['test-webhook', '--config', lab.write('c.json', { Webhook, Peers: [CANARY] })];
    await lab.run(words, { prefix });
    assert.deepEqual([ipv4.requests.length, ipv6.requests.length], [0, 1]);
    lab.write('gai.conf', 'precedence ::ffff:0:0/96  100\n');
    await lab.run(words, { prefix });
    assert.deepEqual([ipv4.requests.length, ipv6.requests.length], [1, 1]);
  },
);

scenario(
  "a search domain's wildcard gives no IPv6 address to a name that has none",
  { needs: ['root'] },
  async (lab) => {
    const [Webhook, receiver, stranger] = await receiversAt(lab, '127.0.0.2', '::1');
    const answer = (name, family) =>
      name.endsWith('.family.test') ? '::1' : family === 4 ? '127.0.0.2' : NO_SUCH_NAME;
    const { prefix } = await nameServer(lab, answer, { resolvConf: 'search family.test' });
    await lab.run(['test-webhook', '--config', lab.write('c.json', { Webhook, Peers: [CANARY] })], { prefix });
    assert.deepEqual([receiver.requests.length, stranger.requests.length], [1, 0]);
  },
);

scenario('a receiver is found in a new search domain while the former one fails', { needs: ['root'] }, async (lab) => {
  const [url, before, after] = await receiversAt(lab, '127.0.0.2', '127.0.0.3');
  const zone = { 'hooks.old.test': '127.0.0.2', 'hooks.new.test': '127.0.0.3' };
  const { prefix } = await nameServer(lab, (name) => zone[name] ?? NO_SUCH_NAME, { resolvConf: 'search old.test' });
  const config = { ...QUICK, Webhook: url.replace('hooks.test', 'hooks'), Peers: [CANARY] };
  const daemon = await lab.daemon(config, [], { prefix });
  await outlast(lab, before);
  await daemon.stop();

  zone['hooks.old.test'] = SERVER_FAILURE;
  lab.write('resolv.conf', 'nameserver 127.0.0.1\nsearch new.test\n');
  await lab.daemon(config, [], { prefix });
  await outlast(lab, after);
  assert.deepEqual(before.states('Canary'), ['Up', 'Down']);
});

scenario("a filter that blocks only a receiver's IPv6 address is no problem", { needs: ['root'] }, async (lab) => {
  const [Webhook, receiver] = await receiversAt(lab, '127.0.0.2');
  const { prefix } = await nameServer(lab, () => ['127.0.0.2', '::']);
  await lab.daemon({ ...QUICK, Webhook, Peers: [CANARY] }, [], { prefix });
  await outlast(lab, receiver);
  assert.deepEqual((await statusOf(lab)).problems, []);
});

scenario('a search domain comes first under ndots', { needs: ['root'] }, async (lab) => {
  const [Webhook, receiver, stranger] = await receiversAt(lab, '127.0.0.2', '127.0.0.3');
  const zone = { 'hooks.test': '127.0.0.3', 'hooks.test.cluster.test': '127.0.0.2' };
  const resolvConf = 'search cluster.test\noptions ndots:5';
  const { prefix } = await nameServer(lab, (name) => zone[name] ?? NO_SUCH_NAME, { resolvConf });
  await lab.run(['test-webhook', '--config', lab.write('c.json', { Webhook, Peers: [CANARY] })], { prefix });
  assert.deepEqual([receiver.requests.length, stranger.requests.length], [1, 0]);
});

scenario(
  "a link-local name server's silence is not hidden by the next one",
  { needs: ['root', 'nft'] },
  async (lab) => {
    lab.sh('ip link add va type veth peer name vb; ip link set va up; ip link set vb up');
    lab.sh('ip addr add fe80::1/64 dev va nodad');
    const receiver = await lab.receiver();
    await nameServer(lab, () => '127.2.0.1', { host: 'fe80::1%va' });
    const { prefix } = await nameServer(lab, () => '127.3.0.1');
    lab.write('resolv.conf', 'nameserver fe80::1%va\nnameserver 127.0.0.1\noptions timeout:2 attempts:1\n');
    await lab.daemon({ ...QUICK, Webhook: receiver.url, Targets: [target('box.test')] }, [], { prefix });
    await expectStates(receiver, 'box.test', ['Up']);
    filterInput(lab, 'ip6 daddr fe80::1 udp dport 53 reject');
    assert.match((await problemOf(lab, 'names')).cause, /box\.test/);
    assert.equal((await statusOf(lab)).monitors[0].source, '127.2.0.1');
  },
);

scenario('localhost is both loopback addresses, whatever the hosts file has', { needs: ['root'] }, async (lab) => {
  const [url] = await receiversAt(lab, '::1');
  const Webhook = url.replace('hooks.test', 'localhost');
  const { prefix } = await nameServer(lab, () => NO_SUCH_NAME);
  const { code } = await lab.run(['test-webhook', '--config', lab.write('c.json', { Webhook, Peers: [CANARY] })], {
    prefix,
  });
  assert.equal(code, 0);
});

scenario('a slow lookup is waited for, though an older address is known', { needs: ['root'] }, async (lab) => {
  const [Webhook, stranger, moved] = await receiversAt(lab, '127.0.0.2', '127.0.0.3');
  const dns = await nameServer(lab, () => '127.0.0.2');
  const config = { ...QUICK, Webhook, Peers: [CANARY] };
  const first = await lab.daemon(config, [], { prefix: dns.prefix });
  await until('all lookups', () => dns.asked.length >= 4);
  await first.stop();
  dns.answer = (_, family) => sleep(family === 4 ? 600 : 0, '127.0.0.3');
  await lab.daemon({ ...config, DeadMansSwitch: Webhook }, [], { prefix: dns.prefix });
  await until('a request', () => stranger.requests.length + moved.requests.length > 0);
  assert.deepEqual(stranger.requests, []);
});
