import assert from 'node:assert/strict';
import { mkdirSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { CANARY, endOfProblem, expectStates, outlast, problemOf, statusOf } from '../support/expect.js';
import { ENGINES, QUICK, scenario, until } from '../support/lab.js';

const TOKEN = '0123456789abcdef'.repeat(2);
const Status = { Listen: '127.0.0.1:8080' };
const get = (path) => fetch(`http://127.0.0.1:8080${path}`, { headers: { connection: 'close' } });
const WITHOUT_CAPABILITY = { prefix: ['setpriv', '--bounding-set=-net_raw', '--inh-caps=-net_raw'] };

scenario('a taken status port stops no alert, blames no peer that needs it, and is tried again', {}, async (lab) => {
  const receiver = await lab.receiver();
  const squatter = await lab.receiver({ port: 8080 });
  const Peers = [CANARY, { Name: 'Job', Token: TOKEN, InitialState: 'up' }];
  await lab.daemon({ ...QUICK, Webhook: receiver.url, Status, Peers });
  assert.match((await problemOf(lab, 'status-port')).cause, /127\.0\.0\.1:8080, is in use/);
  await outlast(lab, receiver);
  await expectStates(receiver, "lastseen's status port", ['Cannot Serve']);
  assert.deepEqual(receiver.states('Job'), []);
  squatter.close();
  await expectStates(receiver, 'Job', ['Down']);
  await expectStates(receiver, "lastseen's status port", ['Cannot Serve', 'Serving']);
  assert.match(await (await get('/metrics')).text(), /kind="status-port"\} 0\n[^]*kind="never-heard"\} 1\n/);
});

for (const engine of ENGINES) {
  scenario(
    `without CAP_NET_RAW, /beat and HTTP targets work, and a peer that pinged is not judged (${engine})`,
    { needs: ['root', engine] },
    async (lab) => {
      const receiver = await lab.receiver();
      const vanToken = 'ab'.repeat(16);
      const Peers = [
        { Name: 'Job', Token: TOKEN },
        { Name: 'Van', Token: vanToken, PeerTimeout: '5s' },
      ];
      const Targets = [{ Name: 'Site', Url: (await lab.receiver()).url, UpThreshold: 0 }];
      const config = { ...QUICK, Webhook: receiver.url, Status, Peers };
      const first = await lab.daemon(config);
      lab.ping('127.1.0.1', { args: ['-p', vanToken] });
      await expectStates(receiver, 'Van', ['Up']);
      await first.stop();

      Peers[1].PeerTimeout = '500ms';
      Peers.push({ Name: 'New', Token: 'cd'.repeat(16), InitialState: 'up' });
      await lab.daemon({ ...config, Targets }, ['--engine', engine], WITHOUT_CAPABILITY);
      assert.match((await problemOf(lab, 'pings')).cause, /pings cannot be seen.*not judged: Van/);
      await until('a beat to count', async () => (await get(`/beat/${TOKEN}`)).ok && receiver.states('Job').length > 0);
      await expectStates(receiver, 'Job', ['Up', 'Down']);
      assert.deepEqual([receiver.states('Van'), receiver.states('Site')], [['Up'], ['Up']]);
      await expectStates(receiver, 'New', ['Down']);
      assert.match((await problemOf(lab, 'pings')).cause, /Down and never heard: New/);
    },
  );
}

scenario(
  'without CAP_NET_RAW, a peer that has no other way in still stops the start',
  { needs: ['root'] },
  async (lab) => {
    for (const config of [{ Status, Peers: [CANARY] }, { Peers: [{ Name: 'Job', Token: TOKEN }] }]) {
      const { code, stderr } = await lab.run(
        ['-f', lab.write('c.json', config), '--state-dir', 'state'],
        WITHOUT_CAPABILITY,
      );
      assert.deepEqual([code, /needs the CAP_NET_RAW/.test(stderr)], [1, true]);
    }
  },
);

scenario(
  'a starved daemon says so, fails /healthz and calls no switch, until it has the CPU again',
  {},
  async (lab) => {
    const [receiver, watcher] = [await lab.receiver(), await lab.receiver()];
    const DeadMansSwitch = { Url: watcher.url, Interval: '200ms' };
    const { child } = await lab.daemon({ ...QUICK, Webhook: receiver.url, Status, DeadMansSwitch, Peers: [CANARY] });
    await until('a call', () => watcher.requests.length > 0);
    const starve = async () => {
      child.kill('SIGSTOP');
      await sleep(2000);
      child.kill('SIGCONT');
      await sleep(200);
    };
    while (receiver.events.length === 0) await starve();
    const calls = watcher.requests.length;
    await starve();
    assert.deepEqual([(await get('/healthz')).status, watcher.requests.length], [503, calls]);
    await expectStates(receiver, 'lastseen', ['Cannot Judge', 'Listening']);
    await until('the calls to go on', () => watcher.requests.length > calls);
    assert.equal((await get('/healthz')).status, 200);
  },
);

scenario('a store that has been emptied or deleted is a problem, and a first start is none', {}, async (lab) => {
  const config = { ...QUICK, Peers: [CANARY] };
  const daemon = await lab.daemon(config);
  assert.deepEqual(
    (await statusOf(lab)).problemDetails.map(({ kind }) => kind),
    ['never-heard'],
  );
  await daemon.stop();
  lab.write('state/lastseen.db', '');
  await lab.daemon(config);
  assert.match((await problemOf(lab, 'set-aside')).cause, /it is empty/);
  rmSync(lab.path('state/lastseen.db'));
  assert.match((await problemOf(lab, 'store')).cause, /deleted/);
});

scenario('after a corrupt store a silent peer is reported, and the problem ends with the file', {}, async (lab) => {
  const receiver = await lab.receiver();
  lab.write('state/lastseen.db', 'not a database '.repeat(99));
  await lab.daemon({ ...QUICK, Webhook: receiver.url, Peers: [CANARY] });
  await expectStates(receiver, 'Canary', ['Down']);
  rmSync(/delete (\S+)\.$/.exec((await problemOf(lab, 'set-aside')).remedy)[1]);
  await endOfProblem(lab, 'set-aside');
  await expectStates(receiver, "lastseen's earlier store", ['Set Aside', 'Replaced']);
});

scenario('the log goes on after a full disk, and says what it lost', {}, async (lab) => {
  const receiver = await lab.receiver();
  mkdirSync(lab.path('logs'));
  const script = 'mount -t tmpfs -o size=16k none logs; head -c 16k /dev/zero > logs/filler; exec "$@" >> logs/out';
  const prefix = ['unshare', '--mount', 'sh', '-ec', script, 'sh'];
  const config = lab.write('c.json', { ...QUICK, Webhook: receiver.url, Peers: [CANARY] });
  const daemon = lab.lastseen(['-f', config, '--state-dir', 'state'], { prefix });
  await outlast(lab, receiver);
  const logs = `/proc/${daemon.child.pid}/root${lab.path('logs')}`;
  rmSync(`${logs}/filler`);
  await outlast(lab, receiver);
  const messages = lab
    .sh(`cat ${logs}/out`)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).msg);
  assert.match(messages[0], /^\d+ log lines were lost/);
  assert.ok(messages.includes('Peer Canary is Down.'));
  assert.equal((await statusOf(lab)).listening, true);
});

scenario('while most monitors cannot be checked, /healthz fails', { needs: ['nft'] }, async (lab) => {
  const Targets = [1, 2, 3].map((n) => ({ Destination: `127.2.0.${n}`, Period: '200ms' }));
  const forbid = (address) => lab.sh(`nft 'add rule inet t c ip daddr ${address} drop'`);
  lab.sh("nft 'add table inet t; add chain inet t c { type filter hook output priority 0; }'");
  forbid('127.2.0.1');
  await lab.daemon({ ...QUICK, Status, Targets });
  await until(
    'one to be unchecked',
    async () => (await statusOf(lab)).monitors.filter(({ state }) => state === 'Up').length === 2,
  );
  await problemOf(lab, 'probes');
  assert.equal((await get('/healthz')).status, 200);
  forbid('127.2.0.2');
  await until('/healthz to fail', async () => (await get('/healthz')).status === 503);
  lab.sh('nft flush ruleset');
  await until('/healthz to pass', async () => (await get('/healthz')).status === 200);
});

scenario('a start on a disk that has turned read-only goes on alerting', { needs: ['root'] }, async (lab) => {
  const receiver = await lab.receiver();
  const config = { ...QUICK, Webhook: receiver.url, Status, Peers: [CANARY] };
  await (await lab.daemon(config)).stop();
  const prefix = ['unshare', '--mount', 'sh', '-ec', 'mount --bind -o ro state state; exec "$@"', 'sh'];
  await lab.daemon(config, [], { prefix });
  await expectStates(receiver, 'Canary', ['Down']);
  assert.match(await (await get('/metrics')).text(), /kind="store"\} 1\n/);
});

scenario('while most peers have no way in, /healthz fails', { needs: ['root'] }, async (lab) => {
  const receiver = await lab.receiver();
  const config = { ...QUICK, Webhook: receiver.url, Status, Peers: [{ Name: 'Van', Token: TOKEN }] };
  const first = await lab.daemon(config);
  lab.ping('127.1.0.1', { args: ['-p', TOKEN] });
  await expectStates(receiver, 'Van', ['Up']);
  await first.stop();
  await lab.daemon(config, [], WITHOUT_CAPABILITY);
  await until('/healthz to fail', async () => (await get('/healthz')).status === 503);
});
