import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readAnswer } from '../../../src/notify/answer.js';
import { loadWebhook } from '../../support/notices.js';

test("a short password in a template is not repeated from the receiver's refusal", () => {
  const { config } = loadWebhook({ Url: 'http://r/', Format: 'template', Body: { pw: 'tiger', text: '%text' } });
  const { cause } = readAnswer({ status: 401, headers: {}, body: 'wrong password tiger given' }, config.webhooks[0], 0);
  assert.equal(cause, 'HTTP 401: wrong password … given');
});

test("a 200 in which Slack's API refuses the message is a refusal", () => {
  const outcomeOf = (url, body) =>
    readAnswer({ status: 200, headers: {}, body }, loadWebhook(url).config.webhooks[0], 0);
  const [api, refusal] = ['https://slack.com/api/chat.postMessage', '{"ok":false,"error":"not_in_channel"}'];
  assert.deepEqual(outcomeOf(api, refusal), { kind: 'bad-webhook', cause: 'HTTP 200: not_in_channel', wait: 0 });
  for (const body of ['ok', '{"ok":true}']) assert.equal(outcomeOf(api, body).kind, 'accepted');
  assert.equal(outcomeOf({ Url: api, Format: 'template', Body: { text: '%text' } }, refusal).kind, 'bad-webhook');
  assert.equal(outcomeOf('http://r/', refusal).kind, 'accepted');
});
