import assert from 'node:assert/strict';
import { CANARY, expectStates, outlast } from '../support/expect.js';
import { onBothEngines, QUICK, scenario, until } from '../support/lab.js';
import { filterInput, link, routeVia } from '../support/network.js';

const target = (Name, Destination, more) => ({ Name, Destination, Period: '200ms', Timeout: '1s', ...more });

onBothEngines(
  "targets, a group and what depends on it; lastseen's probes are no heartbeat",
  { needs: ['nft'] },
  async (lab, engine) => {
    const receiver = await lab.receiver();
    const service = await lab.receiver();
    const Targets = [
      target('a', '127.2.0.1'),
      target('b', '127.2.0.2', { Size: 0 }),
      target('c', '::1'),
      { Name: 'site', Url: service.url, Period: '200ms', Depends: 'uplink' },
      target('lost', '192.0.2.1'),
    ];
    const Groups = [{ Name: 'uplink', Members: ['a', 'b', 'c'], DownLimit: 2, StableFor: '1s' }];
    await lab.daemon(
      {
        ...QUICK,
        Webhook: receiver.url,
        Peers: [CANARY, { Name: 'self', Network: ['127.0.0.0/12', '::1'] }],
        Targets,
        Groups,
      },
      ['--engine', engine],
    );
    await expectStates(receiver, 'site', ['Up']);
    await expectStates(receiver, 'lost', ['Down']);
    filterInput(lab, 'ip daddr { 127.2.0.1, 127.2.0.2 } drop');
    await expectStates(receiver, 'uplink', ['Up', 'Down']);
    const probes = service.requests.length;
    await outlast(lab, receiver);
    assert.equal(service.requests.length, probes);
    filterInput(lab, 'ip daddr 127.2.0.1 drop');
    await expectStates(receiver, 'uplink', ['Up', 'Down', 'Up']);
    await until('probes of the site', () => service.requests.length > probes);
    const last = (name) => receiver.events.findLast((event) => event.name === name);
    assert.ok(Date.parse(last('uplink').timestamp) - Date.parse(last('b').timestamp) >= 990);
    assert.deepEqual(
      [last('a').title, last('lost').detail, receiver.states('site'), receiver.states('self')],
      ['Target a is Down', 'no route to the network', ['Up'], []],
    );
  },
);

onBothEngines('%gw follows the default gateway', { needs: ['nft'] }, async (lab, engine) => {
  const [receiver, first, second] = [await lab.receiver(), await lab.host(), await lab.host()];
  link(lab, first, 1);
  link(lab, second, 2);
  routeVia(lab, 1, 2);
  await lab.daemon(
    { ...QUICK, Webhook: receiver.url, Targets: [target('four', '%gw'), target('six', '%gw', { Family: 6 })] },
    ['--engine', engine],
  );
  for (const [states, change] of [
    [['Up'], () => filterInput(first, 'drop')],
    [['Up', 'Down'], () => routeVia(lab, 2, 2)],
    [['Up', 'Down', 'Up'], () => undefined],
  ]) {
    for (const name of ['four', 'six']) await expectStates(receiver, name, states);
    change();
  }
});

onBothEngines(
  'a name is followed as it changes, and a DNS failure is called one',
  { needs: ['dnsmasq', 'nft', 'root'] },
  async (lab, engine) => {
    const receiver = await lab.receiver();
    const hosts = (lines) => lab.write('hosts', `${lines}\n127.2.0.1 pool.test\n127.2.0.3 pool.test\n`);
    const dns = lab.spawn([
      'dnsmasq',
      '-d',
      '-C',
      '/dev/null',
      '--no-resolv',
      '--no-hosts',
      '--local=/test/',
      `--addn-hosts=${hosts('127.2.0.1 box.test')}`,
    ]);
    await dns.printed('read ');
    lab.write('resolv.conf', 'nameserver 127.0.0.1\n');
    const prefix = ['unshare', '--mount', 'sh', '-c', 'mount --bind resolv.conf /etc/resolv.conf && exec "$@"', 'sh'];
    const Targets = [
      target('box', 'box.test'),
      target('pool', 'pool.test', { AllAddresses: true }),
      target('typo', 'nonesuch.test'),
      target('six', 'box.test', { Family: 6 }),
    ];
    await lab.daemon({ ...QUICK, Webhook: receiver.url, Targets }, ['--engine', engine], { prefix });
    await until('every first state', () => receiver.events.length === 4);
    assert.deepEqual(receiver.events.map(({ name, detail }) => `${name}: ${detail}`).sort(), [
      'box: undefined',
      'pool: undefined',
      'six: DNS has no IPv6 address for the name',
      'typo: DNS has no address for the name',
    ]);
    filterInput(lab, 'ip daddr { 127.2.0.2, 127.2.0.3 } drop');
    await expectStates(receiver, 'pool', ['Up', 'Down']);
    assert.equal(receiver.events.at(-1).detail, '127.2.0.3: timed out');
    hosts('127.2.0.2 box.test');
    dns.child.kill('SIGHUP');
    await expectStates(receiver, 'box', ['Up', 'Down']);
  },
);

scenario('a silent peer does not wait for the next period of the target that it depends on', {}, async (lab) => {
  const receiver = await lab.receiver();
  await lab.daemon({
    ...QUICK,
    Webhook: receiver.url,
    Peers: [{ ...CANARY, Depends: 'gateway' }],
    Targets: [target('gateway', '127.2.0.1', { Period: '1h', UpThreshold: 0 })],
  });
  await outlast(lab, receiver);
  assert.deepEqual(receiver.states('gateway'), ['Up']);
});
