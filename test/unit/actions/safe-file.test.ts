import { test } from 'node:test';
import { placeOf } from '../../../src/actions/safe-file.js';
import { holds, textOf } from '../../support/properties.js';

test('a value cannot leave its directory', () => {
  holds(textOf(['.', '/', 'a', '\0', '\n']), (name) =>
    /^\/var\/log\/[^/\n]+\/\.[^/\n]+$/.test(placeOf('/var/log/%name/.%name', { name }).path),
  );
});
