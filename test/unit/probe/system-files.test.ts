import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseNameSettings } from '../../../src/probe/names/system-files.js';
import { holds, textOf } from '../../support/properties.js';

const parse = (files, environment = {}) =>
  parseNameSettings({ hosts: '', resolvConf: '', nsswitch: '', hostname: 'box', ...files }, environment);

test('a query gets timeout × attempts × servers, within the limits of resolv.conf', () => {
  const patience = (resolvConf, environment) => parse({ resolvConf }, environment).patience / 1000;
  assert.equal(patience(''), 10);
  assert.equal(patience('nameserver ::1\r\n# nameserver ::2\r\nnameserver ::3\r\noptions rotate timeout:3\r\n'), 12);
  assert.equal(patience(`${'nameserver ::1\n'.repeat(5)}options timeout:99 attempts:99`), 450);
  assert.equal(patience('options timeout:3', { RES_OPTIONS: 'timeout:1 attempts:1' }), 1);
});

test("the last search line counts, or else the machine's own domain", () => {
  assert.deepEqual(parse({ resolvConf: 'domain a\nsearch B. c . ; d' }).search, ['b', 'c']);
  assert.deepEqual([parse({ hostname: 'box.lan.test' }).search, parse({}).search], [['lan.test'], []]);
});

test('other sources are those besides files and DNS', () => {
  const nsswitch =
    '# hosts: nis\nhosts:  files mdns4_minimal [NOTFOUND=return UNAVAIL=continue] dns myhostname # wins\n';
  assert.deepEqual(parse({ nsswitch }).otherSources, ['mdns4_minimal', 'myhostname']);
});

test('any text gives a usable patience', () => {
  holds(textOf(['options', 'timeout:', 'attempts:', '-1', '0', '7', ' ', '\n', 'nameserver']), (resolvConf) => {
    const { patience } = parse({ resolvConf });
    assert.ok(patience >= 1000 && patience <= 450_000);
  });
});
