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
  ['a.csv', 'Sites\r\nName;IP;# a note\r\nold;10.0.0.1;\r\n'],
  ['a.csv', 'Name|IP|# a note\nold|10.0.0.1|x'],
])
  test(`peers are added to ${JSON.stringify(text)} in ${file} once, and its notes stay`, () => {
    const once = withPeers(file, text, PEERS).text;
    const { config } = load({ Include: file }, { files: { [`/etc/${file}`]: once } });
    assert.deepEqual(config.monitors, load({ Peers: PEERS }).config.monitors);
    assert.equal(once.split('a note').length, text.split('a note').length);
    assert.deepEqual(withPeers(file, once, PEERS), { text: once, added: 0 });
  });
