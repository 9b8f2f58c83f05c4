// What the API returns. Times are RFC 3339, and a field that does not apply is null.

export type Settled = 'up' | 'down' | 'unknown';

/** A paused monitor is `unknown`, but is counted apart. */
export type Counted = Settled | 'paused';

export interface Suppression {
  readonly by: 'silence' | 'maintenance' | 'parent';
  readonly reason: string;
  readonly until: string | null;
}

export interface MonitorView {
  readonly id: number;
  readonly name: string;
  readonly kind: string;
  /** As in webhooks, Maybe states included. */
  readonly state: string;
  readonly settled: Settled;
  readonly since: string | null;
  readonly lastSeen: string | null;
  readonly tags: readonly string[];
  readonly paused: boolean;
  /** `file`, `added` or `discovered`. */
  readonly origin: string;
  readonly address: string | null;
  /** An HTTP target's, without its login and query. */
  readonly url: string | null;
  readonly source: string | null;
  readonly latencyMs: number | null;
  readonly lossPercent: number | null;
  readonly detail: string | null;
  readonly flapping: boolean;
  readonly suppressed: Suppression | null;
  readonly statistics: object | null;
  readonly seenBy: readonly string[] | null;
}

export interface SilenceView {
  readonly id: string;
  readonly names: readonly string[];
  readonly tags: readonly string[];
  readonly reason: string;
  readonly until: string;
}

export interface DeliveryView {
  readonly webhook: string;
  readonly waiting: number;
  readonly refused: number;
  readonly oldestWaiting: string | null;
  readonly trouble: string | null;
  readonly latestRefused: readonly { readonly title: string; readonly cause: string }[];
}

export interface ProblemView {
  readonly kind: string;
  readonly cause: string;
  readonly remedy: string;
  readonly since: string | null;
}

export interface NodeView {
  readonly name: string;
  readonly present: boolean;
  readonly self: boolean;
  readonly judge: boolean;
  readonly sameConfig: boolean;
  readonly sees: number;
}

export interface ClusterView {
  readonly connected: boolean;
  readonly nodes: readonly NodeView[];
}

export interface StatusView {
  readonly now: string;
  readonly listening: boolean;
  readonly public: boolean;
  readonly title: string | null;
  readonly counts: Readonly<Record<Counted, number>>;
  /** How many monitors match; `monitors` is one page of them. */
  readonly total: number;
  readonly monitors: readonly MonitorView[];
  readonly tags: readonly string[];
  readonly problems: readonly string[];
  readonly problemDetails: readonly ProblemView[];
  readonly deliveries: readonly DeliveryView[];
  readonly silences: readonly SilenceView[];
  readonly unknownSources: readonly { readonly source: string; readonly lastSeen: string }[];
  readonly cluster: ClusterView | null;
}

/** What to run on a peer. `tryIt` pings until it is stopped, and the others go on for good. */
export type Instructions = Readonly<Record<'host' | 'tryIt' | 'linux' | 'openwrt' | 'mikrotik' | 'windows', string>>;

export interface AddedPeer {
  /** Null while a cluster's judge has yet to learn of it. */
  readonly id: number | null;
  readonly name: string;
  readonly token: string | null;
  readonly commands: Instructions;
  readonly warnings: readonly string[];
}

export interface OutageView {
  readonly start: string;
  /** Null while it lasts. */
  readonly end: string | null;
  /** Without the time in which nothing was listening. */
  readonly downSeconds: number;
}

export interface MonitorHistory {
  readonly id: number;
  readonly name: string;
  readonly kind: string;
  /** Of the time that is known. */
  readonly availabilityPercent: number | null;
  readonly upSeconds: number;
  readonly downSeconds: number;
  readonly unknownSeconds: number;
  readonly outageCount: number;
  readonly outages: readonly OutageView[];
  /** For each of the equal slices asked for: the shares of it that were up and down. */
  readonly timeline: readonly (readonly [up: number, down: number])[];
  /** For one target asked for by id: Unix seconds, mean latency and loss. */
  readonly trend: readonly (readonly [at: number, latencyMs: number | null, lossPercent: number])[];
}

export interface HistoryView {
  readonly from: string;
  readonly to: string;
  readonly total: number;
  readonly monitors: readonly MonitorHistory[];
}
