import assert from 'node:assert/strict';
import { CANARY, expectStates, outlast } from '../support/expect.js';
import { onBothEngines, QUICK, scenario, until } from '../support/lab.js';

const LIVE = { Name: 'Live', Network: '127.1.0.1' };

async function setUp(lab, more = {}) {
  const receiver = await lab.receiver();
  return { receiver, config: { ...QUICK, Webhook: receiver.url, Peers: [LIVE, CANARY], ...more } };
}

onBothEngines('SIGSTOP for several timeouts raises nothing for a live peer', {}, async (lab, engine) => {
  const { receiver, config } = await setUp(lab);
  const daemon = await lab.daemon(config, ['--engine', engine]);
  const ping = lab.ping(LIVE.Network);
  await expectStates(receiver, 'Live', ['Up']);
  daemon.child.kill('SIGSTOP');
  // As in a paused virtual machine, nothing is queued meanwhile. Another source marks the time: 70 pings, 50 ms apart.
  await ping.stop();
  await lab.ping('127.7.7.7', { args: ['-c', '70'] }).exited;
  daemon.child.kill('SIGCONT');
  await daemon.printed('was frozen');
  lab.ping(LIVE.Network);
  await outlast(lab, receiver);
  assert.deepEqual(receiver.states('Live'), ['Up']);
});

onBothEngines('a restart repeats nothing, and reports a peer that died meanwhile', {}, async (lab, engine) => {
  const { receiver, config } = await setUp(lab);
  const daemon = await lab.daemon(config, ['--engine', engine]);
  const [, doomed] = [lab.ping(LIVE.Network), lab.ping(CANARY.Network)];
  await until('both to be Up', () => receiver.events.length === 2);
  await daemon.stop();
  await doomed.stop();
  await lab.daemon(config, ['--engine', engine]);
  await expectStates(receiver, 'Canary', ['Up', 'Down']);
  assert.deepEqual(receiver.states('Live'), ['Up']);
});

scenario('SIGHUP keeps states and the outbox, and a bad file changes nothing', {}, async (lab) => {
  const { receiver, config } = await setUp(lab);
  const withKey = (key) => ({ ...config, Webhook: { Url: `${receiver.url}/s3cret`, Headers: { 'X-Key': key } } });
  receiver.answer = ({ headers }) => (headers['x-key'] === 'right' ? 200 : 401);
  const daemon = await lab.daemon({ ...withKey('wrong'), Peers: [LIVE] });
  lab.ping(LIVE.Network);
  await daemon.printed('HTTP 401');
  await lab.reload(daemon, { ...withKey('right'), Peers: [CANARY, LIVE] });
  await lab.reload(daemon, '{ "Peers": [');
  assert.match(daemon.stdout, /old configuration stays in force.*state.json:1:/);
  await outlast(lab, receiver);
  assert.deepEqual(receiver.states('Live'), ['Up']);
  assert.doesNotMatch(daemon.stdout + lab.read('state/lastseen.db-wal'), /s3cret/);
});

scenario(
  "the dead man's switch is called while cycles run, and a real clock step changes nothing",
  { needs: ['faketime'] },
  async (lab) => {
    const watcher = await lab.receiver();
    const { receiver, config } = await setUp(lab, { DeadMansSwitch: { Url: watcher.url, Interval: '200ms' } });
    const LD_PRELOAD = lab.sh('faketime now printenv LD_PRELOAD').trim();
    await lab.daemon(config, [], {
      env: {
        LD_PRELOAD,
        FAKETIME_TIMESTAMP_FILE: lab.write('offset', '+0'),
        FAKETIME_NO_CACHE: '1',
        DONT_FAKE_MONOTONIC: '1',
      },
    });
    lab.ping(LIVE.Network);
    await expectStates(receiver, 'Live', ['Up']);
    for (const days of [30, -30]) {
      lab.write('offset', `${days > 0 ? '+' : ''}${days}d`);
      await outlast(lab, receiver);
      assert.equal(Math.round((Date.parse(receiver.events.at(-1).timestamp) - Date.now()) / 86_400_000), days);
    }
    assert.deepEqual(receiver.states('Live'), ['Up']);
    assert.ok(watcher.requests.length >= 3);
  },
);
