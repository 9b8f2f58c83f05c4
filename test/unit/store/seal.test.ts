import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { seal, unseal } from '../../../src/store/seal.js';
import { holds } from '../../support/properties.js';
import { allUp, PAGERDUTY, peers } from '../../support/story.js';

test('the database gives away no URL, header, secret or routing key, but can give them back', async () => {
  const Webhook = [
    { Url: 'http://hidden-host/hidden-path', Headers: { 'X-Key': 'hidden-header' }, Secret: 'whsec_aGlkZGVu' },
    { ...PAGERDUTY, RoutingKey: 'hidden-key' },
  ];
  const story = await allUp({ Webhook, Peers: peers('visible') }, 'visible');
  story.answer = ({ url }) => ({ status: 404, body: `Nothing at ${url}` });
  await story.pass(10);
  story.node.stop();

  const { disk } = story.node;
  const tables = disk.rows("SELECT name FROM sqlite_schema WHERE type = 'table'");
  const everything = tables.flatMap(([table]) => disk.rows(`SELECT * FROM ${table}`).flat());
  const text = everything.map((cell) => (cell instanceof Uint8Array ? Buffer.from(cell).toString() : cell)).join();
  assert.match(text, /visible/);
  assert.doesNotMatch(text, /hidden|aGlkZGVu|104,105,100,100|http:/);

  story.answer = () => ({ status: 200 });
  story.reload({ Webhook: [], Peers: peers('visible') });
  story.node.start();
  await story.pass(2);
  const { url, headers } = story.requests.findLast(({ body }) => body.includes('"reason":"removed"'));
  assert.deepEqual([url, headers['x-key']], ['http://hidden-host/hidden-path', 'hidden-header']);
  assert.match(headers['webhook-signature'], /^v1,/);
  assert.equal(story.at('pagerduty').at(-1).routing_key, 'hidden-key');
});

test('a sealed text opens only with its key, and only unchanged', () => {
  const [key, other] = [Buffer.alloc(32, 1), Buffer.alloc(32, 2)];
  holds(fc.string({ unit: 'grapheme' }), fc.nat(), (text, position) => {
    const sealed = seal(text, key);
    assert.deepEqual([unseal(sealed, key), unseal(sealed, other)], [text, undefined]);
    assert.notDeepEqual(seal(text, key), sealed);
    sealed[position % sealed.length] ^= 1;
    assert.equal(unseal(sealed, key), undefined);
  });
});
