import type { Problem } from '../common/problem.js';
import { count, someOf } from '../common/text.js';
import type { FailureReason, Miss } from '../probe/attempt.js';
import { NO_AVAHI } from '../probe/names/answer.js';
import type { Resolver } from '../probe/names/resolver.js';

const SERVERS_REMEDY = 'Check the name servers in /etc/resolv.conf.';

export function namesProblem({ troubles, silentServers }: Resolver): Problem[] {
  const [first] = troubles;
  if (!first) {
    if (silentServers.length === 0) return [];
    const cause = `Lookups are slow, since some get no reply from the name server at ${silentServers.join(' or ')}.`;
    return [{ kind: 'names', cause, remedy: SERVERS_REMEDY, isMinor: true }];
  }
  const hosts = [...new Set(troubles.map(({ query }) => query.host))];
  return [
    {
      kind: 'names',
      cause: `The lookup of ${count(hosts.length, 'name')} ${first.why}: ${someOf(hosts)}. Each is probed at its last good address, or else not checked.`,
      remedy: first.why === NO_AVAHI.why ? 'Start avahi-daemon.' : SERVERS_REMEDY,
    },
  ];
}

const CPU_REMEDY = 'Give lastseen more CPU, or allow those targets more time.';
const REMEDIES: Partial<Record<FailureReason, string>> = {
  'no-buffer':
    'If "dmesg" says that the neighbour table overflows, raise its limit as "lastseen doctor" shows. Otherwise lower MaxPingRate, or check the link.',
  latency: CPU_REMEDY,
  timeout: CPU_REMEDY,
};

/** `unmade` has the targets whose latest check this machine spoilt. */
export function probesProblem(unmade: ReadonlyMap<{ readonly spec: { readonly name: string } }, Miss>): Problem[] {
  const [first] = unmade.values();
  if (!first) return [];
  const names = [...unmade.keys()].map(({ spec }) => spec.name);
  return [
    {
      kind: 'probes',
      cause: `Probes fail on this machine (${first.message}), so ${count(names.length, 'target is', 'targets are')} not checked: ${someOf(names)}.`,
      remedy: REMEDIES[first.reason] ?? "Check this machine's firewall, and the service's limit on open files.",
    },
  ];
}
