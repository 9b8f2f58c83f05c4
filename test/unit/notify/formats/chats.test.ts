import assert from 'node:assert/strict';
import { test } from 'node:test';
import { notice, requestFor } from '../../../support/notices.js';
import { peers, Story } from '../../../support/story.js';
import { START } from '../../../support/virtual-time.js';

function render(Format, notices, more) {
  const request = requestFor({ Url: 'http://r/hook?a=1', Format, RoutingKey: 'key', ...more }, notices);
  return { ...request, json: Format === 'ntfy' ? undefined : JSON.parse(request.body) };
}

const HOSTILE = '<!channel> @here x@everyone <@U1> & [a](http://b)\n**c**';

test("a peer's name can mention nobody", () => {
  for (const format of ['json', 'slack']) {
    assert.ok(
      render(format, [notice(HOSTILE)]).json.text.startsWith(
        '&lt;!channel&gt; @\u200bhere x@everyone &lt;@\u200bU1&gt; &amp; [a](http://b) **c** (never seen)',
      ),
    );
  }
  const discord = render('discord', [notice(HOSTILE)], { Mention: '@here <@&7>' }).json;
  assert.doesNotMatch(discord.content.slice(12), /@(here|everyone)|[^\\][<[*]/);
  assert.deepEqual(discord.allowed_mentions, { parse: ['everyone'], users: [], roles: ['7'] });
  assert.deepEqual(render('discord', [notice(HOSTILE)]).json.allowed_mentions, { parse: [] });
  assert.ok(
    render('teams', [notice(HOSTILE)]).json.attachments[0].content.body.every(
      ({ inlines }) => inlines[0].type === 'TextRun',
    ),
  );
  assert.equal(
    render('ntfy', [notice('é\r\nX-Actions: a')]).headers.title,
    `=?UTF-8?B?${Buffer.from('é X-Actions: a is down').toString('base64')}?=`,
  );
});

test('Mention goes with an outage and not with a recovery', () => {
  assert.match(render('slack', [notice('a')], { Mention: '<!here>' }).json.text, /^<!here> a /);
  assert.match(
    render('slack', [notice('a', { reason: 'up', downFor: 65_000 })], { Mention: '<!here>' }).json.text,
    /^a .*\(down for 1m 5s\)$/,
  );
});

const SIZES = {
  slack: [({ json }) => json.text.length, 4000],
  discord: [({ json }) => json.content.length, 2000],
  teams: [({ body }) => Buffer.byteLength(body), 28_000],
  ntfy: [({ body }) => Buffer.byteLength(body), 4096],
};
for (const [format, [sizeOf, limit]] of Object.entries(SIZES)) {
  test(`${format} digests fit the service and leave nobody out`, () => {
    let waiting = Array.from({ length: 400 }, (_, index) =>
      notice(`n${index}x${(index % 50 ? 'é' : '<&語').repeat(index % 50 ? 9 : 330)}`, { at: START + index * 5000 }),
    );
    let messages = 0;
    for (; waiting.length > 0; messages++) {
      const message = render(format, waiting, { Mention: 'm'.repeat(200) });
      assert.ok(sizeOf(message) <= limit);
      for (const { name } of waiting.slice(0, message.carries)) assert.ok(message.body.includes(name.split('x')[0]));
      waiting = waiting.slice(message.carries);
    }
    assert.ok(messages < 40);
  });
}

test('Discord is asked to confirm, and Headers are sent', () => {
  const { url, headers } = render('discord', [notice('a')], {
    Headers: { 'X-Key': 'k', 'Content-Type': 'application/json; v=2' },
  });
  assert.deepEqual(
    [url, headers['x-key'], headers['content-type']],
    ['http://r/hook?a=1&wait=true', 'k', 'application/json; v=2'],
  );
});

test('PagerDuty resolves under the key that it triggered, even after a rename', async () => {
  const Webhook = { Url: 'http://r/', Format: 'pagerduty', RoutingKey: 'key' };
  const story = new Story({ Webhook, Peers: peers('x'.repeat(1000)) }, { isVerbose: true });
  await story.pass(3, 'x'.repeat(1000));
  await story.pass(10);
  story.reload({ Webhook, Peers: peers('b') });
  await story.pass(4, 'b');
  const [trigger, resolve, ...others] = story.events;
  assert.deepEqual([trigger.event_action, resolve.event_action, others], ['trigger', 'resolve', []]);
  assert.deepEqual([resolve.dedup_key, resolve.routing_key], [trigger.dedup_key, 'key']);
  assert.deepEqual([trigger.payload.summary.length, trigger.payload.severity], [1024, 'critical']);
});

test('a digest for Teams has its heading once, also with a mention', () => {
  const { body } = render('teams', [notice('a'), notice('b')], { Mention: '@ops' });
  assert.deepEqual(body.match(/2 changes|@ops/g), ['2 changes', '@ops']);
});

test('Teams shows one event as one sentence, and notifies only the users in Mention', () => {
  const Mention = '<at>ops@example.org</at>';
  const { body, msteams } = render('teams', [notice('<at>a</at>')], { Mention }).json.attachments[0].content;
  assert.deepEqual(
    body.map(({ text, inlines }) => text ?? inlines.map((run) => run.text).join('')),
    ['<at>a</at> is down. It has never been heard.', Mention],
  );
  const mentioned = { id: 'ops@example.org', name: 'ops@example.org' };
  assert.deepEqual(msteams.entities, [{ type: 'mention', text: Mention, mentioned }]);
});
