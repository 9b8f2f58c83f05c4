import assert from 'node:assert/strict';
import { appendFileSync, copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { openDatabase } from '../../src/store/database.js';
import { CANARY, outlast } from '../support/expect.js';
import { QUICK, ROOT, scenario } from '../support/lab.js';

const LIVE = { Name: 'Live', Network: '127.1.0.1' };

async function setUp(lab, more = {}) {
  const receiver = await lab.receiver();
  return { receiver, config: { ...QUICK, Webhook: receiver.url, Peers: [LIVE, CANARY], ...more } };
}

/** A state directory of this size, for the programs that are started with `prefix`. */
async function smallDisk(lab, size) {
  const script = `mkdir state && mount -t tmpfs -o size=${size} none state && echo mounted && exec sleep 200`;
  const mounts = lab.spawn(['unshare', '--mount', 'sh', '-c', script]);
  await mounts.printed('mounted');
  const filler = `/proc/${mounts.child.pid}/root${lab.path('state/filler')}`;
  const fill = () => assert.throws(() => appendFileSync(filler, Buffer.alloc(4 << 20)), /ENOSPC/);
  return { prefix: ['nsenter', `--mount=/proc/${mounts.child.pid}/ns/mnt`], filler, fill };
}

scenario('a full disk loses no alert, and the store catches up', {}, async (lab) => {
  const { receiver, config } = await setUp(lab);
  const { prefix, filler, fill } = await smallDisk(lab, '512k');

  for (const isFullAtStart of [true, false]) {
    if (isFullAtStart) fill();
    const daemon = await lab.daemon(config, [], { prefix });
    if (!isFullAtStart) fill();
    await outlast(lab, receiver);
    await daemon.printed('cannot be written');
    rmSync(filler);
    await daemon.printed('has caught up');
    await daemon.stop('SIGKILL');
  }
  await lab.daemon(config, [], { prefix });
  await outlast(lab, receiver);
  assert.equal(new Set(receiver.events.map(({ id }) => id)).size, 6);
  assert.equal(receiver.events[4].incident, receiver.events[3].id);
});

scenario('clean stops on a full disk keep what was announced', {}, async (lab) => {
  const { receiver, config } = await setUp(lab);
  const { prefix, fill } = await smallDisk(lab, '2m');
  const announced = [];
  for (let run = 0; run < 3; run++) {
    const daemon = await lab.daemon(config, [], { prefix });
    fill();
    await outlast(lab, receiver, { before: announced });
    announced.push('Up', 'Down');
    await daemon.stop();
  }
  const [, firstDown, secondUp, secondDown, thirdUp] = receiver.events;
  assert.deepEqual([secondUp.incident, thirdUp.incident], [firstDown.id, secondDown.id]);
});

scenario('a second daemon and a newer format are refused, and a corrupt file is set aside', {}, async (lab) => {
  const { receiver, config } = await setUp(lab);
  const args = ['-f', lab.write('c.json', config), '--state-dir', 'state'];
  const daemon = await lab.daemon(config);
  const second = await lab.run(args);
  assert.deepEqual([second.code, /Another lastseen is running/.test(second.stderr)], [1, true]);
  await daemon.stop();

  const file = lab.path('state/lastseen.db');
  const good = readFileSync(file);
  const newer = Buffer.from(good);
  newer.writeUInt32BE(999, 60);
  writeFileSync(file, newer);
  assert.match((await lab.run(args)).stderr, /format 999, from a newer lastseen/);
  assert.deepEqual(readFileSync(file), newer);

  for (const corrupt of [
    Buffer.from('not a database '.repeat(99)),
    Buffer.from(good).fill(0xab, 4096),
    good.subarray(0, 6000),
  ]) {
    writeFileSync(file, corrupt);
    const recovered = await lab.daemon(config);
    assert.deepEqual(readFileSync(/It is now (\S+),/.exec(recovered.stdout)[1]), corrupt);
    await outlast(lab, receiver);
    await recovered.stop();
  }
  assert.equal(readdirSync(lab.path('state')).filter((name) => name.includes('corrupt')).length, 3);
});

scenario('a format 1 store opens whole', {}, async (lab) => {
  mkdirSync(lab.path('state'));
  copyFileSync(`${ROOT}/test/fixtures/format-1/lastseen.db`, lab.path('state/lastseen.db'));
  const receiver = await lab.receiver({ port: 9090 });
  lab.ping('127.1.0.1');
  const daemon = await lab.daemon(`${ROOT}/test/fixtures/format-1/config.json`);
  await outlast(lab, receiver, { name: 'Gone', source: '127.1.0.2', before: ['Up', 'Down'] });
  assert.deepEqual(receiver.states('Steady'), ['Up']);
  const [, down, up] = receiver.events.filter(({ name }) => name === 'Gone');
  assert.deepEqual([down.timestamp.slice(0, 7), up.incident], ['2026-12', down.id]);
  assert.match((await lab.run(['silence', '--list', '--state-dir', 'state'])).stdout, /Muted.*kept for ten years/);
  await daemon.stop();
  assert.equal(openDatabase(lab.path('state/lastseen.db')).rows('SELECT * FROM transitions').length, 5);
});
