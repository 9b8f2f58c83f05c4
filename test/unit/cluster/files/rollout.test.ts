import assert from 'node:assert/strict';
import { test } from 'node:test';
import { locate } from '../../../../src/cluster/files/location.js';
import { mergeFiles } from '../../../../src/cluster/files/merge.js';
import { Rollout } from '../../../../src/cluster/files/rollout.js';
import { holdBreath } from '../../../../src/common/lists.js';
import { selects } from '../../../../src/monitor/silences.js';
import { load } from '../../../support/config.js';

const peer = (Name, last, more) => ({ Name, Network: `10.0.0.${last}`, ...more });
const file = (Peers, ...Targets) => load({ Peers, Targets }).config;
const describe = ({ monitors }) =>
  monitors.map(({ name, parents }) => [name, ...parents.map((it) => monitors[it].name)].join(' < '));
const merged = (newest, other, { edits = [], isLost = false, inForce = other } = {}) =>
  describe(mergeFiles(newest, [{ file: other, isLost }], { rollout: new Rollout(edits, holdBreath), inForce }));

test("each node's own uplink is judged, and hides nothing from the other", () => {
  const [east, west] = ['East', 'West'].map((Name) =>
    file([peer('a', 1, { Depends: Name })], { Name, Destination: '%gw' }),
  );
  assert.deepEqual(merged(east, west), ['a', 'East', 'West']);
});

test('a parent that both nodes have stays, and so does that of a monitor which only one has', () => {
  const router = { Name: 'router', Destination: '10.0.1.1' };
  const [newest, other] = [
    file([peer('a', 1, { Depends: 'router' })], router),
    file([peer('a', 1), peer('b', 2, { Depends: 'router' })], router),
  ];
  assert.deepEqual(merged(newest, other), ['a < router', 'router', 'b < router']);
});

test('a monitor that one node has just removed is out, and one that it never had is in', () => {
  const [before, after] = [file([peer('a', 1), peer('b', 2)]), file([peer('a', 1)])];
  assert.deepEqual(merged(after, before, { edits: [[before, after]] }), ['a']);
  assert.deepEqual(merged(after, before), ['a', 'b']);
});

test('a lost node keeps its monitors in force, and brings none back', () => {
  const [newest, lost] = [file([peer('a', 1)]), file([peer('a', 1), peer('b', 2)])];
  assert.deepEqual(merged(newest, lost, { isLost: true }), ['a', 'b']);
  assert.deepEqual(merged(newest, lost, { isLost: true, inForce: newest }), ['a']);
});

test('a renamed monitor is one, and the node with the old name still speaks for it', () => {
  const [before, after] = ['', '2'].map((end) =>
    file([peer(`a${end}`, 1)], { Name: `t${end}`, Destination: '10.0.1.1' }),
  );
  assert.deepEqual(merged(after, before, { edits: [[before, after]] }), ['a2', 't2']);
  assert.deepEqual([...locate(after, before, new Rollout([[before, after]], holdBreath)).positions], [0, 1]);
});

test('a node with the old address says nothing of a monitor that has just moved, but one may have its own for good', () => {
  const [before, after] = [file([peer('a', 1)]), file([peer('a', 2)])];
  assert.deepEqual([...locate(after, before, new Rollout([[before, after]], holdBreath)).positions], [-1]);
  assert.deepEqual([...locate(after, before, new Rollout([], holdBreath)).positions], [0]);
});

test("a removal holds through another node's unrelated edit, but a monitor that moves to that node stays", () => {
  const [both, onlyA, edited] = [
    file([peer('a', 1), peer('b', 2)]),
    file([peer('a', 1)]),
    file([peer('a', 1, { Tags: 'x' }), peer('b', 2)]),
  ];
  assert.deepEqual(
    merged(edited, onlyA, {
      edits: [
        [both, onlyA],
        [both, edited],
      ],
    }),
    ['a'],
  );
  assert.deepEqual(
    merged(onlyA, both, {
      edits: [
        [both, onlyA],
        [onlyA, both],
      ],
    }),
    ['a', 'b'],
  );
});

test('a monitor has the maintenance windows of the file that it comes from', () => {
  const withWindow = (Name, Peers) => load({ Peers, Maintenance: [{ Name, Start: '01:00', End: '02:00' }] }).config;
  const [newest, other] = [withWindow('new', [peer('a', 1)]), withWindow('old', [peer('a', 1), peer('b', 2)])];
  const { monitors, maintenance } = mergeFiles(newest, [{ file: other, isLost: false }], {
    rollout: new Rollout([], holdBreath),
    inForce: other,
  });
  const windowsOf = (spec) => maintenance.filter((window) => selects(window, { id: 0, spec })).map(({ name }) => name);
  assert.deepEqual(monitors.map(windowsOf), [['new'], ['old']]);
});

test("two sites' peers at one private address are two monitors", () => {
  assert.deepEqual(merged(file([peer('east', 1)]), file([peer('west', 1)])), ['east', 'west']);
});
