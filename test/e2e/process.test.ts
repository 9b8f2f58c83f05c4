import assert from 'node:assert/strict';
import { chownSync, mkdirSync, readFileSync } from 'node:fs';
import { CANARY, outlast } from '../support/expect.js';
import { asNobody, onBothEngines, QUICK, scenario, until } from '../support/lab.js';

onBothEngines(
  'an unprivileged user with only CAP_NET_RAW and no home runs it',
  { needs: ['root', 'setpriv'] },
  async (lab, engine) => {
    const receiver = await lab.receiver();
    const args = [
      '-config',
      lab.write('c.json', { ...QUICK, Webhook: receiver.url, Peers: [CANARY] }),
      '--engine',
      engine,
    ];
    const env = { HOME: '/nonexistent', XDG_STATE_HOME: '' };
    const refused = await lab.run(args, { prefix: asNobody(), env });
    assert.equal(refused.code, 1);
    assert.match(refused.stderr, /needs the CAP_NET_RAW[^]*sudo \S*bless.sh/);
    assert.match(
      (await lab.run([...args, '--state-dir', '/usr/none'], { prefix: asNobody('net_raw'), env })).stderr,
      /not writable/,
    );

    const daemon = lab.lastseen(args, { prefix: asNobody('net_raw'), env });
    await daemon.printed('runs in memory[^]*is ready');
    assert.match(readFileSync(`/proc/${daemon.child.pid}/status`, 'utf8'), /Uid:\s+65534[^]*CapEff:\s+0+2000\n/);
    await outlast(lab, receiver);
  },
);

scenario(
  'the state goes to $STATE_DIRECTORY, else under $XDG_STATE_HOME',
  { needs: ['root', 'setpriv'] },
  async (lab) => {
    mkdirSync(lab.path('own'));
    chownSync(lab.path('own'), 65534, 65534);
    const args = ['-f', lab.write('c.json', { Peers: [CANARY] })];
    for (const env of [{ STATE_DIRECTORY: lab.path('own/s') }, { XDG_STATE_HOME: lab.path('own') }]) {
      await lab.lastseen(args, { prefix: asNobody('net_raw'), env }).printed('is ready');
    }
    assert.equal(lab.sh('stat -c %a own/s/lastseen.db own/lastseen/lastseen.db'), '600\n600\n');
  },
);

onBothEngines('SIGTERM and SIGINT exit 0, even while a receiver hangs', {}, async (lab, engine) => {
  const receiver = await lab.receiver();
  receiver.answer = () => new Promise(() => undefined);
  lab.ping('127.9.9.9');
  for (const [index, signal] of ['SIGTERM', 'SIGINT'].entries()) {
    const daemon = await lab.daemon({ ...QUICK, Webhook: receiver.url, Peers: [CANARY] }, ['--engine', engine]);
    await until('a request', () => receiver.requests.length > index);
    assert.equal(await daemon.stop(signal), 0);
    assert.doesNotMatch(daemon.stdout, /timed out/);
  }
});
