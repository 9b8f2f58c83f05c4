import type { Problem } from '../common/problem.js';
import { count, someOf } from '../common/text.js';
import type { Miss } from '../probe/attempt.js';
import { NO_AVAHI } from '../probe/names/answer.js';
import type { Resolver } from '../probe/names/resolver.js';

export function namesProblem({ troubled }: Resolver): Problem[] {
  const failures = [...troubled];
  const [first] = failures;
  if (!first) return [];
  const hosts = [...new Set(failures.map(({ host }) => host))];
  return [
    {
      kind: 'names',
      cause: `The lookup of ${count(hosts.length, 'name')} ${first.why}: ${someOf(hosts)}. Each is probed at its last good address, or else not checked.`,
      remedy: first.why === NO_AVAHI.why ? 'Start avahi-daemon.' : 'Check the name servers in /etc/resolv.conf.',
    },
  ];
}

const NO_BUFFER_REMEDY =
  'If "dmesg" says that the neighbour table overflows, raise its limit as "lastseen doctor" shows. Otherwise lower MaxPingRate, or check the link.';

/** `unsent` has the targets whose latest check could not leave this machine. */
export function probesProblem(unsent: ReadonlyMap<{ readonly spec: { readonly name: string } }, Miss>): Problem[] {
  const [first] = unsent.values();
  if (!first) return [];
  const names = [...unsent.keys()].map(({ spec }) => spec.name);
  return [
    {
      kind: 'probes',
      cause: `Probes cannot be sent (${first.message}), so ${count(names.length, 'target is', 'targets are')} not checked: ${someOf(names)}.`,
      remedy:
        first.reason === 'no-buffer'
          ? NO_BUFFER_REMEDY
          : "Check this machine's firewall, and the service's limit on open files.",
    },
  ];
}
