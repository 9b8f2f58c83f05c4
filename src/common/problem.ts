// What can be wrong with lastseen itself.

/** How a notice names a problem. Its states are never Up or Down, which a consumer would take for a monitor's. */
export interface ProblemWords {
  readonly name: string;
  readonly states: readonly [begun: string, ended: string];
  readonly predicates: readonly [begun: string, ended: string];
}

/** The problems that are worth a notice if they last. */
export const ANNOUNCED = {
  judging: {
    name: 'lastseen',
    states: ['Cannot Judge', 'Listening'],
    predicates: ['cannot judge its peers', 'can judge its peers again'],
  },
  store: {
    name: "lastseen's store",
    states: ['Cannot Store', 'Storing'],
    predicates: ['cannot be written', 'can be written again'],
  },
  'set-aside': {
    name: "lastseen's earlier store",
    states: ['Set Aside', 'Replaced'],
    predicates: ['was corrupt, and has been set aside', 'needs no more attention'],
  },
  delivery: {
    name: "lastseen's delivery",
    states: ['Cannot Deliver', 'Delivering'],
    predicates: ['keeps failing for a webhook', 'no longer fails for a webhook'],
  },
  names: {
    name: "lastseen's resolver",
    states: ['Cannot Resolve', 'Resolving'],
    predicates: ['cannot look up names', 'can look up names again'],
  },
  probes: {
    name: "lastseen's prober",
    states: ['Cannot Probe', 'Probing'],
    predicates: ['cannot send probes', 'can send probes again'],
  },
  'status-port': {
    name: "lastseen's status port",
    states: ['Cannot Serve', 'Serving'],
    predicates: ['cannot be opened', 'is no longer a problem'],
  },
  pings: {
    name: "lastseen's listener",
    states: ['Cannot See Pings', 'Seeing Pings'],
    predicates: ['cannot see pings', 'is no longer a problem'],
  },
  cluster: {
    name: "lastseen's cluster",
    states: ['Degraded', 'Connected'],
    predicates: ['is degraded, since a node cannot use the database', 'is no longer degraded'],
  },
  way: {
    name: "lastseen's node",
    states: ['Cannot Reach', 'Reaching'],
    predicates: ['cannot reach a parent that other nodes reach', 'reaches its parents again'],
  },
  configuration: {
    name: "lastseen's configuration file",
    states: ['Has Mistakes', 'Corrected'],
    predicates: ['has a mistake that may cost alerts', 'has been corrected'],
  },
  unwatched: {
    name: "lastseen's added peers",
    states: ['Not Watched', 'Watched'],
    predicates: ['are not all watched', 'are all watched again'],
  },
  exported: {
    name: "lastseen's exported peers",
    states: ['In Some Files', 'In All Files'],
    predicates: ['are missing from the file of a node that watches them', 'are no longer missing from a file'],
  },
  discovery: {
    name: "lastseen's discovery",
    states: ['At Limit', 'Below Limit'],
    predicates: ['has reached its limit, so new devices are not watched', 'has room again'],
  },
  namesakes: {
    name: "lastseen's configuration",
    states: ['Ambiguous', 'Unambiguous'],
    predicates: ['may cause wrong or missing alerts, since one name stands for two machines', 'is no longer a problem'],
  },
} as const satisfies Record<string, ProblemWords>;

export type AnnouncedKind = keyof typeof ANNOUNCED;

const ONLY_LISTED = ['never-heard', 'flood'] as const;

export type ProblemKind = AnnouncedKind | (typeof ONLY_LISTED)[number];

export const PROBLEM_KINDS: readonly ProblemKind[] = [...(Object.keys(ANNOUNCED) as AnnouncedKind[]), ...ONLY_LISTED];

/** Something that is wrong now. `cause` and `remedy` are whole sentences, and hold no secret. */
export interface Problem {
  readonly kind: ProblemKind;
  /** Tells several of one kind apart: for `delivery`, the receiver's key; for another node's problem, that node. */
  readonly subject?: string | undefined;
  readonly cause: string;
  readonly remedy: string;
  /** It costs no alert as things stand, so it is listed without a notice. */
  readonly isMinor?: boolean;
  /** The positions of the monitors that it keeps from being judged. */
  readonly unjudged?: readonly number[];
}

export function describeProblem({ cause, remedy }: Problem): string {
  return `${cause} ${remedy}`;
}

export function isAnnounced(kind: ProblemKind): kind is AnnouncedKind {
  return kind in ANNOUNCED;
}

const KINDS_BY_NAME = new Map<string, AnnouncedKind>(
  PROBLEM_KINDS.filter(isAnnounced).map((kind) => [ANNOUNCED[kind].name, kind]),
);

/** The problem that a notice of the kind `daemon` with this name is about. */
export function problemNamed(name: string): AnnouncedKind {
  return KINDS_BY_NAME.get(name) ?? 'judging';
}
