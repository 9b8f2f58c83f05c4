import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { CANARY, outlast } from '../support/expect.js';
import { ROOT, scenario, until } from '../support/lab.js';

// The last release with format 1 wrote this store. When it stopped:
//   Open     was Down for the second time, which all three receivers had accepted, and its actions had run
//   Waiting  had gone Up, Down, Up and Down, while its two receivers on port 9091 were away
//   Missing  had had an outage, of which /404 had refused both events; Picky likewise, at /400
//   Muted    had gone Down inside a silence of ten years
// before.json has what that release sent to /json, opened at PagerDuty and Alertmanager, and showed as history.
const read = (name) => readFileSync(`${ROOT}/test/fixtures/format-1-busy/${name}`);
const CONFIG = JSON.parse(read('config.json'));
const BEFORE = JSON.parse(read('before.json'));
const HOUR = 3_600_000;

const sentBefore = (name) => BEFORE.events.filter((event) => event.name === name);
const summary = ({ start, end, downSeconds }) => [Date.parse(start), end && [Date.parse(end), downSeconds]];
const OPEN_INCIDENT = sentBefore('Open').at(-1).id;

/** Starts this version on the old store. Its wall clock reads `later` after the old one's stop, whatever today's date. */
async function upgrade(lab, { later = HOUR, ...edits } = {}) {
  lab.write('state/lastseen.db', read('lastseen.db'));
  const shift = Date.parse(BEFORE.stoppedAt) + later - Date.now();
  const clock = lab.write('clock.cjs', `const { now } = Date; Date.now = () => now() + ${shift};`);
  const receivers = [await lab.receiver({ port: 9090 }), await lab.receiver({ port: 9091 })];
  for (const receiver of receivers) receiver.answer = () => [200, { date: new Date(Date.now() + shift).toUTCString() }];
  const canary = await lab.receiver();
  const config = { ...CONFIG, ...edits };
  config.Peers = [...config.Peers, { ...CANARY, Webhook: canary.url }];
  for (const last of [1, 4, 5]) lab.ping(`127.1.0.${last}`);

  const requests = () => receivers.flatMap((receiver) => receiver.requests);
  const at = (path) => requests().flatMap((request) => (request.path === path ? JSON.parse(request.body) : []));
  const start = () => lab.daemon(config, [], { env: { NODE_OPTIONS: `--require "${clock}"` } });
  const command = async (...args) => JSON.parse((await lab.run([...args, '--json', '--state-dir', 'state'])).stdout);
  const arrival = (path, isIt) => until(`an event at ${path}`, () => at(path).find(isIt));
  return { daemon: await start(), start, at, arrival, command, settle: () => outlast(lab, canary) };
}

/** The three receivers that had accepted Open's outage get its end, under what opened it. */
async function expectEnd({ at, arrival, settle }, reason) {
  await arrival('/json', () => true);
  await arrival('/pagerduty', () => true);
  const isResolved = ({ annotations }) => !/ down/.test(annotations.summary);
  const { labels, startsAt, endsAt } = await arrival('/alertmanager', isResolved);
  await settle();
  assert.deepEqual(
    at('/json').map((event) => [event.name, event.reason, event.incident]),
    [['Open', reason, OPEN_INCIDENT]],
  );
  assert.deepEqual(
    at('/pagerduty').map((event) => [event.event_action, event.dedup_key]),
    [['resolve', BEFORE.dedupKey]],
  );
  assert.deepEqual(labels, BEFORE.alert.labels);
  assert.ok(Math.abs(Date.parse(startsAt) - Date.parse(BEFORE.alert.startsAt)) <= 5, startsAt);
  assert.ok(Math.abs(Date.parse(endsAt) - Date.parse(at('/json')[0].timestamp)) < 4000, endsAt);
  assert.equal(at('/alertmanager').at(-1).endsAt, endsAt);
}

scenario('an upgrade sends what waited or was refused, once and in order, and repeats nothing', {}, async (lab) => {
  const { daemon, start, at, settle } = await upgrade(lab);
  const counts = { '/away': 4, '/away-pagerduty': 3, '/404': 2, '/400': 2, '/alertmanager': 1 };
  await until('the backlog', () => Object.entries(counts).every(([path, count]) => at(path).length >= count));
  await settle();
  await daemon.stop();
  await start();
  await settle();

  const stamps = (events) => events.map(({ id, newState, timestamp }) => [id, newState, Date.parse(timestamp)]);
  assert.deepEqual(stamps(at('/away')), stamps(sentBefore('Waiting')));
  assert.deepEqual(stamps(at('/404')), stamps(sentBefore('Missing').slice(1)));
  assert.deepEqual(stamps(at('/400')), stamps(sentBefore('Picky').slice(1)));
  const [, first, , second] = sentBefore('Waiting');
  assert.deepEqual(
    at('/away-pagerduty').map((event) => `${event.event_action} ${event.dedup_key}`),
    [`trigger lastseen-${first.id}`, `resolve lastseen-${first.id}`, `trigger lastseen-${second.id}`],
  );
  assert.deepEqual([at('/json'), at('/pagerduty'), lab.read('ran')], [[], [], '']);
  // Alertmanager needs its open alerts repeated, or they lapse.
  for (const { labels } of at('/alertmanager')) assert.deepEqual(labels, BEFORE.alert.labels);
});

scenario('after an upgrade, a recovery ends the old incident, and actions remember what ran', {}, async (lab) => {
  const upgraded = await upgrade(lab);
  const ping = lab.ping('127.1.0.2');
  await expectEnd(upgraded, 'up');
  await ping.stop();
  await until('the next outage', () => lab.read('ran').includes('down-new'));
  await upgraded.settle();
  assert.equal(lab.read('ran'), 'up-new\ndown-new\n');
});

scenario('so it does for a monitor that is renamed and retagged at the upgrade', {}, async (lab) => {
  const Peers = CONFIG.Peers.map((peer) => (peer.Name === 'Open' ? { ...peer, Name: 'Shop', Tags: 'west' } : peer));
  const { arrival } = await upgrade(lab, { Peers });
  lab.ping('127.1.0.2');
  const { id, name, incident } = await arrival('/json', () => true);
  const { dedup_key } = await arrival('/pagerduty', () => true);
  const { labels } = await arrival('/alertmanager', ({ annotations }) => annotations.id === id);
  assert.deepEqual([name, incident, dedup_key, labels], ['Shop', OPEN_INCIDENT, BEFORE.dedupKey, BEFORE.alert.labels]);
});

scenario('a Down monitor that is removed at the upgrade has its incident ended', {}, async (lab) => {
  await expectEnd(await upgrade(lab, { Peers: CONFIG.Peers.filter(({ Name }) => Name !== 'Open') }), 'removed');
});

for (const [when, later] of [
  ['an hour', HOUR],
  ['nine years', 9 * 365 * 24 * HOUR],
]) {
  scenario(`an upgrade after ${when} keeps the history and the silence`, {}, async (lab) => {
    const { at, arrival, command, settle } = await upgrade(lab, { later, HistoryRetention: '3650d' });
    await settle();
    const { monitors } = await command('history', '--since', '3650d');
    for (const [name, before] of Object.entries(BEFORE.outages)) {
      const { outages } = monitors.find((monitor) => monitor.name === name);
      assert.deepEqual(outages.map(summary), before.map(summary), name);
      // An open outage has grown by the time that this version has listened, and not by the time between the two.
      const growth = before.at(-1)?.end === null ? outages.at(-1).downSeconds - before.at(-1).downSeconds : 0;
      assert.ok(growth >= 0 && growth < 600, `${name} grew by ${growth} s`);
    }

    const [silence, ...others] = (await command('silence', '--list')).silences;
    assert.deepEqual([silence.names, silence.reason, others], [['Muted'], 'kept for ten years', []]);
    assert.ok(Math.abs(Date.parse(silence.until) - Date.parse('2036-12-18T16:03:19.340Z')) < 1000, silence.until);
    assert.deepEqual(at('/json'), []);
    await lab.run(['silence', '--remove', silence.id, '--state-dir', 'state']);
    assert.equal((await arrival('/json', () => true)).title, 'Peer Muted is Down');
  });
}
