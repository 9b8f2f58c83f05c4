import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { EditedFile } from '../../../src/cli/edited-file.js';

function directoryFor(t) {
  const directory = mkdtempSync(join(tmpdir(), 'lastseen-test-'));
  t.after(() => rmSync(directory, { recursive: true }));
  return (name) => join(directory, name);
}

test('a file keeps its mode, its line ends and a link to it', (t) => {
  const path = directoryFor(t);
  writeFileSync(path('a.csv'), 'a\r\n', { mode: 0o640 });
  symlinkSync(path('a.csv'), path('link.csv'));
  const file = new EditedFile(path('link.csv'));
  file.save(`${file.text}b\n`);
  assert.deepEqual([readFileSync(path('a.csv'), 'utf8'), statSync(path('a.csv')).mode & 0o777], ['a\r\nb\r\n', 0o640]);
});

test('a file in an unknown encoding is refused, and so is one that cannot be written', (t) => {
  const path = directoryFor(t);
  writeFileSync(path('old.csv'), Buffer.of(0xcc, 0xe0));
  assert.throws(() => new EditedFile(path('old.csv')), /not UTF-8/);
  symlinkSync(path('gone.csv'), path('link.csv'));
  assert.throws(() => new EditedFile(path('link.csv')), /link to a file that is missing/);
  const file = new EditedFile(path('a.csv'));
  mkdirSync(path('a.csv'));
  assert.throws(() => file.save('a'), /cannot be written/);
});
