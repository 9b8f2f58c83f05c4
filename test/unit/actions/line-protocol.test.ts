import assert from 'node:assert/strict';
import { test } from 'node:test';
import { toPoint } from '../../../src/actions/line-protocol.js';

test('line protocol is escaped by position, and always has a time in the right precision', () => {
  const point = (endpoint, line) =>
    toPoint(
      { origin: 'http://db', endpoint, line },
      { name: 'a b,c="d"\n\\', ip: 'x&y', lat_ms: '1.50', timestamp: '7' },
      7500,
    );
  assert.deepEqual(point('/write?db=%ip', '%name,n=%name v=%lat_ms,s="%name",t=%name %timestamp'), {
    path: '/write?db=x%26y&precision=s',
    precision: 's',
    line: String.raw`a\ b\,c="d"\ /,n=a\ b\,c\="d"\ / v=1.50,s="a b,c=\"d\" \\",t="a b,c=\"d\" \\" 7`,
  });
  assert.deepEqual(
    ['', '?precision=ms'].map((query) => point(`/write${query}`, 'm s="a b"').line),
    ['m s="a b" 7500000000', 'm s="a b" 7500'],
  );
  assert.equal(point('/write?precision=ms', 'm v=1 %timestamp').line, 'm v=1 7500');
});
