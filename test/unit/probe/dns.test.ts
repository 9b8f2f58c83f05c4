import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { formatAddress, parseAddress } from '../../../src/common/address.js';
import { answerOf, NO_ADDRESS, NO_SUCH_NAME, TIMED_OUT } from '../../../src/probe/names/answer.js';
import { Dns } from '../../../src/probe/names/dns.js';

const SERVERS = ['first', 'second'];
const found = (address) => answerOf([address], 4);
const from = (server) => ({ server, addresses: [parseAddress('10.0.0.1')] });

for (const [rule, second, known, expected] of [
  ['finds a new name', found('10.0.0.2'), undefined, '10.0.0.2'],
  ['confirms the last good address', found('10.0.0.1'), from('first'), '10.0.0.1'],
  ['brings back one that was withdrawn', found('10.0.0.1'), { addresses: [], withdrawn: ['10.0.0.1'] }, '10.0.0.1'],
  ['does not change it', found('10.0.0.2'), from('first'), 'failed'],
  ['does not give it a family that it lacks', found('10.0.0.2'), { addresses: [] }, 'failed'],
  ['does not deny the name', NO_SUCH_NAME, from('first'), 'failed'],
  ['does not deny its address', NO_ADDRESS, from('first'), 'failed'],
  ['does not deny a new name', NO_SUCH_NAME, undefined, 'failed'],
  ['changes an address that it gave itself', found('10.0.0.2'), from('second'), '10.0.0.2'],
  ['denies a name that it knew itself', NO_SUCH_NAME, from('second'), 'denied'],
]) {
  test(`while the first server is silent, the second ${rule}`, async () => {
    const client = { ask: async (server) => (server === 'first' ? TIMED_OUT : second) };
    // The C library goes on to the second server too.
    const dns = new Dns(client, { ask: async () => second });
    const silentServers = new Set();
    const answer = await dns.ask('nas.test', 4, { settings: { servers: SERVERS }, known, silentServers });
    assert.equal(answer.kind === 'found' ? formatAddress(answer.addresses[0]) : answer.kind, expected);
    assert.deepEqual([...silentServers], ['first']);
  });
}

for (const [timeout, patience, left] of [
  [5000, 20_000, 11_000],
  [10_000, 40_000, 41_000],
])
  test(`silent servers that get ${timeout} ms each are not waited for more often than resolv.conf says`, async () => {
    const waits = [];
    const getent = { ask: async (...words) => waits.push(words.at(-1)) && TIMED_OUT };
    const dns = new Dns({ ask: async () => TIMED_OUT }, getent);
    await dns.ask('nas.test', 4, { settings: { servers: ['first', 'second'], timeout, patience } });
    assert.deepEqual(waits, [left]);
  });

test('after all servers were silent, the C library may have asked the second, and changes no address', async () => {
  const dns = new Dns({ ask: async () => TIMED_OUT }, { ask: async () => found('192.0.2.1') });
  const silentServers = new Set();
  const kindWith = async (servers) =>
    (await dns.ask('nas.test', 4, { settings: { servers }, known: from('first'), silentServers })).kind;
  assert.deepEqual([await kindWith(SERVERS), await kindWith(['first']), silentServers.size], ['failed', 'found', 0]);
});

test('while the first server is silent, the second may say that a host has only IPv6, as it had', async () => {
  const only6 = (family) => (family === 6 ? answerOf(['fd00::1'], 6) : NO_ADDRESS);
  const client = { ask: async (server, _, family) => (server === 'first' ? TIMED_OUT : only6(family)) };
  const dns = new Dns(client, { ask: () => assert.fail('the silence is waited for again') });
  const kindAfter = async (known) =>
    (await dns.ask('nas.test', 4, { settings: { servers: SERVERS }, known, silentServers: new Set() })).kind;
  const kinds = await Promise.all([undefined, { addresses: [] }, from('first')].map(kindAfter));
  assert.deepEqual(kinds, ['denied', 'denied', 'failed']);
});

test('a server that was silent last time gets only a head start, until it replies again', async () => {
  let reply;
  const client = {
    ask: (server) => new Promise((resolve) => (server === 'first' ? (reply = resolve) : resolve(found('10.0.0.1')))),
  };
  const silentServers = new Set();
  const asked = {
    settings: { servers: SERVERS },
    known: from('second'),
    wereSilent: new Set(['first']),
    silentServers,
  };
  assert.equal((await new Dns(client, {}).ask('nas.test', 4, asked)).server, 'second');
  assert.deepEqual([...silentServers], ['first']);
  reply(found('10.0.0.1'));
  await setImmediate();
  assert.equal(silentServers.size, 0);
});
