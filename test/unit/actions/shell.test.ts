import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { referToVariables } from '../../../src/actions/shell.js';
import { holds, textOf } from '../../support/properties.js';

test('a value stays text wherever it stands in a command', () => {
  const name = `a  'b' "c" $(echo d) \`echo e\` $HOME \\ * ;\n-f`;
  const places = [
    `%name`,
    `"%name"`,
    `'%name'`,
    `"$(printf %s %name)"`,
    `"$(printf %s '%name')"`,
    '"`printf %s %name`"',
    `''%name""`,
    `"$(cat <<END\n%name\nEND\n)"`,
    `%name # it's`,
  ];
  for (const place of places) {
    const command = referToVariables(`: \\' "'" '"' $((1)) # don't\nprintf '[%s]' ${place}`);
    assert.equal(
      execFileSync('/bin/sh', ['-c', command], { env: { LASTSEEN_NAME: name }, encoding: 'utf8' }),
      `[${name}]`,
      place,
    );
  }
  holds(
    textOf(['$(', ')', '"', "'", '\\', '`', '#', ' ', '\n', '<<E', 'E', '%s']),
    (command) => referToVariables(command) === command,
  );
});
