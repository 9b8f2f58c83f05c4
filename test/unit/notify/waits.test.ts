import assert from 'node:assert/strict';
import { test } from 'node:test';
import { requestedWait } from '../../../src/notify/waits.js';

const waitAt = (path, retry_after, header, format = 'discord') =>
  requestedWait(
    {
      status: 429,
      headers: { 'retry-after': String(header) },
      body: retry_after ? JSON.stringify({ retry_after }) : '<html>',
    },
    { url: `https://discord.com/api/${path}`, format },
    0,
  );

test("Discord's waits are in the unit of the URL's version, and Cloudflare's in seconds", () => {
  assert.equal(waitAt('webhooks/1/x', 1500, 1500), 1500);
  assert.equal(waitAt('v6/webhooks/1/x/slack', 1500, 1500, 'slack'), 1500);
  assert.equal(waitAt('webhooks/1/x', 1.5, 2), 1500);
  assert.equal(waitAt('v10/webhooks/1/x', 3, 3), 3000);
  assert.equal(waitAt('webhooks/1/x', undefined, 600), 600_000);
});

test('whole seconds that are written with a point are not milliseconds', () => {
  const answer = { status: 429, headers: { 'retry-after': '30' }, body: '{"retry_after": 30.0}' };
  assert.equal(requestedWait(answer, { url: 'https://discord.com/api/webhooks/1/x', format: 'discord' }, 0), 30_000);
});
