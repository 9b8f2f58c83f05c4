import assert from 'node:assert/strict';
import { expectStates } from '../support/expect.js';
import { onBothEngines, QUICK, until } from '../support/lab.js';

const VERBOSE = [
  'Maybe Up (1 of 2)',
  'Maybe Up (2 of 2)',
  'Up',
  'Maybe Down (1 of 3)',
  'Maybe Down (2 of 3)',
  'Maybe Down (3 of 3)',
  'Down',
];

for (const [flags, states, TZ, offset] of [
  [[], ['Up', 'Down'], 'Asia/Kolkata', '+05:30'],
  [['-verbose'], VERBOSE, 'America/Bogota', '-05:00'],
]) {
  onBothEngines(
    `ping over IPv4 and IPv6 sends woodwatch's sequence, with [${flags}] in ${TZ}`,
    {},
    async (lab, engine) => {
      const [all, office] = [await lab.receiver(), await lab.receiver()];
      const Peers = [
        { Name: 'Office', Network: '127.1.0.9/16', Webhook: office.url },
        { Name: 'Six', Network: '::1' },
      ];
      await lab.daemon(
        { ...QUICK, UpThreshold: 2, DownThreshold: 3, Webhook: all.url, Peers },
        [...flags, `-engine=${engine}`],
        { env: { TZ } },
      );
      const pings = [lab.ping('127.1.0.5'), lab.ping('::1')];
      await until('both to be Up', () => office.states('Office').includes('Up') && all.states('Six').includes('Up'));
      await Promise.all(pings.map((ping) => ping.stop()));
      await expectStates(office, 'Office', states);
      await expectStates(all, 'Six', states);
      assert.deepEqual(all.states('Office'), []);

      const { title, text, timestamp, lastSeen, prevState, source } = office.events.at(-1);
      const local = new Date(lastSeen)
        .toLocaleTimeString('en-US', { timeZone: TZ, hour: '2-digit', minute: '2-digit', second: '2-digit' })
        .replace(/\s/, ' ');
      assert.equal(
        text,
        `Office (last seen ${lastSeen.slice(0, 10)} ${local} ${offset.replace(':', '')}) was previously Maybe Down (3 of 3) and is now Down`,
      );
      assert.deepEqual(
        [title, prevState, source, timestamp.slice(-6)],
        ['Peer Office is Down', 'Maybe Down (3 of 3)', '127.1.0.5', offset],
      );
      assert.ok(
        Date.parse(timestamp) - Date.parse(lastSeen) >= 1000 && Math.abs(Date.parse(timestamp) - Date.now()) < 60_000,
      );
      assert.equal(office.requests[0].headers['content-type'], 'application/json');
    },
  );
}
