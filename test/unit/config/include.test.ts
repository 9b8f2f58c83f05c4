import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { loadConfig } from '../../../src/config/load.js';
import { thisMachine } from '../../../src/system/files.js';
import { load, machineWith, savedForms } from '../../support/config.js';

const withFiles = (Include, files, more) =>
  load(
    { Include, ...more },
    { files: Object.fromEntries(Object.entries(files).map(([name, text]) => [`/etc/${name}`, text])) },
  );
const fromCsv = (text) => withFiles('a.csv', { 'a.csv': text });
const namesIn = ({ config }) => String(config.monitors.map(({ name }) => name));
const one = (name, last) => JSON.stringify({ Peers: [{ Name: name, Network: `10.0.0.${last}` }] });

const SHEET = `Name,Network,Destination,Members,Tags,Depends,DownThreshold,Paused,Period
Café €,10.0.0.1,,,"a, b",,3,,
"Shop ""2""","10.0.0.2, ::2",,,,Café €,,TRUE,
web,,example.org,,,,,no,5s
all,,,"Café €, web",,,,,
`;
const AS_JSON = {
  Peers: [
    { Name: 'Café €', Network: '10.0.0.1', Tags: ['a', 'b'], DownThreshold: 3 },
    { Name: 'Shop "2"', Network: ['10.0.0.2', '::2'], Depends: 'Café €', Paused: true },
  ],
  Targets: [{ Name: 'web', Destination: 'example.org', Period: '5s' }],
  Groups: [{ Name: 'all', Members: ['Café €', 'web'] }],
};
const withSeparator = (separator) => SHEET.replace(/,(?! )/g, separator);
const FORMS = {
  'nothing unusual': SHEET,
  ...savedForms(SHEET),
  semicolons: withSeparator(';'),
  tabs: withSeparator('\t'),
  "Excel's sep line": `sep=;\n${withSeparator(';')}`,
  'a title': `Our "best" sites; 2027,,,\n,,,\n\n${SHEET}`,
  'empty rows and columns': SHEET.replaceAll('\n', ',,\n,,,,\n\n').replace(/^(?=.)/gm, ','),
  'other letter case': SHEET.replace(/.*/, (header) => header.toUpperCase().replace('DOWNT', 'DOWN T')),
  'spaces after the separators': withSeparator(', '),
  'another language': withSeparator(';').replace('TRUE', 'WAHR').replace(';3;', ';3,0;'),
  'its header again': SHEET.replace('web,', `${SHEET.split('\n')[0]}\nweb,`),
  'no last line end': SHEET.trimEnd(),
};
for (const [form, text] of Object.entries(FORMS))
  test(`a CSV with ${form} reads like the same in JSON`, () => {
    assert.deepEqual(fromCsv(text).config.monitors, load(AS_JSON).config.monitors);
  });

test('any name survives a CSV', () => {
  const names = fc.string({ unit: fc.constantFrom(...'a ,;"\t|é#\n') }).map((it) => `n${it}n`);
  fc.assert(
    fc.property(fc.array(names, { minLength: 1 }), fc.constantFrom(',', ';', '\t'), (list, separator) => {
      const rows = list.map((name, at) => `"${name.replaceAll('"', '""')}"${separator}10.0.0.${at + 1}`);
      assert.equal(namesIn(fromCsv([`Name${separator}Network`, ...rows].join('\r\n'))), String(list));
    }),
    { seed: 16 },
  );
});

test("a sheet's usual headings are understood, and its other columns draw one warning each", () => {
  const loaded = fromCsv('Hostname,Address,IP Address,Owner\nnas,1 High St,10.0.0.1,x\n,,10.0.0.2,y\n');
  assert.equal(namesIn(loaded), 'nas,10.0.0.2');
  assert.equal(loaded.warnings.length, 2);
});

test('each header starts a table, and an IP column goes before the subnet', () => {
  const { config } = fromCsv(
    'Network\nName,IP\na,10.0.0.1\n# now, more\nDevice,Hostname,Subnet,IP-Adresse,Post\nb,h,10.0.0.0/24,10.0.0.2,x\nName,Host\nc,h\n',
  );
  assert.deepEqual(
    config.monitors.map(({ kind, name, address }) => `${kind} ${name} ${address}`),
    ['peer a 10.0.0.1', 'peer b 10.0.0.2', 'target c h'],
  );
});

test('a row is no header or comment for the words in it', () => {
  const sheets = {
    'Name,Destination,Tags,Type\nweb,web,,\nsw,sw,network,device\n#2 till,till,,\n': 'web,sw,#2 till',
    'Destination,Role\na,x\nb,network\nc,y\n': 'a,b,c',
    'Hostname;Ort;Ports\na.example.org;x;24\n': 'a.example.org',
    '#,Name,WAN IP,#Parent\n#1,a,10.0.0.1,x\n2,,,\n': 'a',
    'IP (LAN),IP address (WAN)\n10.0.0.1,10.0.1.1\n': '10.0.1.1',
    'Name,IP,IP\na,10.0.0.1,10.0.0.2\n': 'a',
    'Name,Destination\nweb,web\nRouter,IP\nr,10.0.0.1\n': '10.0.0.1,web',
    'Name,IP（WAN）\na,10.0.0.1\n': 'a',
    'Host,Paused\nno,\noff,FALSE\n,FALSE\n': 'no,off',
  };
  for (const [text, names] of Object.entries(sheets)) assert.equal(namesIn(fromCsv(text)), names);
});

test("an included file's errors name that file and its line", () => {
  const refused = [
    ['Sites\nName,Network\n"two\nlines",10.0.0.1\n\nb,10.0.0.256\n', /a.csv:6: Network: "10.0.0.256" is not/],
    ['Name,Network,UpThreshold\na,10.0.0.1,many\n', /a.csv:2: UpThreshold: must be a whole number/],
    ['Name,Network\na,\n', /a.csv:2: Network: is missing/],
    ['Name,Network\nShop, Berlin,10.0.0.1\n', /a.csv:2: this row has more cells/],
    ['Name,Network\na,10.0.0.1\n"b,10.0.0.2\nc,10.0.0.3\n', /a.csv:3: a quote here is never closed/],
    ['Name,Network,Webhok\n', /a.csv:1: the column "Webhok" is no key. Did you mean "Webhook"/],
    ['Name,Network,name\n', /a.csv:1: "name" and another column both stand for Name/],
    ['Name,IP Address,Network\n', /both stand for Network/],
    ...['Site,IP,,Site,IP', 'Name,IP,Camera,IP', 'IP,IP', 'Name,IP,Server,IP Address'].map((it) => [
      `${it}\n`,
      /"IP.*" comes again/,
    ]),
    ['Name,Subnet,Router IP\n', /"Router IP" may be the address/],
    ['Name,IP,PeerTimeout (min)\n', /Did you mean "PeerTimeout"/],
    ['a,10.0.0.1\nName,IP\nb,10.0.0.2\n', /a.csv:1: this row has an address, but no header/],
    ['Name,IP,Tags\na,10.0.0.1,"\nb,10.0.0.2,"\n', /a.csv:2: a quote here takes in the rows below/],
    ['Name,IP,URL\na,10.0.0.1,http://h/\n', /a.csv:2: this row is more than one of/],
    ['Name,IP,,\na,10.0.0.1,b,10.0.0.2\n', /a.csv:2: this row has an address in a column without a heading/],
    ['Name,IP,Spare\n,,10.0.0.2\n', /a.csv:2: this row has cells only in columns that are ignored/],
    ['a,10.0.0.1\n', /a.csv: has no header/],
    ['', /a.csv: is empty/],
  ];
  for (const [text, message] of refused) assert.throws(() => fromCsv(text), message);
  const files = {
    'a.json': '{"Peers": [\n{"Name": "a", "Network": "::1", "Depends": "x"}],\n"Webhook": "http://h/"}',
    'b.json': '[{"Destination": "h"},\n{"Name": "b", "Network": "::2", "Tokn": ""}]',
  };
  const main = { Peers: [{ Name: 'main', Network: '::9' }] };
  for (const message of [
    /a.json:2:\d+: Peers\[0\].Depends: no/,
    /a.json:3:1: Webhook: belongs in the main/,
    /b.json:2:\d+: \[1\].Tokn/,
  ])
    assert.throws(() => withFiles('?.json', files, main), message);
  const overlapping = { 'a.csv': 'Name,IP\nall,10.0.0.0/24', 'b.csv': 'Name,IP\none,10.0.0.1' };
  assert.throws(() => withFiles('*.csv', overlapping), /b.csv:2: Network: "one" is hidden by "all"/);
  assert.throws(() => withFiles('gone.csv', {}), /gone.csv: cannot be read: it does not exist/);
});

test('globs and directories take JSON and CSV files by name, each once, and no leftovers', () => {
  const files = {
    'd/b.JSON': one('b', 2),
    'd/a.csv': 'Name,Network\na,10.0.0.1',
    'd/sub/c.json': JSON.stringify({ ...JSON.parse(one('c', 3)), Include: ['../b.JSON', '../../config.json'] }),
    ...Object.fromEntries(['d/~$a.csv', 'd/.#b.json', 'd/b.json~', 'd/README'].map((name) => [name, 'junk'])),
  };
  const found = {
    d: 'a,b',
    'd/*': 'a,b',
    '/etc/d/*.json': 'b',
    'd/**': 'a,b,c',
    '**/c.json': 'c,b',
    'd/*/c.json': 'c,b',
  };
  for (const [pattern, names] of Object.entries(found))
    assert.equal(namesIn(withFiles(pattern, files)), names, pattern);
  assert.equal(namesIn(withFiles(['d/b.JSON', 'd/*', '*.json'], files)), 'b,a');
  assert.match(withFiles('e/*.csv', files).warnings.join(), /matches no JSON or CSV file/);
});

test('import takes a hosts file and a plain list', () => {
  const imported = (text, importAs = 'peers') => loadConfig('/f', machineWith({ '/f': text }), { importAs }).document;
  const hosts = '127.0.0.1 localhost\nff02::1 ip6-allnodes\n# lab\n10.0.0.1\tnas nas.lan # disks\nfd00::1 nas\n';
  assert.deepEqual(imported(hosts), { Peers: [{ Name: 'nas', Network: ['10.0.0.1', 'fd00::1'] }] });
  assert.deepEqual(imported(hosts, 'targets').Targets[0], { Name: 'nas', Destination: '10.0.0.1' });
  assert.deepEqual(imported('example.org\n10.0.0.0/24\nBig shop, 10.0.1.1\nh:22\nhttps://h/a,b\n'), {
    Peers: [
      { Name: '10.0.0.0/24', Network: '10.0.0.0/24' },
      { Name: 'Big shop', Network: '10.0.1.1' },
    ],
    Targets: [
      { Name: 'example.org', Destination: 'example.org' },
      { Name: 'h:22', Destination: 'h', Protocol: 'tcp', Port: 22 },
      { Url: 'https://h/a,b' },
    ],
  });
  const pairsIn = (text) => String(imported(text).Peers.map(({ Name, Network }) => `${Name}=${Network}`));
  const lists = {
    '10.0.0.1 Router 1\n10.0.0.2 Router 2\n': 'Router 1=10.0.0.1,Router 2=10.0.0.2',
    '10.0.0.1 - core\n10.0.0.2 - core\n': 'core=10.0.0.1,core=10.0.0.2',
    '10.0.0.1, 10.0.0.2\n': '10.0.0.1=10.0.0.1,10.0.0.2=10.0.0.2',
    'sw: 10.0.0.1\n': 'sw=10.0.0.1',
    'Routers:\nShop #1 = 10.0.0.1 00:11:22:33:44:55\n': 'Shop #1=10.0.0.1',
    'Hostname,IPv4\na,10.0.0.1\n': 'a=10.0.0.1',
    '# Name, address\n10.0.0.5\tip-10-0-0-5\n10.0.0.6\tname-server\n': 'ip-10-0-0-5=10.0.0.5,name-server=10.0.0.6',
  };
  for (const [text, pairs] of Object.entries(lists)) assert.equal(pairsIn(text), pairs);
  assert.deepEqual(imported('Name,IP\na,::1\n', 'targets'), { Targets: [{ Name: 'a', Destination: '::1' }] });
  assert.throws(() => imported('Name,Where\na,10.0.0.1\n'), /has no header/);
  assert.throws(() => imported('10.0.0.1\n10.0.0.300\n'), /\/f:2: .*not an IP address/);
  assert.deepEqual(imported('Name,Network,Depends,Webhook\na,::1,elsewhere,${UNSET}\n').Peers[0].Depends, 'elsewhere');
});

test('a column that is named like a webhook is a slip', () => {
  assert.throws(() => fromCsv('Name,IP,Webhook URL\na,10.0.0.1,http://h/\n'), /Did you mean "Webhook"/);
});

test('checkboxes that run on below the last entry are no rows', () => {
  assert.equal(namesIn(fromCsv('#,Name,IP,Paused,Flapping\n1,a,10.0.0.1,FALSE,TRUE\n2,,,FALSE,FALSE\n')), 'a');
});

test('a comment that may be a target with a bare host name draws a warning', () => {
  const sheet = fromCsv('Name,Host\n# 1 Shop,shop1\n# shops, by their numbers\nweb,web1\n');
  assert.equal(namesIn(sheet), 'web');
  assert.equal(sheet.warnings.filter((it) => /taken for a comment/.test(it)).length, 1);
});

test("a column with the device's own interface draws one warning", () => {
  const files = {
    '/c.json': '{"Include": "a.csv"}',
    '/a.csv': 'IP,Interface\n10.0.0.1,ether1\n10.0.0.2,ether1\n10.0.0.3,lo\n',
  };
  const { warnings } = loadConfig('/c.json', { ...machineWith(files), hasInterface: thisMachine.hasInterface });
  assert.deepEqual(
    warnings.flatMap((it) => it.match(/no interface "\w+"/) ?? []),
    ['no interface "ether1"'],
  );
});

test("an inventory's Interface column draws a warning", () => {
  assert.match(fromCsv('Name,IP,Interface\na,10.0.0.1,lo\n').warnings.join(), /Interface is the one of this machine/);
  assert.doesNotMatch(fromCsv('Name,Network,Interface\na,10.0.0.1,lo\n').warnings.join(), /the one of this machine/);
});

test('cells in a column without a heading draw one warning', () => {
  assert.match(
    fromCsv('Name,IP,\na,10.0.0.1,60s\nb,10.0.0.2,5m\n').warnings.join('|'),
    /^[^|]*a.csv:2: a cell here[^|]*$/,
  );
});
