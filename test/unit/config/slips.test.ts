import assert from 'node:assert/strict';
import { test } from 'node:test';
import { loadConfig } from '../../../src/config/load.js';
import { load, machineWith } from '../../support/config.js';

const A = '{"Name": "a", "Network": "10.0.0.1"}';
const B = '{"Name": "b", "Network": "10.0.0.2"}';
const HOURS = '"Start": "01:00", "End": "02:00"';
const atStart = (text) => loadConfig('/c.json', machineWith({ '/c.json': text }), { toleratesSlips: true });
const summary = ({ monitors, webhooks, maintenance }) =>
  `${monitors.map(({ name }) => name)} ${webhooks.length} ${maintenance.length}`;

// The file, the error, and what a start makes of it: monitors, webhooks and windows.
const SLIPS = [
  [`{"Stauts": {"Listen": ":8080"}, "Peers": [${A}]}`, /Did you mean "Status"/, 'a 0 0'],
  [`{"Webhok": "http://h/", "Peers": [${A}]}`, /Webhok: unknown key. Did you mean "Webhook"/, 'a 1 0'],
  [`{"slack_webhook_url": "http://h/", "Peers": [${A}]}`, /Did you mean "Webhook"/, 'a 1 0'],
  [`{"Webhooks": "no URL", "Peers": [${A}]}`, /Did you mean "Webhook"/, 'a 0 0'],
  [`{"Peers": [${A}], "Peer": [${B}]}`, /Did you mean "Peers"/, 'a,b 0 0'],
  [`{"Peers": [${A}], "Tragets": [{"Destination": "h"}]}`, /Did you mean "Targets"/, 'a,h 0 0'],
  [`{"Peers": [${A}], "Hosts": [${B}]}`, /Hosts: holds monitors/, 'a 0 0'],
  [`{"Peers": [${A}], "Peers": [${B}]}`, /Peers: is given twice/, 'a,b 0 0'],
  [`{"Peers": [${A}], "peers": [${B}]}`, /Peers: is given twice/, 'a,b 0 0'],
  [`{"Webhook": "http://a/", "Webhook": "http://b/", "Peers": [${A}]}`, /is given twice/, 'a 2 0'],
  [`{"Webhook": {"Url": "http://a/", "Url": "http://b/"}, "Peers": [${A}]}`, /is given twice/, 'a 2 0'],
  [`{"Peers": [${A.slice(0, -1)}, ${B.slice(1)}]}`, /If "}, {" is missing/, 'a,b 0 0'],
  [`{"Peers": [${A}], "Status": {"Listen": ":80", "Public": true, "Peers": [${B}]}}`, /missing "}"/, 'a,b 0 0'],
  [`{"Peers": [${A}], "Status": {"Listen": ":80", "Public": true, "Webhook": "http://h/"}}`, /top level/, 'a 1 0'],
  [`{"Peers": [${A}], "BackupSites": {"b": {"Network": "::2"}}}`, /BackupSites: holds monitors/, 'a 0 0'],
  [`{"Peers": [${A}], "OffSitePeers": [${B}]}`, /holds monitors/, 'a 0 0'],
  [`{"Peers": [${A}], "2ndFloor": [${B}]}`, /holds monitors/, 'a 0 0'],
  [`{"Peers": [${A}], "Include": "see the wiki"}`, /is no file or directory/, 'a 0 0'],
  [`{"Peers": [${A.slice(0, -1)}, "Destination": "h"}]}`, /a monitor is a peer or a target/, 'a 0 0'],
  [`{"Webhok": "http://h/", "Peers": [${A.slice(0, -1)}, "Timeout": 60, ${B.slice(1)}]}`, /Webhok/, 'a,b 1 0'],
  [`{"Webhok": "http://h/", "Peers": [{"Name": "x", ${A.slice(1)}]}`, /Webhok/, 'a 1 0'],
  [`{"Peers": [${A}], "Devices": [{"Name": "b", "IP": "::2"}]}`, /Devices: holds monitors/, 'a 0 0'],
  [`{"Peers": [${A}], "Name": "b", "Network": "::2"}`, /belongs to a monitor/, 'a,b 0 0'],
  [`{"Peers": [${A}], "Webhook": {"Url": "http://h/", "Defaults": {}}}`, /Defaults: belongs at the top/, 'a 1 0'],
  [`{"Peers": [${A.slice(0, -1)}, "Flapping": {"InitialState": "up"}}]}`, /the object around/, 'a 0 0'],
  [`{"Peers": [${A.slice(0, -1)}, "Paused": "no"}], "Defaults": {"Timeout": 5}}`, /must be true or false/, 'a 0 0'],
  [`{"Slack": "http://h/", "Peers": [${A}]}`, /nobody would be told/, 'a 0 0'],
  [`{"InitialState": "up", "Peers": [${A}]}`, /Put it in "Defaults"/, 'a 0 0'],
  ...[
    '"Monitor": "a"',
    '"Hosts": ["a"]',
    '"Monitors": []',
    '"Monitors": null',
    '"Tags": "x", "Day": "Sun"',
    '"Days": []',
    '"Tags": "x", "Date": "2027-02-02"',
  ].map((keys) => [
    `{"Peers": [${A}], "Maintenance": [{${keys}, ${HOURS}}, {"Tags": "y", ${HOURS}}]}`,
    /Maintenance\[0\]/,
    'a 0 1',
  ]),
];
for (const [text, message, reading] of SLIPS)
  test(`a slip is an error, and a start takes its safe reading: ${text}`, () => {
    assert.throws(() => load(text), message);
    const { config, slips } = atStart(text);
    assert.match(slips.join('\n'), message);
    assert.equal(summary(config), reading);
  });

test('a start never runs an action or mutes a child on a guess', () => {
  const text = `{"Peers": [${A}, {"Name": "b", "Network": "10.0.0.2", "Depend": "a", "Actons": [{"Action": "reboot"}]}]}`;
  const { config, slips } = atStart(text);
  assert.deepEqual([slips.length, config.monitors[1].parents, config.monitors[1].policy.actions], [2, [], []]);
});

test("a guess neither replaces a monitor's webhook nor turns its pings away", () => {
  const keys = '"Webhok": "http://b/", "WebhookHelp": "http://c/", "Interfaces": "ether1"';
  const [peer] = atStart(`{"Webhook": "http://a/", "Peers": [${A.slice(0, -1)}, ${keys}}]}`).config.monitors;
  assert.deepEqual(
    [peer.policy.webhooks.map(({ url }) => url), peer.interface],
    [['http://a/', 'http://b/'], undefined],
  );
});

test('notes, keys that are switched off and harmless near misses are no errors', () => {
  const { config } = load(`{
    "//": "one", "//": "two", "#Webhook": "http://h/", "OldWebhook": "http://h/", "Peers_disabled": [${B}], "LogLevl": "info", "WebhookTimeout": 5,
    "Peers": [{ "Name": "a", "Network": "10.0.0.1", "Location": "x", "Options": 1, "Owner": "y", "Groups": ["z"], "Remnd": "1h" }],
    "Maintenance": [{ "Comment": "all", ${HOURS} }, { "Monitors": "a", "Owner": "y", ${HOURS} }]
  }`);
  assert.equal(summary(config), 'a 0 2');
});

const peer = (Network) => ({ Peers: [{ Name: 'a', Network }] });
const target = (Destination, more) => ({ Targets: [{ Destination, ...more }] });

test('what is legal but rarely meant draws a warning', () => {
  const warned = [
    [peer('10.0.0.20/24'), /Write "10.0.0.20" for the one machine, or "10.0.0.0\/24"/],
    [peer('2001:db8::5/64'), /host bits/],
    [peer('10.0.1.0'), /Write "10.0.1.0\/24"/],
    [peer('0.0.0.0'), /Write "0.0.0.0\/0"/],
    [peer('2001:db8:1::'), /looks like a network/],
    [{ Discover: [{ Network: '10.0.1.0' }] }, /looks like a network/],
    [{ Discover: [{ Network: '10.0.0.0/16' }, { Network: '10.0.1.0/24' }] }, /Discover\[1\].*discovers nothing/],
    [target('h', { Interval: '5s' }), /write Period/],
    [target('10.0.0.1', { Url: 'http://10.0.0.2/' }), /Url: is fetched from 10.0.0.1.*two targets/],
    ...['10.0.0.1-9', '10.0.0.1-10.0.0.9'].map((it) => [target(it), /A target is one machine/]),
    ...['10.0.0.1O', '10.O.0.1', 'l92.168.1.1', '10.0.0.l', '192.168.1-1'].map((it) => [
      target(it),
      /mistyped address/,
    ]),
    [{ Defaults: { PeerTimeout: '1s' }, ...peer('10.0.0.1') }, /Defaults.PeerTimeout: MonitorCycle/],
  ];
  for (const [file, message] of warned) assert.match(load(file).warnings.join(), message);
  const fine = [
    ...['10.0.1.0/32', '10.0.1.0/24', ['10.0.0.255', '10.0.1.0'], '::1'].map(peer),
    ...['10.0.0.1.nip.io', '0.pool.ntp.org', '1.2.example.org', 'nas-1'].map((it) => target(it)),
    target('h', { Interval: '1s', Count: 3 }),
    target('10.0.0.1', { Url: 'http://shop.example.org/', Protocol: 'http' }),
    target('fd00::1', { Url: 'http://[fd00::1]/' }),
  ];
  for (const file of fine) assert.deepEqual(load(file).warnings, []);
});

test('a stray byte is placed, and spoils no other name', () => {
  const [start, end] = ['{"Peers": [{"Name": "Café", "Network": "::1"},\n{"Name": "Z', 'rich", "Network": "::2"}]}'];
  const { config, warnings } = load(Buffer.concat([Buffer.from(start), Buffer.of(0xfc), Buffer.from(end)]));
  assert.equal(summary(config), 'Café,Zürich 0 0');
  assert.match(warnings.join(), /:2:12: this is not UTF-8/);
  const shiftJis = Buffer.from('{"Peers": [{"Name": "\x83\x5c\x83\x8a", "Network": "::1"}]}', 'latin1');
  assert.throws(() => load(shiftJis), /not UTF-8/);
});

test('something else in the place of a file or an address is named, with what to write', () => {
  const refused = [
    ['endpoints:\n  - name: nas\n    url: "icmp://10.0.0.1"\n', /is YAML/],
    ['---\nPeers: []\n', /is YAML/],
    ['Webhook: https://h/\nPeers:\n  - Name: a\n', /is YAML/],
    ['Targets:\n- Destination: "h"\n', /is YAML/],
    ['[web]\nweb1\nweb2\n', /Ansible inventory/],
    ['web1 ansible_host=10.0.0.1\n', /Ansible inventory/],
    ['Name;Network\na;10.0.0.1\n', /is a CSV/],
    ['10.0.0.1 nas\n', /list of hosts/],
    [target('example.org:443'), /Write "example.org" here, with "Protocol": "tcp" and "Port": 443/],
    [target('[::1]:22'), /"Port": 22/],
    [target('10.0.0.0/24'), /is a network/],
    [peer('10.0.0.1:22'), /has a port/],
    [peer('https://user:secret@h/'), /Network: is a URL. To probe it/],
    [peer('10.0.0.1-10.0.0.9'), /is a range/],
    [{ ...peer('::1'), Status: { Listen: 'http://h:80' } }, /is a URL/],
  ];
  for (const [file, message] of refused) assert.throws(() => load(file), message);
});

test("an older tool's file is read as that, whatever its commands look like", () => {
  const repair = 'ansible-playbook fix.yml -e ansible_host=h';
  const srd = `destination = "::1"\nperiod = 5\nactions = ({ action = "command"; cmd = "${repair}"; })`;
  const icmpMonitor = `[a]\ndown_cmd = ${repair}\nhost = ::1\ninterval = 1\nmax_delay = 5`;
  for (const text of [srd, icmpMonitor]) assert.equal(load(text).config.monitors[0].policy.actions[0].command, repair);
});

test('a URL or a login that has strayed into another key is not repeated', () => {
  const file = { Targets: [{ Destination: 'u:SECRET@h', Period: 'https://h/SECRET', Depends: 'https://h/SECRET' }] };
  assert.throws(
    () => load(file),
    ({ message }) => message.split('\n').length === 3 && !message.includes('SECRET'),
  );
});

test('a window that would mute more than it says is a slip', () => {
  for (const more of [{ Days: 'Tue-Thu-Sat' }, { MonitorId: 'a' }, { Disabled: true }]) {
    const file = { ...peer('10.0.0.1'), Maintenance: [{ Start: '01:00', End: '03:00', ...more }] };
    assert.throws(() => load(file), new RegExp(`Maintenance.0..${Object.keys(more)}: `));
  }
});
