import { SECOND } from '../common/duration.js';
import {
  ANNOUNCED,
  describeProblem,
  isAnnounced,
  problemNamed,
  type Problem,
  type ProblemKind,
} from '../common/problem.js';
import type { Fleet, Monitor, OwnName } from '../monitor/monitor.js';
import type { Log } from '../system/log.js';

/** A problem must last this long for a notice, and be gone this long to end. */
const PATIENCE = 30 * SECOND;
const CALM = 10 * SECOND;
/** Their sources have waited long enough already. */
const PROMPT: readonly ProblemKind[] = ['judging', 'set-aside', 'cluster', 'configuration', 'discovery'];
/** Their sources log them as they happen. */
const SELF_LOGGING: readonly ProblemKind[] = ['judging', 'store', 'set-aside', 'delivery'];

export interface ListedProblem extends Problem {
  readonly since: number;
}

export type ProblemName = Pick<Problem, 'kind' | 'subject'>;

interface Episode {
  problem: Problem;
  /** A problem that turns from minor to major, or back, begins again. */
  readonly since: number;
  seenAt: number;
}

interface ProblemParts {
  readonly log: Log;
  readonly fleet: Fleet;
  /** Everything that is wrong at this moment. */
  find(): Problem[];
  /** Makes the notice, if that is news. */
  report(name: OwnName, isWell: boolean, detail: string | undefined): void;
  /** What to say at the end of a problem with a subject, which its name does not tell. */
  describeEnd(kind: ProblemKind, subject: string): string;
}

function keyFor({ kind, subject = '' }: ProblemName): string {
  return `${kind} ${subject}`;
}

function isOver({ problem, seenAt }: Episode, now: number): boolean {
  return seenAt < now && (PROMPT.includes(problem.kind) || now - seenAt >= CALM);
}

export function problemOf({ spec }: Monitor): ProblemName {
  return { kind: problemNamed(spec.name), subject: spec.nameSuffix.slice(1) || undefined };
}

/**
 * Gives each of lastseen's own problems a beginning and an end. One that lasts is announced as a monitor's outage is,
 * so its notices are stored, ordered and carried through restarts by the same code.
 */
export class Problems {
  readonly #parts: ProblemParts;
  readonly #episodes = new Map<string, Episode>();
  /** Those that this run has announced, or found to go on. */
  readonly #met = new Set<string>();

  constructor(parts: ProblemParts) {
    this.#parts = parts;
  }

  /** What is wrong now, and what has been announced and may yet come back. */
  list(now: number): ListedProblem[] {
    const present = new Map(this.#parts.find().map((problem) => [keyFor(problem), problem]));
    for (const [key, { problem }] of this.#episodes) {
      if (!present.has(key) && this.isOpen(problem)) present.set(key, problem);
    }
    return [...present].map(([key, problem]) => ({ ...problem, since: this.#episodes.get(key)?.since ?? now }));
  }

  /** Their beginnings have been announced, and their ends have not. */
  get open(): ProblemName[] {
    return this.#announced().map(problemOf);
  }

  isOpen(problem: ProblemName): boolean {
    return this.open.some((it) => keyFor(it) === keyFor(problem));
  }

  /** A problem of the last run's ends only once this one has had time to meet it again, unless it is `disproved`. */
  review(now: number, startedAt: number, disproved: readonly ProblemKind[]): void {
    for (const problem of this.#parts.find()) this.#follow(problem, now);
    for (const [key, episode] of this.#episodes) if (isOver(episode, now)) this.#episodes.delete(key);
    for (const monitor of this.#announced()) {
      const { kind, subject } = problemOf(monitor);
      const key = keyFor({ kind, subject });
      const episode = this.#episodes.get(key);
      const goesOn = episode !== undefined && !episode.problem.isMinor;
      const isTooSoonToTell = now - startedAt < PATIENCE && !this.#met.has(key) && !disproved.includes(kind);
      if (goesOn || isTooSoonToTell) continue;
      const { name, nameSuffix } = monitor.spec;
      this.#parts.report({ kind: 'daemon', name, nameSuffix }, true, subject && this.#parts.describeEnd(kind, subject));
    }
  }

  #follow(problem: Problem, now: number): void {
    const { kind, subject, isMinor = false } = problem;
    const known = this.#episodes.get(keyFor(problem));
    // Turning minor is an end like any other, and needs its calm.
    if (isMinor && known && !known.problem.isMinor && !isOver(known, now)) return;
    if (!known && !SELF_LOGGING.includes(kind)) this.#parts.log.warn({ problem: kind }, describeProblem(problem));
    const since = known && Boolean(known.problem.isMinor) === isMinor ? known.since : now;
    this.#episodes.set(keyFor(problem), { problem, since, seenAt: now });

    if (!isAnnounced(kind) || isMinor) return;
    if (!PROMPT.includes(kind) && now - since < PATIENCE && !this.isOpen(problem)) return;
    this.#met.add(keyFor(problem));
    const nameSuffix = subject === undefined ? '' : `#${subject}`;
    this.#parts.report({ kind: 'daemon', name: ANNOUNCED[kind].name, nameSuffix }, false, describeProblem(problem));
  }

  /** Also those that a silence of that name holds back. */
  #announced(): Monitor[] {
    const isUnresolved = ({ spec, standing, told }: Monitor): boolean =>
      spec.kind === 'daemon' && (standing.settled === 'down' || told.incident !== undefined);
    return [...this.#parts.fleet.own.values()].filter(isUnresolved);
  }
}
