import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseAddress } from '../../../src/common/address.js';
import { holdBreath } from '../../../src/common/lists.js';
import { Senders } from '../../../src/heartbeat/shedding/senders.js';
import { load } from '../../support/config.js';

test("a noisy network spares the peers inside it, but not a token peer's whole network", () => {
  const Peers = [
    { Name: 'van', Network: '10.0.0.0/24', Token: 'ab'.repeat(16) },
    { Name: 'nas', Network: '10.0.1.1' },
    { Name: 'site', Network: '10.0.0.0/16' },
  ];
  const { except } = new Senders(load({ Peers }).config, holdBreath).signatureOf(2, 4, parseAddress('10.0.0.9'), 0);
  assert.deepEqual([...except.keys()], [32]);
});
