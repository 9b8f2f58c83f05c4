import assert from 'node:assert/strict';
import { Webhook as Verifier } from 'standardwebhooks';
import { CANARY, outlast } from '../support/expect.js';
import { onBothEngines, QUICK, scenario, until } from '../support/lab.js';
import { icmp, inject, ipv4 } from '../support/packets.js';

const LIVE = { Name: 'Live', Network: '127.1.0.1' };

async function setUp(lab, more = {}) {
  const receiver = await lab.receiver();
  return { receiver, config: { ...QUICK, Webhook: receiver.url, Peers: [LIVE, CANARY], ...more } };
}

onBothEngines(
  'after SIGKILL with the receiver at 503, Up and Down arrive once and in order',
  {},
  async (lab, engine) => {
    const { receiver, config } = await setUp(lab);
    receiver.answer = () => 503;
    const daemon = await lab.daemon(config, ['--engine', engine]);
    const ping = lab.ping(LIVE.Network);
    await until('a refused request', () => receiver.requests.length > 0);
    await ping.stop();
    await until(
      'the Down to be stored',
      () => lab.read('state/lastseen.db-wal').includes('"newState":"Down"') && daemon.stdout.includes('is Down'),
    );
    const tries = receiver.requests.length;
    await until('another try', () => receiver.requests.length > tries);
    await daemon.stop('SIGKILL');
    receiver.answer = () => 200;
    await lab.daemon(config, ['--engine', engine]);
    await outlast(lab, receiver);
    assert.deepEqual(receiver.states('Live'), ['Up', 'Down']);
    assert.equal(receiver.events[0].id, JSON.parse(receiver.requests[0].body).id);
  },
);

scenario('500 peers that fail together fit in a few Slack messages', {}, async (lab) => {
  const receiver = await lab.receiver();
  let acceptedAt = 0;
  receiver.answer = ({ at }) => (at - acceptedAt < 1000 ? [429, { 'retry-after': '1' }] : (acceptedAt = at) && 200);
  const Peers = Array.from({ length: 500 }, (_, index) => ({
    Name: `branch-office-router-${index}`,
    Network: `127.1.${index >> 8}.${index & 255}`,
  }));
  await lab.daemon({ ...QUICK, PeerTimeout: '2s', Webhook: { Url: receiver.url, Format: 'slack' }, Peers });
  const timer = setInterval(() => inject(Peers.map(({ Network }) => ipv4(Network, '127.0.0.1', icmp(8)))), 250);
  lab.cleanups.push(() => clearInterval(timer));
  const named = (state) =>
    receiver.events.flatMap(({ text }) =>
      [...text.matchAll(new RegExp(`^(\\S+) (?:is|.* is now) ${state}`, 'gm'))].map(([, name]) => name),
    );
  await until('all to be Up', () => named('Up').length === 500);
  clearInterval(timer);
  const before = receiver.requests.length;
  await until('all to be Down', () => named('Down').length >= 500, 30_000);
  assert.deepEqual(named('Down').sort(), Peers.map(({ Name }) => Name).sort());
  assert.ok(receiver.requests.length - before <= 20);
});

scenario(
  'a real Alertmanager shows the alert firing and then resolved',
  { needs: ['prometheus-alertmanager'] },
  async (lab) => {
    const receiver = await lab.receiver();
    const route = { receiver: 'r', group_wait: '0s', group_interval: '1s' };
    lab.write('am.yml', { route, receivers: [{ name: 'r', webhook_configs: [{ url: receiver.url }] }] });
    lab.spawn([
      'prometheus-alertmanager',
      '--config.file=am.yml',
      '--storage.path=am',
      '--web.listen-address=127.0.0.1:9093',
      '--cluster.listen-address=',
    ]);
    await lab.daemon({
      ...QUICK,
      Webhook: { Url: 'http://127.0.0.1:9093', Format: 'alertmanager' },
      Peers: [{ ...LIVE, InitialState: 'up' }],
    });
    await until('a firing alert', () => receiver.events.length === 1);
    const active = async () =>
      (await (await fetch('http://127.0.0.1:9093/api/v2/alerts')).json()).map(({ labels }) => labels.monitor);
    assert.deepEqual(await active(), ['Live']);
    lab.ping(LIVE.Network);
    await until('its resolution', () => receiver.events.length === 2);
    assert.deepEqual([receiver.events.map(({ status }) => status), await active()], [['firing', 'resolved'], []]);
  },
);

scenario('the standardwebhooks package verifies each attempt', {}, async (lab) => {
  const receiver = await lab.receiver();
  receiver.answer = () => (receiver.requests.length === 1 ? 503 : 200);
  const Secret = `whsec_${btoa('a secret of the right length')}`;
  await lab.daemon({ ...QUICK, Webhook: { Url: receiver.url, Secret }, Peers: [{ ...CANARY, Tags: 'é' }] });
  await outlast(lab, receiver);
  for (const { body, headers } of receiver.requests) {
    assert.equal(new Verifier(Secret).verify(body, headers).id, headers['webhook-id']);
    assert.throws(() => new Verifier(Secret).verify(`${body} `, headers));
  }
});
