import assert from 'node:assert/strict';
import { readdirSync, readFileSync, truncateSync } from 'node:fs';
import { ROOT, scenario } from '../support/lab.js';

const FIXTURES = `${ROOT}/test/fixtures/invalid`;

// Each fixture ends with comments that give the start of each line that it must print.
for (const name of readdirSync(FIXTURES)) {
  scenario(`${name} exits 2 with its message`, { isolated: false }, async (lab) => {
    const expected = [...readFileSync(`${FIXTURES}/${name}`, 'utf8').matchAll(/^(?:\/\/|#) => (.*)/gm)].map(
      ([, line]) => `${name}:${line}`,
    );
    const { code, stderr } = await lab.run(['check', '-config', name], { cwd: FIXTURES });
    assert.equal(code, 2);
    assert.deepEqual(
      stderr
        .trim()
        .split('\n')
        .map((line, index) => line.slice(0, expected[index]?.length)),
      expected,
    );
  });
}

scenario('a missing, empty, binary or huge file exits 2, from run as from check', {}, async (lab) => {
  truncateSync(lab.write('huge', ''), 2 ** 33);
  const files = {
    missing: /does not exist/,
    [lab.write('empty', ' \n')]: /is empty/,
    [lab.write('zip', 'PK\x03\x04\0\0\0')]: /not a text file/,
    huge: /limit of 256 MB/,
  };
  for (const [file, message] of Object.entries(files)) {
    const { code, stderr } = await lab.run(['--config', file]);
    assert.equal(code, 2);
    assert.match(stderr, message);
  }
});
