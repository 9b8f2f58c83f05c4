import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { Ajv } from 'ajv';
import fc from 'fast-check';
import { schema } from '../../../src/config/schema.js';
import { load, savedForms } from '../../support/config.js';
import { ROOT } from '../../support/lab.js';
import { refusesOnlyWithUsageErrors, textOf } from '../../support/properties.js';

const CLEAN = `{
  "UpThreshold": 3,
  "PeerTimeout": "4s",
  "Webhook": "http://localhost:9090/all",
  "Peers": [{ "Name": "Café €", "Network": "127.1.0.0/24", "InitialState": "up" }]
}
`;
const PEER = { Name: 'a', Network: '10.0.0.1' };

const forms = {
  ...savedForms(CLEAN),
  comments: `// ours\n${CLEAN.replace('3,', '3, /* "x": 1 */')}`,
  'trailing commas': CLEAN.replace('" }]', '", },],'),
  'upper-case keys': CLEAN.replace(/"\w+":|"up"/g, (key) => key.toUpperCase()),
  'snake and kebab case': CLEAN.replace('UpThreshold', 'up_threshold').replace('PeerTimeout', 'peer-timeout'),
  nulls: CLEAN.replace('"Name"', '"Webhook": null, "downthreshold": null, "Name"'),
};
for (const [form, content] of Object.entries(forms)) {
  test(`a file with ${form} reads like a clean one`, () => {
    assert.deepEqual(load(content).config, load(CLEAN).config);
    assert.equal(load(content).warnings.length, Number(form === 'Windows-1252'), 'only a guess is warned of');
    assert.equal(load(content).config.monitors[0].name, 'Café €');
  });
}

test("zero and empty values fall back as woodwatch's do", () => {
  const { monitors } = load({
    UpThreshold: 0,
    DownThreshold: 4,
    Webhook: 'http://a/',
    Peers: [
      { ...PEER, UpThreshold: 0, DownThreshold: 0, Webhook: '' },
      { ...PEER, UpThreshold: 2, Webhook: [] },
    ],
  }).config;
  assert.deepEqual(
    monitors.map(({ policy }) => [policy.upThreshold, policy.downThreshold, policy.webhooks.length]),
    [
      [1, 4, 1],
      [2, 4, 0],
    ],
  );
});

test('warnings name the place and the remedy', () => {
  const { warnings } = load(`{
  "MonitorCycle": "5s", "PeerTimeout": "5s",
  "LogLevl": "info",
  "Peers": [
    { "Name": "wide", "Network": "10.0.0.0/8", "Tags": "a", "Tags": "a" },
    { "name": "narrow", "network": "10.1.0.0/16" }
  ]
}`);
  assert.equal(warnings.length, 4);
  assert.match(warnings[0], /^\/etc\/config.json:2:3: MonitorCycle: .* not shorter than PeerTimeout/);
  assert.equal(warnings[1], '/etc/config.json:3:3: LogLevl: unknown key, ignored. Did you mean "LogLevel"?');
  assert.match(warnings[2], /:5:61: Peers\[0\].Tags: is given twice/);
  assert.match(warnings[3], /:6:25: Peers\[1\].Network: "narrow" is hidden by "wide"/);
});

test('secrets come from the environment and from files, and errors never repeat them', () => {
  const Webhook = { Url: 'https://h/${PART}', Headers: { Authorization: 'Bearer ${file:token}' } };
  const [webhook] = load(
    { Webhook, Peers: [PEER] },
    { variables: { PART: 'x' }, files: { '/etc/token': '\ufeffabc\r\n' } },
  ).config.webhooks;
  assert.deepEqual([webhook.url, webhook.headers], ['https://h/x', { authorization: 'Bearer abc' }]);
  const leaky = {
    Webhook: [{ Url: 'htp://hunter2', Secret: 'hunter2', Headers: { A: 'hunter2\n.' } }],
    Peers: [{ ...PEER, Token: 'hunter2' }],
    Status: { Listen: ':1', Token: 'hunter2' },
  };
  assert.throws(
    () => load(leaky),
    ({ message }) => message.split('\n').length === 5 && !message.includes('hunter2'),
  );
});

test('the format follows the host', () => {
  const Webhook = [
    'https://hooks.slack.com/a',
    'https://discord.com/api/webhooks/1/a',
    'https://discord.com/api/webhooks/1/a/slack',
    'https://notslack.com/',
  ];
  assert.deepEqual(
    load({ Webhook, Peers: [PEER] }).config.webhooks.map(({ format }) => format),
    ['slack', 'discord', 'slack', 'json'],
  );
});

test('bytes that are neither UTF-8 nor likely Windows-1252 draw a warning', () => {
  assert.match(load(Buffer.from(CLEAN.replace('é €', '\xa8\xa6'), 'latin1')).warnings[0], /:5:\d+: this is not UTF-8/);
});

test('limits on nesting and size are stated', () => {
  assert.throws(() => load(`{"a":${'['.repeat(100_000)}`), /:1:37: is nested more than 32 levels/);
  const files = { '/big': Buffer.alloc(1024 * 1024 + 1, 'a') };
  assert.throws(() => load({ Webhook: '${file:/big}', Peers: [PEER] }, { files }), /larger than the limit of 1 MB/);
});

test('a chain of 50,000 dependencies is ordered', () => {
  const Peers = Array.from({ length: 50_000 }, (_, index) => ({
    ...PEER,
    Name: `p${index}`,
    Depends: index < 49_999 ? `p${index + 1}` : null,
  }));
  assert.deepEqual(load({ Peers }).config.order.slice(0, 2), [49_999, 49_998]);
});

test('arbitrary text gives a configuration or a clear error', () => {
  refusesOnlyWithUsageErrors(
    textOf(['{', '}', '[', ']', ',', ':', '"Peers"', '"Name"', '"__proto__"', '1', 'null', '/*', '\n', '"']),
    load,
  );
});

test('arbitrary values under the real keys give a configuration or a clear error', () => {
  const junk = fc.oneof(
    fc.jsonValue({ maxDepth: 1 }),
    fc.constantFrom('a', '1s', '10.0.0.1', 'http://a/', '', 0, [null], [[]], {}, 'constructor'),
  );
  const shaped = ({ properties, items, enum: words, examples = [] }) =>
    fc.oneof(
      junk,
      ...[...(words ?? []), ...examples].map((value) => fc.constant(value)),
      ...(items ? [{ arbitrary: fc.array(shaped(items), { maxLength: 2 }), weight: 4 }] : []),
      ...(properties
        ? [
            {
              arbitrary: fc.record(
                Object.fromEntries(Object.entries(properties).map(([key, node]) => [key, shaped(node)])),
                { requiredKeys: [] },
              ),
              weight: 6,
            },
          ]
        : []),
    );
  refusesOnlyWithUsageErrors(shaped(schema), (document) => load(JSON.stringify(document)));
});

test('the shipped schema accepts the example and rejects a wrong type', () => {
  const isValid = new Ajv({ allowUnionTypes: true }).compile(
    JSON.parse(readFileSync(`${ROOT}/dist/config.schema.json`, 'utf8')),
  );
  const example = readFileSync(`${ROOT}/example.config.json`, 'utf8');
  assert.ok(isValid(JSON.parse(example)) && !isValid({ Peers: [{ Name: 1 }] }));
  assert.deepEqual(load(example).warnings, []);
});
