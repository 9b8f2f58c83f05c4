import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE, parseDuration } from '../../common/duration.js';
import { singleLine } from '../../common/text.js';
import { LONGEST_SET_UP } from '../../config/peer-order.js';
import type { AddedPeer, StatusView } from '../../web/views/shapes.js';
import { ask, type ControlFlags } from '../control.js';
import { print, printError, printJson } from '../output.js';

interface Flags extends ControlFlags {
  readonly token?: boolean;
  readonly tag?: string[];
  readonly peerTimeout?: string;
  readonly wait?: string;
}

const ASK_EVERY = 500;

function printCommands({ name, commands }: AddedPeer): void {
  const systems = [
    ['To try it, on Linux (it is reported when this stops)', commands.tryIt],
    ['For good, on Linux', commands.linux],
    ['OpenWrt', commands.openwrt],
    ['MikroTik', commands.mikrotik],
    ["Windows, in an administrator's command prompt", commands.windows],
  ];
  print(
    `Added ${singleLine(name)}. Run one of these on it. If it reaches this machine otherwise, replace ${commands.host}.`,
  );
  for (const [system, command] of systems) print(`\n${system}:\n  ${command}`);
}

/** Says whether it came. */
async function awaitFirstPing(flags: Flags, name: string, patience: number): Promise<boolean> {
  const [startedAt, say] = [performance.now(), flags.json ? printError : print];
  const strangers = new Set<string>();
  say('\nWaiting for its first ping. It stays added if you press Ctrl-C.');
  for (let addedAt: string | undefined; performance.now() - startedAt < patience; await sleep(ASK_EVERY)) {
    const status = await ask<StatusView>(flags, 'GET', `/api/v1/status?name=${encodeURIComponent(name)}`);
    const since = Date.parse((addedAt ??= status.now));
    const isNew = ({ lastSeen }: { lastSeen: string | null }): boolean => Date.parse(lastSeen ?? '') >= since;
    const heard = status.monitors.find(isNew);
    if (heard) say(`Its first ping has arrived, from ${heard.source}.`);
    if (heard) return true;
    for (const { source } of status.unknownSources.filter((it) => isNew(it) && !strangers.has(it.source))) {
      strangers.add(source);
      const advice = flags.token ? 'it has yet to send the token' : 'remove it and add it with that address';
      say(`A ping from ${source} matches no peer. If that is the one, ${advice}.`);
    }
  }
  say('No ping has come yet. "lastseen status" will show it.');
  return false;
}

export async function run(flags: Flags, [name = '', ...network]: string[]): Promise<number> {
  const { token, tag: tags, peerTimeout, wait } = flags;
  const usualPatience = process.stdout.isTTY && !flags.json ? 10 * MINUTE : 0;
  const patience = wait === undefined ? usualPatience : parseDuration(wait);
  const setUpTime = patience > 0 ? `${Math.round(Math.min(patience, LONGEST_SET_UP))}ms` : undefined;
  const order = { name, network, token, tags, peerTimeout, setUpTime };
  const added = await ask<AddedPeer>(flags, 'POST', '/api/v1/monitors', order);
  for (const warning of added.warnings) printError(`warning: ${warning}`);
  (flags.json ? printJson : printCommands)(added);
  return patience === 0 || (await awaitFirstPing(flags, added.name, patience)) ? 0 : 1;
}
