import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { instructionsFor } from '../../../src/daemon/peers/instructions.js';

const status = { host: '0.0.0.0', port: 8080 };

test("OpenWrt's job never keeps cron waiting, and has its first run at once", () => {
  for (const token of [undefined, 'a'.repeat(32)]) {
    const { openwrt } = instructionsFor({ host: '127.0.0.1', token, timeout: 30_000, status });
    assert.match(openwrt, / '\* \* \* \* \* (.* &)' >> .*; \(trap '' HUP; \1\)$/);
    execFileSync('sh', ['-n', '-c', openwrt]);
  }
});

test('the zone of an address reaches systemd as one %', () => {
  const { linux } = instructionsFor({ host: 'fe80::1%eth0', token: undefined, timeout: 30_000, status });
  const unit = execFileSync('sh', ['-c', linux.match(/printf '.*?'/)[0]], { encoding: 'utf8' });
  assert.match(unit, /^ExecStart=ping .* fe80::1%%eth0$/m);
});
