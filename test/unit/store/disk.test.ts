import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { holdBreath } from '../../../src/common/lists.js';
import { diskAt } from '../../../src/store/disk.js';

test('the reserve has the size asked for, is emptied when freed, and is taken back for the next stop', (context) => {
  const directory = mkdtempSync(join(tmpdir(), 'reserve-'));
  context.after(() => rmSync(directory, { recursive: true }));
  const disk = diskAt(directory);
  const steps = [
    () => disk.keepReserve(300_000, holdBreath),
    () => disk.keepReserve(200_000, holdBreath),
    () => disk.freeReserve(),
    () => disk.reclaimReserve(),
  ];
  const sizes = steps.map((step) => (step(), statSync(join(directory, 'reserve')).size));
  assert.deepEqual(sizes, [300_000, 200_000, 0, 200_000]);
});
