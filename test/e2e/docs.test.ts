import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { schema } from '../../src/config/schema.js';
import { load } from '../support/config.js';
import { blocksOf } from '../support/docs.js';
import { MAIN, ROOT, scenario } from '../support/lab.js';

const PAGES = [
  'README.md',
  ...readdirSync(`${ROOT}/docs`)
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');

test('every configuration in the docs is valid, and draws no warning', () => {
  const variables = new Proxy(
    {},
    {
      get: (_, name) =>
        name.includes('SECRET')
          ? 'whsec_c2VjcmV0'
          : name.includes('URL')
            ? 'https://example.org/'
            : '0123456789abcdef'.repeat(2),
    },
  );
  const toWhole = (block) =>
    block.startsWith('"Webhook"') ? `{${block}, "Peers": [{"Name": "a", "Network": "::1"}]}` : block;
  const configs = PAGES.flatMap((page) => blocksOf(page, 'jsonc')).map(toWhole);
  assert.ok(configs.length > 10);
  const files = { '/etc/services': 'ssh 22/tcp', '/etc/sites/a.csv': blocksOf('docs/fleets.md', 'csv')[0] };
  for (const config of configs) {
    const { warnings, config: model } = load(config, { variables, files });
    assert.deepEqual(warnings, [], config);
    assert.ok(model.status?.requiresToken ?? true, config);
  }
});

test('every key is documented, and every link leads somewhere', () => {
  const keysOf = ({ properties = {}, items }) => [
    ...Object.entries(properties).flatMap(([key, node]) => [key, ...keysOf(node)]),
    ...(items ? keysOf(items) : []),
  ];
  const all = PAGES.map(textOf).join('');
  assert.deepEqual(
    [...new Set(keysOf(schema))].filter((key) => !all.includes(`\`${key}\``)),
    [],
  );
  for (const page of PAGES) {
    for (const [, link] of textOf(page).matchAll(/\]\(([^)#:]+)(#[^)]*)?\)/g))
      assert.ok(existsSync(join(ROOT, dirname(page), link)), `${page}: ${link}`);
  }
});

scenario("the ping command's examples run, and its output has the documented fields", {}, async (lab) => {
  await lab.receiver({ port: 8080 });
  const commands = blocksOf('docs/ping.md', 'sh').join('').trim().split('\n');
  assert.ok(commands.length >= 5);
  for (const command of commands)
    lab.sh(`lastseen() { '${process.execPath}' '${MAIN}' "$@"; }\n${command}`.replace(/.*--url.*/, ':'));
  assert.equal(
    (
      await lab.run(
        commands
          .find((command) => command.includes('--url'))
          .replace(/ *#.*/, '')
          .split(' ')
          .slice(1),
      )
    ).code,
    0,
  );
  const [real, documented] = [
    (await lab.run(['ping', '--json', '-c', '1', '::1'])).stdout,
    blocksOf('docs/ping.md', 'json')[0],
  ].map((text) => JSON.parse(text));
  assert.deepEqual([documented, documented.targets[0]].map(Object.keys), [real, real.targets[0]].map(Object.keys));
});

scenario("the library's examples print what they say, and importing it starts nothing", {}, async (lab) => {
  mkdirSync(lab.path('node_modules'));
  symlinkSync(ROOT, lab.path('node_modules/lastseen'));
  const more = [
    "await import('lastseen');\nconsole.log(process.getActiveResourcesInfo().filter((kind) => !/Req|Pipe/.test(kind)).length); // 0",
    `import { Pinger, sweep } from 'lastseen';
     import { once } from 'node:events';
     import { execSync } from 'node:child_process';
     const stop = new AbortController();
     try { for await (const _ of sweep('127.0.0.0/8', { signal: stop.signal })) stop.abort(); } catch (error) { console.log(error.name); } // AbortError
     const pinger = new Pinger({ interval: 50, timeout: 200 }).add('192.0.2.1');
     console.log((await once(pinger, 'failure'))[0].error.reason); // no-route
     const stray = once(pinger, 'stray');
     execSync('ping -c 1 127.0.0.7; echo 1 > /proc/sys/net/ipv4/icmp_echo_ignore_all');
     console.log((await stray)[0].source, (await once(pinger.add('127.0.0.1'), 'timeout'))[0].host); // 127.0.0.7 127.0.0.1
     pinger.close();`,
  ];
  const examples = blocksOf('docs/library.md', 'js');
  assert.equal(examples.length, 3);
  for (const example of [...examples, ...more]) {
    const expected = [...example.matchAll(/console\.log.*\/\/ (.*)/g)].map(([, line]) => `${line}\n`).join('');
    assert.deepEqual(await lab.spawn([process.execPath, lab.write('example.mjs', example)]).finish(), {
      code: 0,
      stdout: expected,
      stderr: '',
    });
  }
});
