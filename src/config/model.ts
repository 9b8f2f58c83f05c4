import type { Address, Network } from '../common/address.js';
import type { NetworkList } from './network-list.js';

// The validated configuration. Durations are milliseconds, and every default is filled in.

export type LogLevel = 'debug' | 'info' | 'warn' | 'error' | 'silent';
export type WebhookFormat =
  | 'json'
  | 'slack'
  | 'discord'
  | 'teams'
  | 'ntfy'
  | 'pagerduty'
  | 'alertmanager'
  | 'email'
  | 'telegram'
  | 'pushover'
  | 'gotify'
  | 'google-chat'
  | 'matrix'
  | 'template';
export type BodyType = 'json' | 'form' | 'xml' | 'text';
export type Protocol = 'icmp' | 'tcp' | 'udp' | 'http';
export type FamilyChoice = 'any' | '4' | '6' | 'prefer4' | 'prefer6';
export type RunIf = 'down' | 'down-new' | 'up' | 'up-new' | 'always';

export interface MailAddresses {
  readonly from: string;
  readonly to: string;
}

export interface Template {
  readonly method: string;
  /** With its placeholders, and its secrets as they were written. */
  readonly body: string | undefined;
  readonly type: BodyType;
  /** The value of each `${…}` in the body. */
  readonly secrets: Readonly<Record<string, string>>;
  readonly datetimeFormat: string;
}

export interface Webhook {
  /** Identifies the receiver in the store without revealing its URL. */
  readonly key: string;
  /** Likewise, but the same for webhooks that differ only in credentials, headers, `From` or `Mention`. */
  readonly destination: string;
  /** Stands in for `inboxOf` where a cluster has taken the URL out. */
  readonly inbox?: string | undefined;
  /** Names the receiver in logs and pages without revealing its URL. */
  readonly label: string;
  readonly url: string;
  readonly format: WebhookFormat;
  readonly headers: Readonly<Record<string, string>>;
  /** As they were written. */
  readonly headerNames?: readonly string[] | undefined;
  readonly secret: Uint8Array | undefined;
  readonly mention: string | undefined;
  readonly routingKey: string | undefined;
  readonly timeout?: number | undefined;
  readonly ca?: string | undefined;
  readonly verifyTls?: boolean | undefined;
  readonly addresses?: MailAddresses | undefined;
  readonly template?: Template | undefined;
}

interface Trigger {
  /** Identifies the action among its monitor's, whatever their order. */
  readonly key: string;
  readonly runIf: RunIf;
  readonly delay: number;
  readonly cooldown: number;
  readonly timeout: number;
}

export interface CommandAction extends Trigger {
  readonly kind: 'command';
  readonly command: string;
  readonly user: string | undefined;
  readonly isLiteral: boolean;
}

export interface LogAction extends Trigger {
  readonly kind: 'log';
  readonly path: string;
  readonly message: string;
  readonly header: string | undefined;
  readonly user: string | undefined;
}

export interface InfluxAction extends Trigger {
  readonly kind: 'influx';
  readonly origin: string;
  /** For a `Host` with a scheme and no port: the scheme's own port, for when 8086 does not answer. */
  readonly otherOrigin: string | undefined;
  readonly endpoint: string;
  readonly authorization: string | undefined;
  readonly line: string;
  readonly backupPath: string | undefined;
  readonly backupUser: string | undefined;
}

export interface RestartAction extends Trigger {
  readonly kind: 'service-restart';
  readonly unit: string;
}

export interface RebootAction extends Trigger {
  readonly kind: 'reboot';
}

export type Action = CommandAction | LogAction | InfluxAction | RestartAction | RebootAction;

/** The settings that any monitor has. Monitors that override nothing share one object. */
export interface Policy {
  /** A change takes one check more than its threshold. */
  readonly upThreshold: number;
  readonly downThreshold: number;
  readonly initialState: 'up' | 'down' | undefined;
  readonly webhooks: readonly Webhook[];
  /** 0 for never. */
  readonly remind: number;
  readonly flapping: { readonly changes: number; readonly window: number } | undefined;
  readonly actions: readonly Action[];
  readonly tags: readonly string[];
  readonly logLevel: LogLevel | undefined;
  /** Such a monitor has no webhooks, actions or parents, and is no parent or member. */
  readonly isPaused?: true | undefined;
}

interface Named {
  readonly name: string;
  /** What is watched, as text. With the name, it recognises a monitor in an edited file. */
  readonly address: string;
  /** Tells monitors of one kind and name apart; empty where the name is unique. */
  readonly nameSuffix: string;
  readonly policy: Policy;
  /** Positions in `Config.monitors`. */
  readonly parents: readonly number[];
}

export interface PeerSpec extends Named {
  readonly kind: 'peer';
  /** 32 lower-case hexadecimal digits. */
  readonly token: string | undefined;
  readonly interface: string | undefined;
  readonly timeout: number;
  /** For one that is not in the file: the `labelOf` its `StoredPeer`. */
  readonly storedAs?: string | undefined;
  /** For a discovered peer that has been given a name and more addresses: the one that it was known by. */
  readonly formerAddress?: string | undefined;
  readonly origin?: 'added' | 'discovered' | undefined;
  readonly addedAt?: string | undefined;
  readonly setUp?: StoredPeer['setUp'];
}

/** What a peer that is not in the file takes from it. */
export type PeerSettings = Pick<PeerSpec, 'policy' | 'parents' | 'interface' | 'timeout'>;

/** An entry of `Discover`. */
export interface Discovery {
  readonly networks: readonly Network[];
  /** Names the entry in messages. */
  readonly label: string;
  readonly name: string;
  readonly token: string | undefined;
  readonly minPings: number;
  readonly limit: number;
  readonly forgetAfter: number;
  readonly settings: PeerSettings;
  /** Its keys of a peer as they were written, for `lastseen export`. */
  readonly written: object;
}

/** A peer that was added or discovered, or the mark of its removal. */
export interface StoredPeer {
  /** The same on every node. */
  readonly key: string;
  /** Of two nodes' copies, the higher is the newer. */
  readonly version: number;
  readonly isRemoved?: true | undefined;
  readonly networks: readonly string[];
  /** A discovered peer's: the `Name` of its entry then. Two sites with one private network have two. */
  readonly foundAs?: string | undefined;
  /** It was discovered although a peer with a token or an interface had its address, so it is another machine. */
  readonly isBesidePeer?: true | undefined;
  /** An added peer's. */
  readonly name?: string | undefined;
  readonly tokenDigest?: string | undefined;
  readonly tags?: readonly string[] | undefined;
  readonly timeout?: number | undefined;
  /** Where it was discovered before it got its name, or would have been. It keeps the settings of that entry. */
  readonly discoveredAt?: string | undefined;
  /** The timeout that its entry or its node gives it, for when they are gone. It never has a shorter one. */
  readonly givenTimeout?: number | undefined;
  /** The node where it was added, whose `Defaults` it takes. Empty for a single receiver. */
  readonly addedAt?: string | undefined;
  /** The Unix times between which it is not judged before its first ping. */
  readonly setUp?: { readonly since: number; readonly until: number } | undefined;
  /** The node that has its token. Empty for a single receiver. */
  readonly tokenAt?: string | undefined;
  readonly hasLostToken?: true | undefined;
}

/** How to make one attempt. */
export interface ProbeSettings {
  readonly protocol: Protocol;
  readonly port: number;
  readonly timeout: number;
  readonly payload: Uint8Array | undefined;
  readonly size: number | undefined;
  readonly tos: number | undefined;
  readonly ttl: number | undefined;
  readonly source: Address | undefined;
  readonly interface: string | undefined;
  readonly family: FamilyChoice;
  readonly verifySource: boolean;
  readonly url: string | undefined;
  /** As it was written, without what may be a secret. */
  readonly shownUrl?: string | undefined;
  readonly match: string | undefined;
  readonly md5: string | undefined;
  readonly upStatus: readonly (readonly [lowest: number, highest: number])[];
}

/** How attempts add up to a check. */
export interface CheckSettings {
  readonly attempts: number;
  readonly stopsAtFirstReply: boolean;
  readonly interval: number;
  readonly maxLoss: number | undefined;
  readonly maxLatency: number | undefined;
  readonly retests: number;
  readonly retestInterval: number;
  readonly allAddresses: boolean;
}

export interface TargetSpec extends Named {
  readonly kind: 'target';
  readonly destination: string;
  readonly period: number;
  readonly probe: ProbeSettings;
  readonly check: CheckSettings;
}

export interface GroupSpec extends Named {
  readonly kind: 'group';
  readonly members: readonly number[];
  readonly downLimit: number;
  readonly stableFor: number;
}

export type MonitorSpec = PeerSpec | TargetSpec | GroupSpec;

/** With neither names nor tags, it selects every monitor. */
export interface Selector {
  readonly names: readonly string[];
  readonly tags: readonly string[];
  /** In a cluster, these keep a window to its own file's monitors. They hold keys, since two files' groups may share a name. */
  readonly except?: readonly string[] | undefined;
  readonly only?: readonly string[] | undefined;
}

export interface MaintenanceWindow extends Selector {
  readonly name: string;
  /** The days on which it starts; 0 is Sunday. */
  readonly days: readonly number[];
  /** Minutes after midnight. An end at or before the start is on the next day. */
  readonly start: number;
  readonly end: number;
  readonly timeZone: string | undefined;
}

export interface StatusSettings {
  readonly host: string;
  readonly port: number;
  readonly token: string | undefined;
  readonly readToken: string | undefined;
  readonly requiresToken: boolean;
  readonly isPublic: boolean;
  readonly title: string | undefined;
}

export interface ClusterSettings {
  readonly database: string;
  readonly node: string | undefined;
}

export interface Config {
  /** Peers in file order, then targets, then groups, and last the peers in the store. */
  readonly monitors: readonly MonitorSpec[];
  /** Positions in `monitors`, each after its parents and members. */
  readonly order: readonly number[];
  readonly networks: NetworkList;
  readonly discoveries: readonly Discovery[];
  readonly addedPeerSettings: PeerSettings;
  /** Undefined until some peer has been added or discovered. */
  readonly storedPeers?: readonly StoredPeer[] | undefined;
  readonly cycle: number;
  /** Every receiver, once. */
  readonly webhooks: readonly Webhook[];
  /** Only in a cluster. Each list has the keys of several nodes' webhooks for one receiver, which differ as by their tokens. */
  readonly alikeWebhooks?: readonly (readonly string[])[] | undefined;
  /** Whether there is a `Webhook` at the top level. */
  readonly hasGlobalWebhook: boolean;
  /** The policy of lastseen's notices about itself. */
  readonly ownPolicy: Policy;
  readonly maintenance: readonly MaintenanceWindow[];
  readonly status: StatusSettings | undefined;
  readonly cluster: ClusterSettings | undefined;
  readonly deadMansSwitch: { readonly url: string; readonly interval: number } | undefined;
  readonly historyRetention: number;
  readonly datetimeFormat: string;
  readonly logLevel: LogLevel;
  /** Probes a second; 0 for no limit. */
  readonly maxPingRate: number;
}
