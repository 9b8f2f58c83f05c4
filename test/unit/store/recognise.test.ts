import assert from 'node:assert/strict';
import { test } from 'node:test';
import { holdBreath } from '../../../src/common/lists.js';
import { recognise } from '../../../src/store/recognise.js';

/** "a1" is the peer "a" at the address 1. */
const list = (text) => text.split(' ').map(([name, address]) => ({ kind: 'peer', name, address }));

for (const [edit, before, after, expected, removed = 'z9'] of [
  ['names move up', 'a1 b2 c3', 'b1 c2 d3', 'a1 b2 c3'],
  ['addresses move up', 'a1 b2 c3', 'a2 b3 c4', 'a1 b2 c3'],
  ['two swap addresses', 'a1 b2', 'a2 b1', 'a1 b2'],
  ['a new one takes the address of one that moves', 'a1', 'b1 a2', '- a1'],
  ['names move up beside a move', 'a1 b2 x8', 'b1 c2 x9', 'a1 b2 x8'],
  ['one takes the name of the machine that it replaced', 'b1', 'a1', 'b1', 'a1'],
  ['one takes the address of the machine that it replaced', 'a2', 'a1', 'a2', 'a1'],
  ['one returns beside the user of its address', 'b1', 'a1 b1', 'a1 b1', 'a2 a1'],
]) {
  test(`each monitor continues the right one when ${edit}`, () => {
    const { matches } = recognise(list(after), list(before), list(removed), holdBreath);
    assert.equal(Array.from(matches, (known) => (known ? known.name + known.address : '-')).join(' '), expected);
  });
}

test('of a row that is there twice, the first continues the first', () => {
  const positions = (before, after) => {
    const known = list(before);
    return Array.from(recognise(list(after), known, [], holdBreath).matches, (it) => known.indexOf(it));
  };
  assert.deepEqual(positions('a1 e5 c3 e5 d4', 'a1 c3 e5 d4'), [0, 2, 1, 4]);
  assert.deepEqual(positions('a1 c3 e5 d4', 'a1 e5 c3 e5 d4'), [0, 2, 1, -1, 3]);
});
