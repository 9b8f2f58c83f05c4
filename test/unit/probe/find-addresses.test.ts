import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseAddress } from '../../../src/common/address.js';
import { findAddresses } from '../../../src/probe/names/find-addresses.js';
import { SystemOrder } from '../../../src/probe/names/system-order.js';

const [OWN, OTHER, PRIVATE] = [['192.0.2.1'], ['192.0.2.2'], ['10.0.0.1']];
const FAILS = undefined;

/** lastseen has `cached` within its TTL. `system` and `dns` are the answers that each source gives in turn. */
async function chosen({ cached = OWN, system, dns }) {
  const resolver = {
    lastGood: () => [],
    resolve: async () => ({
      addresses: cached.map(parseAddress),
      failure: cached.length === 0 ? { isOwn: false } : undefined,
    }),
    confirm: async () => {
      const answer = dns.shift();
      cached = answer ?? cached;
      return answer?.length > 0;
    },
  };
  const sources = { resolver, system: new SystemOrder({ list: async () => system.shift() }, {}) };
  return (await findAddresses('hooks', 60_000, sources)).addresses;
}

test('a name server that is back does not vouch for what the system was told while it was out', async () => {
  assert.deepEqual(await chosen({ system: [OTHER, OWN], dns: [OWN, OWN] }), OWN);
});

test("the system's other answer is believed only between two lookups that work", async () => {
  assert.deepEqual(await chosen({ system: [OTHER, OTHER], dns: [OWN, OWN] }), OTHER);
  for (const dns of [[FAILS], [OWN, FAILS]]) assert.deepEqual(await chosen({ system: [OTHER, OTHER], dns }), OWN);
});

test('a private name moves to a public address only when lastseen finds it there too', async () => {
  assert.deepEqual(await chosen({ cached: PRIVATE, system: [OTHER, OTHER], dns: [PRIVATE, PRIVATE] }), PRIVATE);
  assert.deepEqual(await chosen({ cached: PRIVATE, system: [OTHER, OTHER], dns: [OTHER, OTHER] }), OTHER);
});

test('an address that DNS has just taken away is not used for the rest of its TTL', async () => {
  await assert.rejects(chosen({ system: [[]], dns: [[]] }), { code: 'ENOTFOUND' });
});
