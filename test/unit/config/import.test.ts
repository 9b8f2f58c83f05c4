import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseIni } from '../../../src/config/import/ini.js';
import { tokenise } from '../../../src/config/import/libconfig-tokens.js';
import { parseLibconfig } from '../../../src/config/import/libconfig.js';
import { loadConfig } from '../../../src/config/load.js';
import { load, machineWith, savedForms } from '../../support/config.js';
import { holds, refusesOnlyWithUsageErrors, textOf } from '../../support/properties.js';

const SRD = `# Café
destination = "127.2.0.1, 127.2.0.2"
period : 60; timeout = 2.5, num_pings = 0x2
depends = "%gw" // the router
actions = (
  { action = "command"; run_if = "up-again"; delay = 10L; cmd = "echo \\"Café €\\" " /* joined */ "\\x41\\n\\q"; },
  { action = "influx"; host = "db"; endpoint = "/api/v2/write&bucket=b&org=o"; linedata = "latency,host=%ip, value=%lat_ms %timestamp"; },
)
`;
const OTHERS = {
  '/srd/srd.conf': 'loglevel = "QUIET"\ndatetime_format = "%H"',
  '/srd/sub/gw.conf': 'destination = "%gw"\n@include "../times.conf"',
  '/srd/times.conf': 'period = 5',
  '/srd/notes.txt': '{{',
};
const loadSrd = (content) => loadConfig('/srd', machineWith({ ...OTHERS, '/srd/a.conf': content }));

const INI = `; Café
[Café € v1.2]
HOST = 127.2.0.1
interval = 2
max_delay = 30
up_cmd = "echo up; date +%s # %name"   # a comment
down_cmd = 'logger "gone\\!"'
start_condition = Down
`;

test('an srd directory becomes targets with its timing', () => {
  const { config, warnings } = loadSrd(SRD);
  assert.deepEqual(
    config.monitors.map(({ name, period, parents }) => [name, period, parents]),
    [
      ['127.2.0.1', 60_000, [2]],
      ['127.2.0.2', 60_000, [2]],
      ['%gw', 5000, []],
    ],
  );
  const [{ probe, check, policy }] = config.monitors;
  const [command, influx] = policy.actions;
  assert.deepEqual(
    [probe.timeout, check.attempts, policy.upThreshold, policy.downThreshold, config.datetimeFormat],
    [2500, 2, 0, 0, '%H'],
  );
  assert.deepEqual([command.runIf, command.delay, command.command], ['up-new', 10_000, 'echo "Café €" A\n\\q']);
  assert.deepEqual(
    [influx.origin, influx.endpoint, influx.line],
    ['http://db:8086', '/api/v2/write?bucket=b&org=o', 'latency,host=%ip value=%lat_ms %timestamp'],
  );
  assert.deepEqual(
    warnings.map((warning) => warning.split(':').slice(0, 2).join(':')),
    ['/srd/a.conf:7', '/srd/a.conf:7'],
  );
});

test('an ICMPmonitor file keeps its commands as written, and is down after max_delay', () => {
  const [{ name, period, probe, policy }] = load(INI).config.monitors;
  assert.deepEqual(
    [name, policy.initialState, (policy.downThreshold + 1) * period + probe.timeout],
    ['Café € v1.2', 'down', 30_000],
  );
  assert.deepEqual(
    policy.actions.map(({ runIf, command, isLiteral }) => [runIf, command, isLiteral]),
    [
      ['up-new', 'echo up; date +%s # %name', true],
      ['down-new', 'logger "gone\\!"', true],
    ],
  );
  assert.equal(
    loadConfig('/i', machineWith({ '/i': INI }), { repeatDown: true }).config.monitors[0].policy.actions[1].runIf,
    'down',
  );
});

test('the imported JSON is the same configuration', () => {
  for (const { config, document } of [loadSrd(SRD), load(INI)]) assert.deepEqual(load(document).config, config);
});

for (const form of Object.keys(savedForms(''))) {
  test(`both read the same with ${form}`, () => {
    assert.deepEqual(loadSrd(savedForms(SRD)[form]).config, loadSrd(SRD).config);
    assert.deepEqual(load(savedForms(INI)[form]).config, load(INI).config);
  });
}

test('errors name the file and the line', () => {
  const srd = {
    'destination = "a"\nperiod = ;': /^\/srd\/a.conf:2:10: a number, a list or text/,
    'destination = "a"\ndepends = "b"': /^\/srd\/a.conf:2:1: .*no monitor is named "b"/,
    'destination = "a"\nactions = ({\naction = "dance"})': /^\/srd\/a.conf:3:1: .*must be one of/,
    'period = 1': /^\/srd\/a.conf:1: destination is missing/,
    '\n@include "a.conf"': /^\/srd\/a.conf:2:1: includes go more than 10 deep/,
    '@include "none"': /^\/srd\/a.conf:1:1: \/srd\/none: cannot be read/,
    [`a = ${'('.repeat(99_999)}`]: /nested more than 32 levels/,
  };
  for (const [content, message] of Object.entries(srd)) assert.throws(() => loadSrd(content), { message });
  assert.throws(() => load(INI.replace('= 2', '= soon').replace('Down', 'sideways')), {
    message: /json:4: interval is not a number.*\n.*json:8: .*must be one of down, up/,
  });
});

test('libconfig reads back whatever is written in it', () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.integer(),
      fc.boolean(),
      fc.string(),
      fc.array(tie('value')),
      fc.dictionary(fc.stringMatching(/^k[a-z_]{0,3}$/), tie('value'), { noNullPrototype: true }),
    ),
  }));
  holds(
    value,
    fc.constantFrom(' ', '\n', ' /* ) */ ', ' # "\n'),
    fc.constantFrom(';', ',', ' '),
    (written, gap, end) => {
      const print = (item) => {
        if (Array.isArray(item)) return `(${item.map(print).join(`,${gap}`)})`;
        return typeof item === 'object'
          ? `{${Object.entries(item)
              .map(([key, inner]) => `${key}${gap}=${print(inner)}${end}`)
              .join(gap)}}`
          : JSON.stringify(item);
      };
      const plain = ({ value: read }) =>
        read instanceof Map
          ? Object.fromEntries([...read].map(([key, inner]) => [key, plain(inner)]))
          : Array.isArray(read)
            ? read.map(plain)
            : read;
      assert.deepEqual(
        plain(parseLibconfig(tokenise('f', `x = ${print(written)}`, machineWith({}), new Set())).get('x')),
        written,
      );
    },
  );
});

test('arbitrary text gives a configuration or a clear error', () => {
  refusesOnlyWithUsageErrors(
    textOf([
      'destination',
      'actions',
      'action',
      '=',
      '"a"',
      '"',
      '1',
      '(',
      ')',
      '{',
      '}',
      ',',
      '@include',
      '/*',
      '\\',
      '\n',
    ]),
    loadSrd,
  );
  refusesOnlyWithUsageErrors(textOf(['[a]', '[', 'host', 'interval', '=', '1', '"', "'", '#', '\\', '\n']), (text) =>
    load(`[x]\n${text}`),
  );
  holds(
    fc.stringMatching(/^[ !#-[\]-~]*$/),
    (text) => parseIni('f', `[s]\nk = "${text}" ; note`)[0].values.get('k').text === text,
  );
});
