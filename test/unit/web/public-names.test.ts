import assert from 'node:assert/strict';
import { test } from 'node:test';
import { shownName } from '../../../src/web/views/sources.js';

for (const [name, address, shown] of [
  ['hall2.10.5.0.44', '10.5.0.44', 'hall2.#7'],
  ['h210.5.0.44', '10.5.0.44', 'h2#7'],
  ['site1:fd00:1::5', 'fd00:1::5', 'site1:#7'],
  ['Cabin fd00:2::5: door', 'fd00:2::5', 'Cabin #7: door'],
  ['nas 10.5.0.44', '10.5.0.0/24', 'nas #7'],
  ['Rack 10.5.3.10', '10.5.3.1', 'Rack 10.5.3.10'],
  ['Rack fd00::1a', 'fd00::1', 'Rack fd00::1a'],
  ['firmware 1.2.3.4', '10.5.0.44', 'firmware 1.2.3.4'],
])
  test(`the public sees "${name}" as "${shown}"`, () => {
    assert.equal(shownName({ id: 7, spec: { kind: 'peer', name, address } }, true), shown);
  });
