import { DAY, MINUTE, SECOND } from '../common/duration.js';
import { isAnnounced, type Problem } from '../common/problem.js';
import { count, someOf } from '../common/text.js';
import type { Config } from '../config/model.js';
import type { Evidence } from '../monitor/evidence.js';
import type { GapCause, Listening } from '../monitor/listening.js';
import type { Fleet, OwnName } from '../monitor/monitor.js';
import type { Receivers } from '../notify/receivers.js';
import type { Sender } from '../notify/sender.js';
import type { SetAside } from '../store/disk.js';
import type { Store } from '../store/store.js';
import type { Clock } from '../system/clock.js';
import type { Log } from '../system/log.js';
import type { Cycles } from './cycles.js';
import { Problems, type ListedProblem, type ProblemName } from './problems.js';
import { countUnjudged } from './unjudged.js';

/** A receiver that has failed for this long cannot be counted on. */
const FAILING_AFTER = 10 * SECOND;

const MANY_FREEZES = 5;

const BLIND: Readonly<Record<GapCause, Problem>> = {
  drops: {
    kind: 'judging',
    cause: 'The kernel is dropping packets, so no peer is marked Down.',
    remedy: 'Limit ICMP in the firewall, check this machine\'s load, and run "lastseen doctor".',
  },
  freeze: {
    kind: 'judging',
    cause: 'lastseen keeps being frozen or starved of CPU, so outages are found late or not at all.',
    remedy: "Check this machine's load, its swapping and the service's CPU limit.",
  },
};

interface HealthParts {
  readonly clock: Clock;
  readonly log: Log;
  readonly cycles: Cycles;
  readonly store: Store;
  readonly fleet: Fleet;
  readonly receivers: Receivers;
  readonly evidence: Pick<Evidence, 'heardAt'>;
  /** A cluster's pipeline, whose other troubles are the node's to tell. */
  readonly isOnlyDelivering: boolean;
  config(): Config;
  /** The problems of the parts outside the pipeline. */
  findOutside(): Problem[];
  report(name: OwnName, isWell: boolean, detail: string | undefined): void;
}

function judgingProblem(listening: Listening, now: number): Problem | undefined {
  if (listening.blindness) return BLIND[listening.blindness];
  if (listening.isDropping(now)) return { ...BLIND.drops, isMinor: true };
  const freezes = listening.freezesSince(now - MINUTE);
  if (freezes < MANY_FREEZES) return undefined;
  const cause = `lastseen has been frozen or starved of CPU ${freezes} times in a minute, which delays alerts.`;
  return { ...BLIND.freeze, cause, isMinor: true };
}

export function storeProblem({ failure }: Store): Problem | undefined {
  if (failure === undefined) return undefined;
  const cause = `The store cannot be written (${failure}), so alerts go on from memory.`;
  return {
    kind: 'store',
    cause,
    remedy: /full/.test(failure) ? 'Free some disk space.' : 'Check the disk, and then restart lastseen.',
  };
}

function setAsideProblem({ path, damage }: SetAside): Problem {
  return {
    kind: 'set-aside',
    cause: `The store was corrupt (${damage}), and its history, silences, added peers and open incidents are lost.`,
    remedy: `Close those incidents by hand, check the disk, and then move or delete ${path}.`,
  };
}

function deliveryProblem({ webhook, queue, record }: Sender): Problem | undefined {
  const [refused] = queue.refused;
  const why = record.trouble ?? refused?.refusal?.cause;
  if (why === undefined) return undefined;
  return {
    kind: 'delivery',
    subject: webhook.key,
    cause: `The receiver of ${webhook.label} ${refused ? 'refuses events' : 'fails'} (${why}), with ${queue.size} waiting.`,
    remedy: 'Check it with "lastseen test-webhook".',
  };
}

/** How lastseen itself is doing: whether it can judge and deliver, and what is wrong. */
export class Health {
  readonly #parts: HealthParts;
  readonly #problems: Problems;
  readonly #madeAt: number;
  #areMostUnjudged = false;
  readonly #lastSetAside: (SetAside & { readonly at: number }) | undefined;

  constructor(parts: HealthParts) {
    const { store, clock } = (this.#parts = parts);
    this.#madeAt = clock.now();
    if (store.disk.setAside) store.putJson('set-aside', { ...store.disk.setAside, at: clock.now() }, true);
    this.#lastSetAside = store.getJson('set-aside') as (SetAside & { at: number }) | undefined;
    this.#problems = new Problems({
      log: parts.log,
      fleet: parts.fleet,
      find: () => this.#find(),
      report: (name, isWell, detail) => parts.report(name, isWell, detail),
      describeEnd: (kind, subject) =>
        kind === 'delivery' ? this.#describeReceiver(subject) : `on the node ${subject}`,
    });
  }

  get canJudge(): boolean {
    const { cycles } = this.#parts;
    if (!cycles.isListening || cycles.listening.blindness !== undefined || this.#areMostUnjudged) return false;
    // A restart forgets the lapses, but not what was announced.
    return !this.#problems.isOpen({ kind: 'judging' });
  }

  /** Whether every monitor that has webhooks has one that works. */
  get canDeliver(): boolean {
    const { receivers, fleet } = this.#parts;
    const failing = new Set(receivers.configured.filter(this.#isFailing).map(({ webhook }) => webhook.key));
    return failing.size === 0 || fleet.routes.every((route) => route.some(({ key }) => !failing.has(key)));
  }

  get hasWorkingWebhook(): boolean {
    return !this.#parts.receivers.configured.every(this.#isFailing);
  }

  get problems(): ListedProblem[] {
    const { clock, isOnlyDelivering } = this.#parts;
    return [...this.#problems.list(clock.now()), ...(isOnlyDelivering ? [] : this.#neverHeard())];
  }

  get worthANotice(): Problem[] {
    return this.#problems.list(this.#parts.clock.now()).filter(({ kind, isMinor }) => isAnnounced(kind) && !isMinor);
  }

  get open(): ProblemName[] {
    return this.#problems.open;
  }

  isOpen(problem: ProblemName): boolean {
    return this.#problems.isOpen(problem);
  }

  review(now: number): void {
    const { listening, patience } = this.#parts.cycles;
    const isListeningAgain = now - listening.unbrokenSince >= patience;
    this.#problems.review(now, Math.max(listening.startedAt, this.#madeAt), isListeningAgain ? ['judging'] : []);
  }

  readonly #isFailing = ({ record: { failingSince }, webhook }: Sender): boolean =>
    failingSince !== undefined &&
    (this.#parts.clock.now() - failingSince >= FAILING_AFTER ||
      this.isOpen({ kind: 'delivery', subject: webhook.key }));

  #find(): Problem[] {
    const { cycles, store, receivers, clock } = this.#parts;
    const deliveries = receivers.configured.flatMap((sender) => deliveryProblem(sender) ?? []);
    if (this.#parts.isOnlyDelivering) return [...deliveries, ...this.#parts.findOutside()];
    const setAside = this.#setAside();
    return [
      judgingProblem(cycles.listening, clock.now()),
      storeProblem(store),
      setAside && setAsideProblem(setAside),
      ...deliveries,
      ...this.#findOutside(),
    ].filter((problem) => problem !== undefined);
  }

  /** Says how far each reaches through `Depends`, and notes how far they do together. */
  #findOutside(): Problem[] {
    const problems = this.#parts.findOutside();
    const { monitors } = this.#parts.fleet;
    const { order } = this.#parts.config();
    const all = problems.flatMap(({ unjudged = [] }) => unjudged);
    this.#areMostUnjudged = countUnjudged(all, monitors, order) > monitors.length / 2;
    return problems.map(({ unjudged = [], ...problem }) => {
      const behind = countUnjudged(unjudged, monitors, order) - unjudged.length;
      if (behind === 0) return problem;
      return {
        ...problem,
        cause: `${problem.cause} So ${count(behind, 'dependent monitor is', 'dependent monitors are')} not judged either.`,
      };
    });
  }

  /** It lasts for a day, or until someone has dealt with the file. */
  #setAside(): SetAside | undefined {
    const { store, clock } = this.#parts;
    const last = this.#lastSetAside;
    return last && clock.now() - last.at < DAY && store.disk.has(last.path) ? last : undefined;
  }

  /** It takes a walk through all peers, so it is found only when someone asks. */
  #neverHeard(): ListedProblem[] {
    const { fleet, evidence, cycles } = this.#parts;
    const names: string[] = [];
    // In a cluster, one that is Unknown may be pinging a node that is away.
    for (const { spec, index, isCovered, blockedBy } of fleet.monitors)
      if (evidence.heardAt(index) === -Infinity && spec.kind === 'peer' && (!isCovered || blockedBy))
        names.push(spec.name);
    if (names.length === 0) return [];
    const cause = `${count(names.length, 'peer has', 'peers have')} never been heard: ${someOf(names)}.`;
    const remedy = 'Check that each pings this machine, and that its Network has the address that its pings come from.';
    return [{ kind: 'never-heard', cause, remedy, since: cycles.listening.startedAt }];
  }

  #describeReceiver(key: string): string {
    const sender = this.#parts.receivers.configured.find(({ webhook }) => webhook.key === key);
    return sender ? `${sender.webhook.label} accepts events again` : 'that webhook was changed or removed';
  }
}
