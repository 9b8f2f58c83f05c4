import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

export interface Account {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
  readonly home: string;
}

const CAPABILITIES = { CAP_CHOWN: 0, CAP_SETGID: 6, CAP_SETUID: 7, CAP_NET_ADMIN: 12, CAP_NET_RAW: 13 } as const;

/** Effective, bounding or ambient. */
export function capabilitySet(set: 'Eff' | 'Bnd' | 'Amb'): bigint {
  return BigInt(`0x${new RegExp(`Cap${set}:\\s*(\\w+)`).exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? 0}`);
}

export function hasCapability(name: keyof typeof CAPABILITIES, set: 'Eff' | 'Bnd' = 'Eff'): boolean {
  return ((capabilitySet(set) >> BigInt(CAPABILITIES[name])) & 1n) === 1n;
}

/** By name or number, through getent, which also knows LDAP and systemd's users. */
export function findAccount(user: string): Account | undefined {
  const { stdout } = spawnSync('getent', ['passwd', '--', user], {
    encoding: 'utf8',
    timeout: 5000,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const [name, , uid, gid, , home = '/'] = String(stdout).trim().split(':');
  return name && gid !== undefined ? { name, uid: Number(uid), gid: Number(gid), home } : undefined;
}
