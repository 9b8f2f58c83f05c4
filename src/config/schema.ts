import type { FromSchema } from 'json-schema-to-ts';

// `examples` double as the remedy in error messages.

const text = (description: string, example: string) => ({ type: 'string', description, examples: [example] }) as const;
const name = (description: string, example: string) =>
  ({ ...text(description, example), minLength: 1, maxLength: 1000 }) as const;
const texts = (description: string, example: string) =>
  ({ type: ['string', 'array'], items: name(description, example), description, examples: [[example]] }) as const;
const duration = (description: string, example: string): ReturnType<typeof text> =>
  text(`${description} A duration: ms, s, m, h or d.`, example);
const flag = (description: string) => ({ type: 'boolean', description, examples: [true] }) as const;
const whole = (description: string, minimum: number, maximum: number, example: number) =>
  ({ type: 'integer', description, minimum, maximum, examples: [example] }) as const;
const choice = <const T extends readonly string[]>(description: string, values: T) =>
  ({ description, enum: values }) as const;
const list = <const T>(description: string, items: T) => ({ type: 'array', description, items }) as const;

const webhookKeys = {
  Url: text('Where to send to.', 'https://chat.example.org/hooks/abc'),
  Format: choice('The shape of the body.', [
    'json',
    'slack',
    'discord',
    'teams',
    'ntfy',
    'pagerduty',
    'alertmanager',
    'email',
    'telegram',
    'pushover',
    'gotify',
    'google-chat',
    'matrix',
    'template',
  ]),
  Headers: {
    type: 'object',
    description: 'Extra request headers.',
    additionalProperties: text('A header value.', 'Bearer ${TOKEN}'),
  },
  Secret: text('Signs requests by the Standard Webhooks specification.', '${WEBHOOK_SECRET}'),
  Mention: { ...text('Put before a chat message about an outage.', '<!here>'), maxLength: 200 },
  RoutingKey: text("PagerDuty's integration key.", '${PAGERDUTY_KEY}'),
  Timeout: duration('How long a request may take.', '30s'),
  Ca: text("A file with the certificates to trust, in place of the system's.", 'ca.pem'),
  VerifyTls: flag('Set to false to accept any certificate.'),
  From: name('email: the sender.', 'lastseen@example.org'),
  To: texts('email: the recipients.', 'ops@example.org'),
  Method: choice('template: the HTTP method.', ['POST', 'PUT', 'PATCH', 'GET', 'DELETE']),
  Body: {
    type: ['string', 'object', 'array', 'number', 'boolean'],
    description: 'template: a JSON value or a text, with placeholders.',
    examples: [{ text: '%text' }],
  },
} as const;

const webhook = {
  type: ['string', 'object', 'array'],
  description: 'A URL, an object with a Url, or a list of these.',
  examples: ['https://chat.example.org/hooks/abc'],
  properties: webhookKeys,
  items: { type: ['string', 'object'], properties: webhookKeys },
} as const;

const action = {
  type: 'object',
  required: ['Action'],
  properties: {
    Action: choice('What to do.', ['command', 'log', 'influx', 'service-restart', 'reboot']),
    RunIf: choice('When to do it.', ['down', 'down-new', 'up', 'up-new', 'up-again', 'always']),
    Delay: duration('How long the outage must have lasted.', '5m'),
    Cooldown: duration('The least time between two runs.', '10m'),
    Timeout: duration('How long it may take.', '30s'),
    Cmd: text('command: run by /bin/sh -c.', 'logger %name is %state'),
    Literal: flag('command: leave placeholders as written.'),
    User: name('command: who runs it. log: who owns a new file.', 'nobody'),
    Name: name('service-restart: the systemd unit.', 'wg-quick@wg0.service'),
    Path: name('log: the file.', '/var/log/lastseen/outages.log'),
    Message: text('log: the line.', '%now %name is %state'),
    Header: text('log: the first line of a new file.', 'time,name,state'),
    Host: name('influx: the server, with https:// if it needs TLS.', 'localhost'),
    Port: whole('influx: its port.', 1, 65535, 8086),
    Endpoint: text('influx: the path and query.', '/write?db=network&precision=s'),
    Authorization: text('influx: the Authorization header.', 'Token ${INFLUX_TOKEN}'),
    Linedata: text('influx: one line of line protocol.', 'latency,host=%ip value=%lat_ms %timestamp'),
    BackupPath: name('influx: holds lines while the server is away.', '/var/lib/lastseen/influx.backlog'),
    BackupUsername: name('influx: who owns a new backup file.', 'nobody'),
  },
} as const;

const inheritedKeys = {
  UpThreshold: whole('Checks spent in Maybe Up before Up.', 0, 1_000_000, 3),
  DownThreshold: whole('Checks spent in Maybe Down before Down.', 0, 1_000_000, 3),
  Webhook: webhook,
  LogLevel: choice('How much to log.', ['debug', 'info', 'quiet', 'warn', 'error', 'silent']),
} as const;

const policyKeys = {
  ...inheritedKeys,
  InitialState: choice('The state assumed until the first change.', ['down', 'up']),
  Depends: texts('Monitors whose outage explains this one.', 'Router'),
  Remind: duration('Repeats an open outage this often.', '4h'),
  Flapping: {
    type: ['boolean', 'object'],
    description: 'Sends one notice in place of many changes.',
    examples: [true],
    properties: {
      Changes: whole('How many changes count as flapping.', 2, 100, 5),
      Window: duration('Within how long.', '10m'),
    },
  },
  Actions: list('What to do locally.', action),
  Tags: texts('Labels for filters and silences.', 'branch'),
  Paused: flag('Keeps it and its history without judging it.'),
} as const;

const monitorKeys = { Name: name('Shown in alerts.', 'Office'), ...policyKeys } as const;

const peerTimeout = duration('A peer counts as seen while its last ping is younger than this.', '30s');

const peer = {
  type: 'object',
  required: ['Name'],
  properties: {
    ...monitorKeys,
    Network: texts('Where its pings come from: a CIDR, an address or a list.', '192.0.2.0/24'),
    Token: text('Recognises it from any address. Make one with "lastseen token".', '${OFFICE_TOKEN}'),
    PeerTimeout: peerTimeout,
    Interface: name('Counts only pings that arrive on this interface.', 'wg0'),
  },
} as const;

const discovery = {
  type: 'object',
  required: ['Network'],
  properties: {
    ...peer.properties,
    Name: name('What each is called; %ip stands for its address.', 'Sensor %ip'),
    Network: texts('Where new peers may come from.', '192.0.2.0/24'),
    Token: text('Only a ping that carries it counts towards MinPings.', '${DISCOVERY_TOKEN}'),
    MinPings: whole('How many pings make an address a peer.', 1, 10_000, 3),
    Limit: whole('The most peers that this entry makes.', 1, 100_000, 1000),
    ForgetAfter: duration('Removes a peer that has been Down this long.', '30d'),
  },
} as const;

const probeKeys = {
  Protocol: choice('How to probe.', ['icmp', 'tcp', 'udp', 'http']),
  Port: { ...whole('A port number or a service name.', 1, 65535, 443), type: ['integer', 'string'] },
  Period: duration('Time between checks.', '30s'),
  Timeout: duration('How long to wait for each answer.', '2s'),
  NumPings: whole('Tries in sequence, stopping at the first reply.', 1, 1000, 3),
  Count: whole('Sends this many, and judges by MaxLoss and MaxLatency.', 1, 1000, 10),
  Interval: duration('Time between the probes of one check.', '200ms'),
  MaxLoss: {
    type: 'number',
    description: 'A check fails above this percentage of loss.',
    minimum: 0,
    maximum: 100,
    examples: [20],
  },
  MaxLatency: duration('A check fails above this mean round-trip time.', '150ms'),
  Retests: whole('Repeats a failed check before it counts.', 0, 100, 2),
  RetestInterval: duration('Time before each retest.', '1s'),
  Size: whole('Bytes of ICMP or UDP data.', 0, 65507, 56),
  Payload: text('ICMP or UDP data: text, or bytes after "hex:".', 'hex:00ff'),
  Tos: whole('The type of service or traffic class.', 0, 255, 184),
  Ttl: whole('The time to live or hop limit.', 1, 255, 64),
  Source: name('The local address to send from.', '192.0.2.10'),
  Interface: name('The interface to send on.', 'eth0'),
  Family: choice('Requires or prefers IPv4 or IPv6.', ['any', '4', '6', 'prefer4', 'prefer6']),
  AllAddresses: flag('Probes every address of the name.'),
  VerifySource: flag('Accepts a reply only from the probed address.'),
  Match: name('A regular expression that the body must match.', 'status: ok'),
  Md5: text('The MD5 that the body must have.', 'd41d8cd98f00b204e9800998ecf8427e'),
  UpStatus: {
    type: ['integer', 'string', 'array'],
    items: { type: ['integer', 'string'] },
    description: 'The HTTP statuses that count as up.',
    examples: [['2xx', 401]],
  },
} as const;

const target = {
  type: 'object',
  properties: {
    ...monitorKeys,
    Destination: name('An address, a host name, or %gw for the default gateway.', '192.0.2.1'),
    Url: text('What an HTTP probe gets.', 'https://example.org/health'),
    ...probeKeys,
  },
} as const;

const groupKeys = {
  DownLimit: whole('It is down when at least this many members are.', 1, 1_000_000, 3),
  StableFor: duration('How long it must hold before it counts as up.', '1m'),
} as const;

const group = {
  type: 'object',
  required: ['Name', 'Members'],
  properties: {
    ...monitorKeys,
    Members: texts('The monitors in it.', 'Router'),
    ...groupKeys,
  },
} as const;

const defaults = {
  type: 'object',
  description: 'Keys for every monitor that does not set them itself.',
  properties: { ...policyKeys, PeerTimeout: peerTimeout, ...probeKeys, ...groupKeys },
} as const;

const maintenanceWindow = {
  type: 'object',
  required: ['Start', 'End'],
  properties: {
    Name: name('Shown as the reason.', 'Weekly updates'),
    Monitors: texts('The monitors that it covers.', 'Office'),
    Tags: texts('The tags that it covers.', 'branch'),
    Days: texts('The days on which it starts.', 'Sun'),
    Start: text('When it starts.', '02:00'),
    End: text('When it ends.', '04:00'),
    TimeZone: name('An IANA time zone.', 'Europe/Berlin'),
  },
} as const;

export const schema = {
  $schema: 'http://json-schema.org/draft-07/schema#',
  title: 'lastseen configuration',
  type: 'object',
  examples: [{ Peers: [{ Name: 'Office', Network: '192.0.2.0/24' }] }],
  properties: {
    $schema: text('For editors.', './config.schema.json'),
    ...inheritedKeys,
    MonitorCycle: duration('Time between checks of the peers.', '2s'),
    PeerTimeout: peerTimeout,
    Defaults: defaults,
    Include: texts('Paths or globs of JSON and CSV files with more monitors.', 'sites/*.csv'),
    Discover: list('Networks in which each address that pings becomes a peer.', discovery),
    Peers: list('Machines that ping lastseen.', peer),
    Targets: list('Machines that lastseen probes.', target),
    Groups: list('Sets of monitors judged together.', group),
    Maintenance: list('Recurring silences.', maintenanceWindow),
    Status: {
      type: 'object',
      description: 'The status page, API and metrics.',
      required: ['Listen'],
      properties: {
        Listen: text('host:port.', '127.0.0.1:8080'),
        Token: text('Needed to change anything, and to read from another machine.', '${STATUS_TOKEN}'),
        ReadToken: text('Lets its holder read everything, and change nothing.', '${READ_TOKEN}'),
        RequireToken: flag('Asks for a token on loopback too.'),
        Title: { ...name('Shown at the top of the page.', 'Home lab'), maxLength: 100 },
        Public: flag('Lets anyone read a view without addresses.'),
      },
    },
    Cluster: {
      type: 'object',
      description: 'Shares sightings and alerts with other nodes.',
      required: ['Database'],
      properties: {
        Database: text('A PostgreSQL URL.', 'postgres://lastseen:${DB_PASSWORD}@db.example.org/lastseen'),
        Node: name("This node's name; the host name by default.", 'east'),
      },
    },
    DeadMansSwitch: {
      type: ['string', 'object'],
      description: 'A URL that is called while lastseen works.',
      examples: ['https://watchdog.example.org/ping/abc'],
      required: ['Url'],
      properties: {
        Url: text('What to call.', 'https://watchdog.example.org/ping/abc'),
        Interval: duration('How often.', '1m'),
      },
    },
    HistoryRetention: duration('How long history is kept.', '90d'),
    DatetimeFormat: name('The strftime format of times in actions.', '%Y-%m-%d %H:%M:%S'),
    MaxPingRate: whole('The most probes sent in a second; 0 for no limit.', 0, 10_000_000, 1000),
  },
} as const;

/** Drops the index signature that stands for unknown keys, which are removed before validation. */
type Known<T> = { [Key in keyof T as string extends Key ? never : Key]: T[Key] };

export type RawConfig = Known<FromSchema<typeof schema>>;
export type RawPeer = Known<FromSchema<typeof peer>>;
export type RawTarget = Known<FromSchema<typeof target>>;
export type RawGroup = Known<FromSchema<typeof group>>;
export type RawDiscovery = Known<FromSchema<typeof discovery>>;
export type RawDefaults = Known<FromSchema<typeof defaults>>;
export type RawAction = Known<FromSchema<typeof action>>;
export type RawWindow = Known<FromSchema<typeof maintenanceWindow>>;
export type RawMonitor = Pick<RawTarget, keyof typeof monitorKeys>;
export type RawWebhook = Known<FromSchema<{ type: 'object'; properties: typeof webhookKeys }>>;

/** The parts of a schema that the reader follows. */
export interface SchemaNode {
  readonly type?: string | readonly string[];
  readonly properties?: Readonly<Record<string, SchemaNode>>;
  readonly items?: SchemaNode;
  readonly additionalProperties?: SchemaNode;
  readonly required?: readonly string[];
  readonly enum?: readonly string[];
  readonly examples?: readonly unknown[];
}
