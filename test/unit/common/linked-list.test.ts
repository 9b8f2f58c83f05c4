import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { LinkedList } from '../../../src/common/linked-list.js';
import { holds } from '../../support/properties.js';

const STEP = fc.tuple(fc.nat(5), fc.constantFrom(0, 1, 'remove'));

test('two lists that share items behave like two arrays', () => {
  holds(fc.array(STEP, { maxLength: 40, size: 'max' }), (steps) => {
    const items = Array.from({ length: 6 }, (_, id) => ({ id }));
    const lists = [new LinkedList(), new LinkedList()];
    let arrays = [[], []];
    for (const [id, to] of steps) {
      arrays = arrays.map((array) => array.filter((other) => other !== id));
      arrays[to]?.push(id);
      if (to === 'remove') items[id].list?.remove(items[id]);
      else lists[to].push(items[id]);

      assert.equal(items[id].list, lists[to]);
      lists.forEach((list, index) => {
        assert.equal(String([...list].map((item) => item.id)), String(arrays[index]));
        assert.equal(list.first, items[arrays[index][0]]);
      });
    }
  });
});

test('an item that has left holds on to nothing', () => {
  const [list, items] = [new LinkedList(), [{}, {}, {}]];
  for (const item of items) list.push(item);
  list.remove(items[1]);
  assert.deepEqual(items[1], { previous: undefined, next: undefined, list: undefined });
});
