import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseAddress } from '../../../src/common/address.js';
import { holdBreath } from '../../../src/common/lists.js';
import { Shedder } from '../../../src/heartbeat/shedding/shedder.js';
import { Sightings } from '../../../src/heartbeat/sightings.js';
import { Strangers } from '../../../src/heartbeat/strangers.js';
import { load } from '../../support/config.js';
import { peers } from '../../support/story.js';

const STRANGER = -1;

function setUp(takesFilter = () => true) {
  const { config } = load({ PeerTimeout: '20s', Peers: peers('a', 'b') });
  const sightings = new Sightings(2);
  for (const peer of [0, 1]) sightings.note(peer, 0, 4, parseAddress(`10.0.0.${peer}`));
  const kernel = { program: undefined };
  const setFilter = (_, program) => (!program || takesFilter(program)) && Boolean(Object.assign(kernel, { program }));
  const shedder = new Shedder({
    config,
    sightings,
    strangers: new Strangers(),
    families: [4],
    breathe: holdBreath,
    setFilter,
  });
  const read = (peer, pings) => Array.from({ length: pings }, () => shedder.count(peer, 0));
  return { shedder, kernel, sightings, read, who: () => shedder.shed.map(({ peer }) => peer ?? 'strangers') };
}

test('under pressure the noisy are shed, and a quiet peer is not', () => {
  const { shedder, kernel, read, who } = setUp();
  shedder.press(0, 100);
  read(0, 5000);
  read(1, 20);
  read(STRANGER, 5000);
  shedder.review(100);
  assert.deepEqual(
    [who(), kernel.program !== undefined, shedder.sampledSpan(1, 200)],
    [[0, 'strangers'], true, undefined],
  );
});

test('without pressure nobody is shed, however fast the pings come', () => {
  const { shedder, read, who } = setUp();
  read(0, 50_000);
  shedder.review(500);
  assert.deepEqual(who(), []);
});

test("an hour's pings that waited out a freeze are no flood", () => {
  const { shedder, read, who } = setUp();
  shedder.press(0, 3600_000);
  read(0, 3600);
  shedder.review(3600_000);
  assert.deepEqual(who(), []);
});

test('a peer is let go a tenth of its timeout after it falls quiet, and strangers after a minute', () => {
  const { shedder, kernel, read, who } = setUp();
  shedder.press(0, 0);
  for (const source of [0, STRANGER]) read(source, 100);
  shedder.review(100);
  const changes = [];
  for (let now = 500; now < 100_000; now += 500) {
    if (now <= 10_000) for (const source of [0, STRANGER]) read(source, 25);
    const before = who().join();
    shedder.review(now);
    if (who().join() !== before) changes.push([now, who().join()]);
  }
  assert.deepEqual(changes, [
    [12_500, 'strangers'],
    [70_000, ''],
  ]);
  assert.deepEqual([kernel.program, shedder.sampledSpan(0, 100_000)], [undefined, { since: 100, until: 12_500 }]);
});

test('where the kernel takes no filter, nobody is said to be shed, and nobody is excused', () => {
  const { shedder, read, who } = setUp(() => false);
  shedder.press(0, 100);
  read(0, 5000);
  shedder.review(100);
  assert.deepEqual([who(), shedder.sampledSpan(0, 200)], [[], undefined]);
});

test('a noisy peer that floods from a second network gets a longer filter, and no invented rate', () => {
  const { shedder, kernel, read, sightings } = setUp();
  shedder.press(0, 100);
  read(0, 5000);
  shedder.review(100);
  const before = kernel.program.length;
  sightings.note(0, 0, 4, parseAddress('10.9.0.1'));
  for (let now = 600; now < 5000; now += 500) {
    read(0, 5000);
    shedder.review(now);
  }
  assert.deepEqual([kernel.program.length > before, shedder.shed], [true, [{ peer: 0, rate: 50_000 }]]);
});
