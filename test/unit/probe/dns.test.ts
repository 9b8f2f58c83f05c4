import assert from 'node:assert/strict';
import { test } from 'node:test';
import { formatAddress, parseAddress } from '../../../src/common/address.js';
import { answerOf, NO_ADDRESS, NO_SUCH_NAME, TIMED_OUT } from '../../../src/probe/names/answer.js';
import { Dns } from '../../../src/probe/names/dns.js';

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
    const answer = await dns.ask('nas.test', 4, { settings: { servers: ['first', 'second'] }, known });
    assert.equal(answer.kind === 'found' ? formatAddress(answer.addresses[0]) : answer.kind, expected);
    assert.deepEqual(dns.silent.among(['first', 'second']), ['first']);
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

test('a server that is silent in one domain is named from its first silence to its first reply there', async () => {
  const servers = ['first', 'second'];
  let silentOnes = servers;
  const named = [];
  const client = {
    async ask(server, form) {
      named.push(...dns.silent.among(servers));
      return form === 'nas.corp' && silentOnes.includes(server) ? TIMED_OUT : NO_SUCH_NAME;
    },
  };
  const dns = new Dns(client, { ask: async () => TIMED_OUT });
  const namedAfterSearch = async () => {
    for (const form of ['nas.corp', 'nas.lan']) await dns.ask(form, 4, { settings: { servers } });
    return dns.silent.among(servers);
  };
  assert.deepEqual([await namedAfterSearch(), named], [[], []], 'while the second is no better');
  silentOnes = ['first'];
  assert.deepEqual(await namedAfterSearch(), ['first']);
  silentOnes = [];
  assert.deepEqual(await namedAfterSearch(), []);
});
