import { existsSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseAddress, type Family } from '../../common/address.js';
import { codeOf, messageOf } from '../../common/errors.js';
import type { Config } from '../../config/model.js';
import { ECHO_REQUEST, writeEchoHeader } from '../../icmp/codec.js';
import { chooseEngine, loadEngine } from '../../icmp/engines.js';
import { WANTED_BUFFER } from '../../icmp/kernel-options.js';
import type { EngineName, Packet } from '../../icmp/socket.js';
import { howToGetRawSockets } from '../../system/installation.js';
import { hasCapability } from '../../system/privileges.js';
import { failure, ok, warning, type Finding } from './finding.js';
import { UNIT_PATH } from './unit.js';

/** An echo request with any code but 0 is none. */
const NOT_A_HEARTBEAT = 1;

function needsRawSockets({ monitors, status, discoveries }: Config): boolean {
  if (discoveries.length > 0 || monitors.length === 0) return true;
  return monitors.some((spec) =>
    spec.kind === 'peer'
      ? spec.token === undefined || !status
      : spec.kind === 'target' && spec.probe.protocol === 'icmp',
  );
}

export function checkCapability(config: Config | undefined): Finding {
  if (hasCapability('CAP_NET_RAW')) return ok('This process has CAP_NET_RAW.');
  if (config && !needsRawSockets(config)) {
    return config.monitors.some(({ kind }) => kind === 'peer')
      ? warning(`Without CAP_NET_RAW, peers are heard only through /beat. ${howToGetRawSockets()}`)
      : ok('This configuration needs no CAP_NET_RAW.');
  }
  if (!hasCapability('CAP_NET_RAW', 'Bnd')) {
    return failure(
      'CAP_NET_RAW is outside the bounding set, as in a container without NET_RAW.\nStart the container with --cap-add NET_RAW; in Kubernetes, add NET_RAW to securityContext.capabilities.',
    );
  }
  if (existsSync(UNIT_PATH))
    return warning(
      'This shell lacks CAP_NET_RAW, which the service gets from systemd. Run doctor with sudo to check the rest.',
    );
  return failure(`This process lacks CAP_NET_RAW. ${howToGetRawSockets()}`);
}

export function checkEngine(name: EngineName): Finding {
  try {
    loadEngine(name);
    return ok('It loads.');
  } catch (error) {
    return warning(`${messageOf(error)} One engine is enough.`);
  }
}

/** Sends one real ping, marked so that a running daemon does not take it for a heartbeat. */
export async function checkLoopback(family: Family): Promise<Finding> {
  const problem = family === 4 ? failure : warning;
  const noIpv6 = warning(
    'This machine has no IPv6 on loopback, so IPv6 peers may not be heard. If you have any, set net.ipv6.conf.all.disable_ipv6=0.',
  );
  const key = (Math.random() * 2 ** 31) | 0;
  let isReceived = false;
  const onPacket = ({ view, start }: Packet): void => void (isReceived ||= view.getInt32(start + 4) === key);
  let socket;
  try {
    socket = chooseEngine('auto').engine.open({ family, types: [ECHO_REQUEST[family]], route: {}, onPacket });
    const write = (view: DataView, offset: number): number => {
      writeEchoHeader(view, offset, 8, family, key, NOT_A_HEARTBEAT);
      return 8;
    };
    const message = { address: parseAddress(family === 4 ? '127.0.0.1' : '::1'), write, sentAt: 0, error: undefined };
    if (socket.isUnprivileged) return warning('Not tried, for lack of CAP_NET_RAW.');
    socket.send([message]);
    if (message.error === 'EPERM')
      return problem('The firewall forbids sending a ping to loopback. Allow ICMP echo requests.');
    if (message.error) return family === 6 ? noIpv6 : failure('Loopback is down. Run: ip link set lo up');
    for (let tries = 0; tries < 50 && !isReceived; tries++) await sleep(20);
    return isReceived
      ? ok('A ping to loopback was received.')
      : problem(
          'A ping to loopback was not received, so a firewall drops echo requests. Allow them in its input chain.',
        );
  } catch (error) {
    if (codeOf(error) === 'EAFNOSUPPORT') return noIpv6;
    return codeOf(error) === 'EPERM' || codeOf(error) === 'EACCES'
      ? warning('Not tried, for lack of CAP_NET_RAW.')
      : problem(messageOf(error));
  } finally {
    socket?.close();
  }
}

export function checkReceiveBuffer(config: Config | undefined): Finding {
  const path = '/proc/sys/net/core/rmem_max';
  if (!existsSync(path)) return ok("The limit is the host's, and cannot be read from this container.");
  const limit = Number(readFileSync(path, 'utf8'));
  // The kernel doubles the limit, and charges about a kilobyte for each ping.
  const pings = Math.floor((2 * Math.min(limit, WANTED_BUFFER)) / 1024);
  const text = `net.core.rmem_max is ${limit}, which holds a burst of about ${pings} pings.`;
  if (pings >= Math.min(config?.monitors.length ?? 0, 8192)) return ok(text);
  return warning(
    `${text} Raise it, and restart lastseen:\necho net.core.rmem_max=${WANTED_BUFFER} | sudo tee /etc/sysctl.d/60-lastseen.conf && sudo sysctl --system`,
  );
}
