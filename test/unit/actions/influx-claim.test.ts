import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Claim, MARK } from '../../../src/actions/influx-claim.js';
import { digest } from '../../../src/common/digest.js';

/** `DATABASE@HOST`. Its first letter stands for the `Linedata`. */
function action(name) {
  const [database, host = 'a'] = name.split('@');
  return { origin: `http://${host}:8086`, endpoint: `/write?db=${database}`, backupPath: 'backup', line: name[0] };
}

function claimOf(name, present, value = '') {
  return new Claim(action(name), action(name).endpoint.replace('%name', value), { name: value }, present.map(action));
}

const owns = (claim, mark) => claim.ownerOf(mark) === 'mine';

for (const [edit, before, after, heirs] of [
  ['nothing', 'x y', 'y x', 'x'],
  ['the login and the precision', 'x&p=1 y', 'x&p=2&precision=s y', 'x&p=2&precision=s'],
  ['an added action', 'x', 'y x', 'x'],
  ['its removal', 'x y', 'y', ''],
  ["its removal, beside another server's database of that name", 'x x@b', 'x@b', ''],
  ["its removal and the other's Host", 'x y', 'y@b', ''],
  ['both Hosts', 'x y', 'y@b x@b', 'x@b'],
  ['its Host, beside a mirror', 'x x@b', 'x@b x@c', 'x@c'],
  ['its Host and an added action', 'x', 'y@b x@b', 'x@b'],
  ['a mistyped database', 'xx', 'x', 'x'],
  ['a mistyped database, in a shared file', 'xx y', 'y x', 'x'],
  ['two actions replaced by one', 'x y', 'z', ''],
  ['an added action and then its removal', 'x', 'y', ''],
  ['an added action and then its database', 'x', 'y x2', 'x2'],
  ['the Hosts of two mirrors', 'x x@b', 'x@c x@d', 'x@c'],
  ['the organisation of both', 'x1&org=a x2&org=a', 'x1&org=b x2&org=b', 'x1&org=b'],
])
  test(`the first action's lines go to ${heirs || 'nobody'} after an edit of ${edit}`, () => {
    const [earlier, present] = [before.split(' '), after.split(' ')];
    const { mark } = claimOf(earlier[0], earlier);
    assert.equal(present.filter((name) => owns(claimOf(name, present), mark)).join(), heirs);
  });

test('an action that a reload has replaced leaves its lines to the new one', () => {
  const claim = claimOf('x', ['x', 'y']);
  claim.follow(['x@b', 'y'].map(action));
  assert.ok(owns(claimOf('x@b', ['x@b', 'y']), claim.mark));
});

test('each database of an Endpoint with placeholders gets its own lines', () => {
  const { mark } = claimOf('%name', ['%name'], 'one');
  const present = ['%name_net&org=b', 'z'];
  const claims = [claimOf(present[0], present, 'one'), claimOf(present[0], present, 'two'), claimOf('z', present)];
  assert.deepEqual(
    claims.map((claim) => owns(claim, mark)),
    [true, false, false],
  );
});

test('a part that is marked by its whole URL is still told apart', () => {
  const mark = MARK + digest('http://a:8086/write?db=x');
  assert.deepEqual(
    ['x', 'y'].map((name) => owns(claimOf(name, ['x', 'y']), mark)),
    [true, false],
  );
});

test('the second of two mirrors keeps its own lines when both move', () => {
  const { mark } = claimOf('x@b', ['x', 'x@b']);
  assert.deepEqual(
    ['x@c', 'x@d'].map((name) => claimOf(name, ['x@c', 'x@d']).ownerOf(mark)),
    ['others', 'mine'],
  );
});

test("lines that cannot be shared out among the databases of a new placeholder are nobody's", () => {
  const now = [{ ...action('%name'), line: 'x' }];
  assert.equal(new Claim(now[0], '/write?db=a', { name: 'a' }, now).ownerOf(claimOf('x', ['x']).mark), 'nobody');
});
