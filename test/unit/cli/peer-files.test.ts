import assert from 'node:assert/strict';
import { test } from 'node:test';
import { withPeers } from '../../../src/cli/peer-files.js';
import { load } from '../../support/config.js';

const PEERS = [
  { Name: 'old', Network: '10.0.0.1' },
  { Name: 'a;b|c', Network: ['10.0.0.2', '::2'], Tags: ['x, y'] },
  { Name: 'van', Token: 'ab'.repeat(16) },
];
const OLD = '{"Name": "old", "Network": "10.0.0.1", "Owner": "a note"}';

for (const [file, text] of [
  ['a.json', ''],
  ['a.csv', ''],
  ['a.tsv', ''],
  ['a.json', `// a note\n{"peers": [${OLD}, /* a note */\n]}`],
  ['a.json', `[${OLD}]`],
  ['a.json', '{"Peers": [], "# a note": 1}'],
  ['a.json', '// a note\n{}'],
  ['a.json', '[\n// a note\n]'],
  ['a.csv', 'Sites\nName;IP;# a note\nold;10.0.0.1;\n'],
  ['a.csv', 'Name|IP|# a note\nold|10.0.0.1|x'],
])
  test(`peers are added to ${JSON.stringify(text)} in ${file} once, and its notes stay`, () => {
    const once = withPeers(file, text, PEERS).text;
    const { config } = load({ Include: file }, { files: { [`/etc/${file}`]: once } });
    assert.deepEqual(config.monitors, load({ Peers: PEERS }).config.monitors);
    assert.equal(once.split('a note').length, text.split('a note').length);
    assert.deepEqual(withPeers(file, once, PEERS), { text: once, added: 0, elsewhere: [] });
  });

test("a row that is added below an export is still read by the sheet's own columns", () => {
  for (const [sheet, row, written] of [
    ['Name,IP,PeerTimeout\n', 'z,10.0.0.9,1m', { Peers: [{ Name: 'z', Network: '10.0.0.9', PeerTimeout: '1m' }] }],
    ['Room,Host\n', '2,z', { Targets: [{ Destination: 'z' }] }],
  ]) {
    const files = { '/etc/a.csv': withPeers('a.csv', sheet, PEERS).text + row };
    assert.deepEqual(load({ Include: 'a.csv' }, { files }).config.monitors.slice(3), load(written).config.monitors);
  }
});

test('a file that would lose a peer, or get its name twice, is refused', () => {
  assert.throws(() => withPeers('a.json', '{"Peers": {"Name": "x", "Network": "::9"}}', PEERS), /no list/);
  assert.throws(() => withPeers('a.json', OLD, PEERS), /no list/);
  assert.throws(() => withPeers('a.csv', 'Name,IP\nold,10.0.0.9', PEERS), /of old with other settings/);
  assert.throws(() => withPeers('a.csv', 'Name,IP,Paused\nold,10.0.0.1,yes', PEERS), /of old with other settings/);
  assert.throws(() => withPeers('a.csv', '', [{ ...PEERS[2], Name: '# 3' }]), /would not read back/);
});

test('a sheet keeps one header, so that it can be sorted', () => {
  const { text } = withPeers('a.csv', 'Sites\nName,IP\nz,10.0.0.9\n', [
    { Name: 'a', Network: '10.0.0.1', PeerTimeout: '60s' },
  ]);
  assert.equal(text, 'Sites\nName,IP,PeerTimeout\nz,10.0.0.9\na,10.0.0.1,60s\n');
});
