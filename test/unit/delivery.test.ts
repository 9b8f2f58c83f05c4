import assert from 'node:assert/strict';
import { test } from 'node:test';
import { backoff } from '../../src/notify/answer.js';
import { DeadMansSwitch } from '../../src/notify/dead-mans-switch.js';
import { OUTBOX_BOUND, Queue } from '../../src/notify/queue.js';
import { peers, Story } from '../support/story.js';

const gaps = (requests) => requests.slice(1).map(({ at }, index) => Math.round((at - requests[index].at) / 1000));
const queueOf = (story) => [...story.node.pipeline.outbox.couriers.values()][0].queue;

test('a failing receiver is retried with backoff under one id, and a late message says when', async () => {
  const story = new Story({ Peers: peers('a') });
  story.answer = () => ({ status: story.requests.length < 8 ? 503 : 200 });
  await story.pass(200, 'a');
  assert.deepEqual(gaps(story.requests), [1, 2, 4, 8, 16, 32, 60, 60]);
  assert.equal(new Set(story.requests.map(({ body, headers }) => JSON.parse(body).id + headers['webhook-id'])).size, 1);
  assert.match(story.events[0].text, /is now Up \(this happened at 2026-01-0\d \d\d:\d\d:02 [AP]M/);
  assert.deepEqual([backoff(3, 0), backoff(3, 1)], [4000, 2000]);
});

const WAITS = {
  'Retry-After in seconds': { status: 429, headers: { 'retry-after': '17' } },
  'Retry-After as a date': { status: 503, headers: { 'retry-after': 'Mon, 05 Jan 2026 12:00:19 GMT' } },
  "Discord's retry_after": { status: 429, body: '{"retry_after": 16.9}' },
  'an exhausted X-RateLimit': {
    status: 200,
    headers: { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset-after': '17.1' },
  },
};
for (const [name, answer] of Object.entries(WAITS)) {
  test(`${name} is honoured`, async () => {
    const story = new Story({ Peers: peers('a', 'b') });
    story.answer = () => (story.requests.length === 0 ? answer : { status: 200 });
    await story.pass(30, 'a', 'b');
    assert.equal(gaps(story.requests)[0], 17);
  });
}

test('a refusal is logged, kept through a restart, and blocks nothing', async () => {
  const story = new Story({ Peers: peers('bad', 'good') });
  story.answer = ({ body }) => (body.includes('"bad"') ? { status: 400, body: 'invalid_payload' } : { status: 200 });
  await story.pass(900, 'bad', 'good');
  assert.deepEqual([story.news(), story.requests.length], [['good is Up'], 2]);
  assert.match(story.node.logs.join('\n'), /refused "Peer bad is Up" \(HTTP 400: invalid_payload\)/);
  assert.equal(queueOf(story).refused[0].refusal.cause, 'HTTP 400: invalid_payload');
  story.answer = () => ({ status: 200 });
  story.node.crash();
  story.node.start();
  await story.pass(2, 'bad', 'good');
  assert.deepEqual(story.news(), ['bad is Up']);
});

test('a refused event is never sent after a newer one was accepted', async () => {
  const story = new Story({ Peers: peers('a') });
  story.answer = ({ headers }) => ({
    status:
      story.requests.length === 0 || story.requests[0].headers['webhook-id'] === headers['webhook-id'] ? 404 : 200,
  });
  await story.pass(3, 'a');
  await story.pass(10);
  story.reload({ Peers: peers('a') });
  await story.pass(900);
  assert.deepEqual([story.news(), queueOf(story).refusedCount], [['a is Down'], 1]);
});

test('one passing 404 loses no Down, however soon the Up follows', async () => {
  const story = new Story({ Peers: peers('a') });
  story.answer = () => ({ status: story.requests.length === 1 ? 404 : 200 });
  await story.pass(3, 'a');
  await story.pass(6);
  await story.pass(3, 'a');
  assert.deepEqual(story.news(), ['a is Up', 'a is Down', 'a is Up']);
});

test('a webhook that was missing or redirected is tried again, but not at Discord', async () => {
  for (const [Format, status, tries] of [
    ['json', 404, 4],
    ['json', 302, 4],
    ['discord', 404, 1],
  ]) {
    const story = new Story({ Webhook: { Url: 'http://r/', Format }, Peers: peers('a') });
    story.answer = () => ({ status });
    await story.pass(700, 'a');
    assert.equal(story.requests.length, tries);
  }
});

test('an event that always causes a server error lets other monitors pass', async () => {
  const story = new Story({ Peers: peers('poison', 'b') });
  story.answer = ({ body }) => ({ status: body.includes('poison') ? 500 : 200 });
  await story.pass(60, 'poison', 'b');
  assert.deepEqual([story.news(), queueOf(story).waiting.length], [['b is Up'], 1]);
});

test('a refused digest is split, so that only the event at fault is held', async () => {
  const story = new Story({ Webhook: { Url: 'http://r/', Format: 'slack' }, Peers: peers('a', 'bad', 'c') });
  story.answer = ({ body }) => ({ status: body.includes('"bad"') ? 400 : 200 });
  await story.pass(10, 'a', 'bad', 'c');
  assert.deepEqual(story.news(), ['a is Up', 'c is Up']);
});

test('an answer that echoes the URL stays out of the log', async () => {
  const story = new Story({ Webhook: 'http://r/hooks/supersecret', Peers: peers('a') });
  story.answer = () => ({ status: 404, body: 'No hook named supersecret' });
  await story.pass(3, 'a');
  assert.match(story.node.logs.at(-1), /\(HTTP 404\)/);
});

test('a corrected URL receives what waited for the wrong one, and the other receiver nothing twice', async () => {
  for (const [status, isRestart] of [
    [404, false],
    [0, false],
    [503, true],
  ]) {
    const story = new Story({ Webhook: ['http://wrong/', 'http://other/'], Peers: peers('a') });
    story.answer = ({ url }) => ({ status: url.includes('wrong') ? status : 200 });
    await story.pass(3, 'a');
    await story.pass(10);
    if (isRestart) story.node.crash();
    story.reload({ Webhook: ['http://other/', 'http://right/'], Peers: peers('a') });
    if (isRestart) story.node.start();
    await story.pass(2);
    const accepted = story.requests
      .filter((request) => request.status === 200)
      .map(({ url, body }) => `${url} ${JSON.parse(body).newState}`);
    assert.deepEqual(accepted, ['http://other/ Up', 'http://other/ Down', 'http://right/ Up', 'http://right/ Down']);
  }
});

test('an event is on disk before it is sent', async () => {
  const story = new Story({ Peers: peers('a') });
  story.answer = () => ({
    status: story.node.disk.rows('SELECT * FROM outbox JOIN transitions USING (seq)').length === 1 ? 200 : 400,
  });
  await story.pass(3, 'a');
  assert.deepEqual([story.news(), story.node.disk.rows('SELECT * FROM outbox')], [['a is Up'], []]);
});

test("at the outbox's bound, each monitor's newest event is kept", () => {
  const queue = new Queue('r', { setDelivery: () => undefined, endDelivery: () => undefined });
  for (let seq = 1; seq <= OUTBOX_BOUND; seq++)
    assert.equal(queue.add({ seq, monitor: seq === 1 ? 0 : 1 + (seq % 2) }), 0);
  assert.equal(queue.add({ seq: OUTBOX_BOUND + 1, monitor: 2 }), OUTBOX_BOUND - 2);
  assert.deepEqual(
    queue.waiting.map(({ seq }) => seq),
    [1, OUTBOX_BOUND, OUTBOX_BOUND + 1],
  );
});

test('Alertmanager hears of an open outage every minute, also after a restart', async () => {
  const story = new Story({ Webhook: { Url: 'http://r', Format: 'alertmanager' }, Peers: peers('a') });
  await story.pass(3, 'a');
  await story.pass(100);
  story.node.crash();
  story.node.start();
  await story.pass(70);
  await story.pass(200, 'a');
  const alerts = story.events.flat();
  assert.equal(alerts.length, 5);
  assert.equal(new Set(alerts.map(({ labels, startsAt }) => JSON.stringify([labels, startsAt]))).size, 1);
  assert.ok(Date.parse(alerts[4].endsAt) < Date.parse(alerts[0].endsAt));
});

test("the dead man's switch calls once an interval", async () => {
  const calls = [];
  const deadMansSwitch = new DeadMansSwitch(async (request) => ({ status: calls.push(request) && 200 }), {});
  for (let now = 0; now < 150; now += 10) await deadMansSwitch.feed({ url: 'http://w/', interval: 60 }, now);
  assert.equal(calls.length, 3);
});
