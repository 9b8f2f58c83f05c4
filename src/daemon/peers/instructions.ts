import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { hostname, networkInterfaces } from 'node:os';
import { formatAddress, isLoopbackHost, parseNetwork, type Address } from '../../common/address.js';
import { MINUTE, SECOND } from '../../common/duration.js';
import type { StatusSettings } from '../../config/model.js';
import { isWildcard } from '../../heartbeat/listener.js';
import type { Instructions } from '../../web/views/shapes.js';

/** Stands for anywhere on the internet. Nothing is sent there. */
const FAR_AWAY = { 4: '198.51.100.1', 6: '2001:db8::1' };

/** Connecting a UDP socket sends nothing, and has the kernel choose the route. */
async function localAddressTowards(address: Address): Promise<string | undefined> {
  const socket = createSocket(address.family === 4 ? 'udp4' : 'udp6');
  try {
    socket.connect(9, formatAddress(address));
    await once(socket, 'connect');
    return socket.address().address.replace(/%.*/, '');
  } catch {
    return undefined;
  } finally {
    socket.close();
  }
}

/** A link-local pinger must go on using that address. Only it knows the name of its interface. */
function linkLocalHost(usual: string | undefined): string | undefined {
  const links = Object.values(networkInterfaces()).map((addresses = []) => addresses.map(({ address }) => address));
  const candidates = [...(links.find((addresses) => addresses.includes(usual ?? '')) ?? []), ...links.flat()];
  const own = candidates.find((address) => address.startsWith('fe80:'));
  return own && `${own}%eth0`;
}

/** The address at which a peer in that network finds this machine. `listen` are those that alone count, if any. */
export async function hostFor(network: string | undefined, listen: readonly Address[]): Promise<string> {
  const given = parseNetwork(network ?? '0.0.0.0/0');
  const towards = given.prefix === 0 ? parseNetwork(FAR_AWAY[given.family]) : given;
  const local = formatAddress(towards).startsWith('fe80:')
    ? linkLocalHost(await localAddressTowards(parseNetwork(FAR_AWAY[4])))
    : await localAddressTowards(towards);
  const counting = listen.some(isWildcard) ? [] : listen.map(formatAddress);
  if (local !== undefined && (counting.length === 0 || counting.includes(local))) return local;
  return counting.find((it) => it.includes(':') === (towards.family === 6)) ?? counting[0] ?? hostname();
}

export interface Heartbeat {
  readonly host: string;
  readonly token: string | undefined;
  readonly timeout: number;
  readonly status: StatusSettings | undefined;
}

const NEEDS_BEAT = '# Its ping cannot carry a token. Give Status.Listen an address that it can reach, for /beat.';

/** Each command sets a heartbeat up for good, with at least three in a timeout. */
export function instructionsFor({ host, token, timeout, status }: Heartbeat): Instructions {
  const seconds = Math.max(1, Math.min(MINUTE / SECOND, Math.floor(timeout / 3 / SECOND)));
  const perMinute = Math.ceil(60 / seconds);
  const pingArguments = `-i ${seconds} ${token ? `-p ${token} ` : ''}${host}`;
  const tryIt = `ping ${pingArguments}`;
  const unit = `[Service]\\nExecStart=ping -nq -w 300 ${pingArguments.replace('%', '%%%%')}\\nRestart=always\\nRestartSec=2\\n[Install]\\nWantedBy=multi-user.target\\n`;
  // printf and systemd each halve the % of a zone. Root may have no sudo.
  const linux = `S=$(command -v sudo); printf '${unit}' | $S tee /etc/systemd/system/heartbeat.service && $S systemctl enable heartbeat && $S systemctl restart heartbeat`;
  // BusyBox skips a job that it takes to be still running, so each goes to the background. The first starts at once.
  // Its ping gives up when a link flaps, so each beat is a command of its own.
  const cron = (beat: string): string => {
    const job = `for i in $(seq ${perMinute}); do ${beat} & sleep ${seconds}; done &`;
    return `printf '\\n%s\\n' '* * * * * ${job}' >> /etc/crontabs/root && /etc/init.d/cron restart; (trap '' HUP; ${job})`;
  };
  const schedule = (job: string): string =>
    `/system scheduler add name=heartbeat interval=${seconds}s on-event="${job}"`;
  const task = (job: string): string => `schtasks /create /f /tn heartbeat /ru SYSTEM /sc minute /tr "${job}"`;
  if (!token) {
    return {
      host,
      tryIt,
      linux,
      openwrt: cron(`ping -c 1 -W 1 ${host} >/dev/null`),
      mikrotik: schedule(`/ping ${host} count=1`),
      // Its ping has no interval but one second.
      windows: task(`ping -n ${seconds < 60 ? 58 : 2} -w 900 ${host}`),
    };
  }
  if (!status || isLoopbackHost(status.host))
    return { host, tryIt, linux, openwrt: NEEDS_BEAT, mikrotik: NEEDS_BEAT, windows: NEEDS_BEAT };
  const server = ['', '0.0.0.0', '::'].includes(status.host) ? host : status.host;
  const url = `http://${server.includes(':') ? `[${server}]` : server}:${status.port}/beat/${token}`;
  return {
    host,
    tryIt,
    linux,
    openwrt: cron(`wget -q -T 5 -O /dev/null ${url}`),
    mikrotik: schedule(`/tool fetch url=\\"${url}\\" keep-result=no`),
    windows: task(`curl.exe -s -m 5 --rate ${perMinute}/m ${url}?[1-${perMinute}]`),
  };
}
