import assert from 'node:assert/strict';
import { test } from 'node:test';
import { holdBreath } from '../../../src/common/lists.js';
import { identify } from '../../../src/store/identify.js';
import { load } from '../../support/config.js';

/** In "a1 b2 G:a,b", the peer a is at 10.0.0.1, and the group G has a and b. */
function monitorsOf(text) {
  const words = text.split(' ');
  const Peers = words.filter((it) => !it.includes(':')).map(([Name, last]) => ({ Name, Network: `10.0.0.${last}` }));
  const groups = words.filter((it) => it.includes(':')).map((it) => it.split(':'));
  return load({ Peers, Groups: groups.map(([Name, members]) => ({ Name, Members: members.split(',') })) }).config
    .monitors;
}

for (const [edit, before, after, expected] of [
  ['it is renamed with its members', 'a1 b2 G:a,b', 'c1 d2 H:c,d', [1, 2, 3]],
  ['it is renamed, and its members move', 'a1 b2 G:a,b', 'a3 b4 H:b,a', [1, 2, 3]],
  ['it is renamed with the group that it is in', 'a1 G:a S:G', 'a1 T:H H:a', [1, 3, 2]],
  ['its namesake changes places with it', 'a1 b2 G:a G:b', 'a1 b2 G:b G:a', [1, 2, 4, 3]],
  ['both get new members too', 'a1 b2 c3 G:a,c G:b,c', 'a1 b2 c3 d4 G:b,c,d G:a,c,d', [1, 2, 3, 6, 5, 4]],
  ['a namesake is added before it as it changes', 'a1 b2 G:a', 'a1 b2 c3 G:b G:a,c', [1, 2, 4, 5, 3]],
])
  test(`a group keeps its id when ${edit}`, () => {
    let lastId = 0;
    const enrol = (text, current) => identify(monitorsOf(text), { current, removed: [] }, () => ++lastId, holdBreath);
    const { monitors, ids } = enrol(before, []);
    const known = monitors.map((spec, index) => ({ ...spec, id: ids[index] }));
    assert.deepEqual(enrol(after, known).ids, expected);
  });
