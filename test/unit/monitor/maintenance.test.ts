import assert from 'node:assert/strict';
import { test } from 'node:test';
import { windowEnd } from '../../../src/monitor/maintenance.js';
import { load } from '../../support/config.js';
import { peers } from '../../support/story.js';

/** The UTC times at which the window opens and closes in the two days from `day`. */
function edges(window, day) {
  const [parsed] = load({ Maintenance: [{ TimeZone: 'Europe/Berlin', ...window }], Peers: peers('a') }).config
    .maintenance;
  const isOpen = (wall) => windowEnd(parsed, wall) !== undefined;
  const times = Array.from({ length: 192 }, (_, quarter) => Date.parse(day) + quarter * 900_000);
  return times
    .filter((wall) => isOpen(wall) !== isOpen(wall - 1))
    .map((wall) => new Date(wall).toISOString().slice(8, 16))
    .join(' ');
}

test('windows are right across midnight and daylight saving changes', () => {
  assert.equal(edges({ Days: 'Sat', Start: '22:00', End: '06:00' }, '2026-03-21'), '21T21:00 22T05:00');
  assert.equal(edges({ Days: 'Sat', Start: '22:00', End: '06:00' }, '2026-03-28'), '28T21:00 29T04:00');
  assert.equal(edges({ Days: 'Fri-Sat', Start: '22:00', End: '06:00' }, '2026-10-24'), '24T04:00 24T20:00 25T05:00');
  assert.equal(edges({ Days: 'Sun', Start: '02:00', End: '03:00' }, '2026-03-28'), '29T01:00 29T02:00');
  assert.equal(edges({ Days: 'Sun', Start: '02:15', End: '02:45' }, '2026-10-24'), '25T00:15 25T01:45');
  assert.equal(
    edges({ Days: 'sunday', Start: '00:00', End: '24:00', TimeZone: 'Asia/Kathmandu' }, '2026-03-28'),
    '28T18:15 29T18:15',
  );
});
