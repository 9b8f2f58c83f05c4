import type { Definition, Flag } from './definition.js';

const CONFIG: Flag = [
  '-f, --config <path>',
  'the configuration: JSON, an srd file or directory, or an ICMPmonitor file',
  { required: true },
];
const SERVICES_CONFIG: Flag = ['-f, --config <path>', "the configuration to check (default: the service's)"];
const ENGINE: Flag = [
  '--engine <name>',
  'how to reach the kernel (default: auto)',
  { choices: ['auto', 'batch', 'raw-socket'] },
];
const REPEAT_DOWN: Flag = ['-r, --repeat-down', "repeat ICMPmonitor's down_cmd on every missed ping"];
const STATE_DIR: Flag = [
  '--state-dir <dir>',
  'the state directory (default: $STATE_DIRECTORY, else ~/.local/state/lastseen)',
];

const DAEMON: readonly Flag[] = [
  ['--state-dir <dir>', "the daemon's state directory (default: your own, else the systemd service's)"],
  ['--json', 'print JSON'],
];
const TAG: Flag = ['--tag <tag>', 'only monitors with this tag'];

export const COMMANDS: readonly Definition[] = [
  {
    usage: 'run',
    summary: 'run the daemon (the default command)',
    flags: [
      CONFIG,
      ['--listen <address>', 'count only pings addressed here; may be repeated', { repeats: true }],
      ['-v, --verbose', 'also send the Maybe states to webhooks'],
      REPEAT_DOWN,
      STATE_DIR,
      ENGINE,
      ['--log-level <level>', 'overrides LogLevel', { choices: ['debug', 'info', 'warn', 'error', 'silent'] }],
      ['--log-format <format>', 'default: text on a terminal, else json', { choices: ['json', 'text'] }],
      ['--dry-run', 'log what would be sent and run, and neither do nor store anything'],
    ],
    examples: ['--config example.config.json', '-config woodwatch.json -listen 192.0.2.1 -verbose'],
    load: () => import('./commands/run.js'),
  },
  {
    usage: 'check',
    summary: 'validate and summarise a configuration',
    flags: [SERVICES_CONFIG],
    examples: ['', '--config example.config.json'],
    load: () => import('./commands/check.js'),
  },
  {
    usage: 'import <path>',
    summary: 'print a CSV, a hosts file, a list, or an srd or ICMPmonitor configuration as lastseen JSON',
    flags: [['--targets', "probe a list's addresses, in place of waiting for their pings"], REPEAT_DOWN],
    examples: ['routers.csv', '--targets /etc/hosts', '/etc/srd > config.json', '-r /etc/icmpmonitor.ini'],
    load: () => import('./commands/import.js'),
  },
  {
    usage: 'ping [destinations...]',
    summary: 'probe names, addresses, CIDRs and ranges; "-" reads them from standard input',
    flags: [
      ['-c, --count <n>', 'probes for each target (default: 1 for many; for one, 4, or endless on a terminal)'],
      ['-i, --interval <time>', "between one target's probes (default: 1s)"],
      ['-W, --timeout <time>', 'how long to wait for each answer (default: 2s)'],
      ['--rate <n>', 'the most probes a second; 0 for no limit (default: 100)'],
      ['--protocol <name>', 'default: icmp', { choices: ['icmp', 'tcp', 'udp', 'http'] }],
      ['--port <port>', 'a number or a service name'],
      ['-q, --quiet', 'print only the summary'],
      ['--json', 'print one document, with the targets in order'],
      ['--jsonl', 'print each result as it finishes'],
      ['--num-pings <n>', 'in place of --count: try this often, and stop at the first reply'],
      ['--max-loss <percent>', 'unreachable above this loss'],
      ['--max-latency <time>', 'unreachable above this mean round-trip time'],
      ['--retests <n>', 'repeat a failed check this often'],
      ['--retest-interval <time>', 'before each retest (default: 1s)'],
      ['-s, --size <bytes>', 'of ICMP or UDP data'],
      ['--payload <data>', 'text, or bytes after "hex:"'],
      ['--tos <n>', 'the type of service or traffic class'],
      ['--ttl <n>', 'the time to live or hop limit'],
      ['--source <address>', 'the local address to send from'],
      ['--interface <name>', 'the interface to send on'],
      ['--family <choice>', 'require or prefer a family', { choices: ['any', '4', '6', 'prefer4', 'prefer6'] }],
      ['--all-addresses', 'probe every address of a name'],
      ['--no-verify-source', 'accept a reply from any address'],
      ['--url <url>', 'what an HTTP probe gets'],
      ['--match <pattern>', 'a regular expression that the body must match'],
      ['--md5 <hex>', 'the MD5 that the body must have'],
      ['--up-status <list>', 'the HTTP statuses that count as up (default: 2xx,3xx)'],
      ENGINE,
    ],
    examples: ['localhost', '--quiet --rate 0 127.0.0.0/16', '--protocol tcp --port ssh --json 127.0.0.1-20'],
    load: () => import('./commands/ping.js'),
  },
  {
    usage: 'status [search]',
    summary: 'show every monitor of the running daemon, worst first',
    flags: [
      TAG,
      ['--state <state>', 'only monitors in this state', { choices: ['up', 'down', 'unknown', 'paused'] }],
      ...DAEMON,
    ],
    examples: ['', '--state down', '--tag branch --json'],
    load: () => import('./commands/status.js'),
  },
  {
    usage: 'history [name]',
    summary: 'show outages and availability',
    flags: [['--since <duration>', 'how far back (default: 7d)'], TAG, ['--csv', 'print CSV'], ...DAEMON],
    examples: ['', 'Office --since 30d --csv'],
    load: () => import('./commands/history.js'),
  },
  {
    usage: 'silence [names...]',
    summary: 'hold back webhooks and repairs for a while',
    flags: [
      ['--for <duration>', 'how long'],
      ['--reason <text>', 'why'],
      ['--tag <tag>', 'the monitors with this tag; may be repeated', { repeats: true }],
      ['--list', 'show the silences in force'],
      ['--remove <id>', 'end one'],
      ...DAEMON,
    ],
    examples: ['Office --for 2h --reason "new router"', '--tag branch --for 1d', '--list', '--remove 5f3a9c01'],
    load: () => import('./commands/silence.js'),
  },
  {
    usage: 'add <name> [networks...]',
    summary: 'add a peer to the running daemon, and show what to run on it',
    flags: [
      ['--token', 'recognise it by a new token, from any address'],
      ['--tag <tag>', 'give it this tag; may be repeated', { repeats: true }],
      ['--peer-timeout <duration>', "in place of the file's"],
      ['--wait <duration>', 'how long to wait for its first ping (default: 10m on a terminal, else 0s)'],
      ...DAEMON,
    ],
    examples: ['Office 192.0.2.0/24 --tag branch', 'Van --token'],
    load: () => import('./commands/add.js'),
  },
  {
    usage: 'remove <name>',
    summary: 'remove a peer that was added or discovered',
    flags: DAEMON,
    examples: ['Office'],
    load: () => import('./commands/remove.js'),
  },
  {
    usage: 'export',
    summary: 'print the added and discovered peers, as a file for Include',
    flags: [
      ['--into <file>', 'add them to this JSON or CSV file, and keep what it has'],
      ['--csv', 'print CSV'],
      ...DAEMON,
    ],
    examples: ['--into sites/added.csv', '--csv'],
    load: () => import('./commands/export.js'),
  },
  {
    usage: 'reload',
    summary: "make the running daemon read its configuration again, and show the file's errors",
    flags: DAEMON,
    examples: [''],
    load: () => import('./commands/reload.js'),
  },
  {
    usage: 'retire <node>',
    summary: 'take a lost node out of the cluster: end its incident, and let its peers be judged',
    flags: DAEMON,
    examples: ['east'],
    load: () => import('./commands/retire.js'),
  },
  {
    usage: 'token',
    summary: 'make a token for a peer without a fixed address',
    flags: [],
    examples: [''],
    load: () => import('./commands/token.js'),
  },
  {
    usage: 'doctor',
    summary: 'explain what is wrong with this installation',
    flags: [SERVICES_CONFIG, STATE_DIR],
    examples: ['', '--config example.config.json'],
    load: () => import('./commands/doctor.js'),
  },
  {
    usage: 'install-service',
    summary: 'write the systemd unit, and enable and start it',
    flags: [
      [
        '-f, --config <path>',
        'the configuration; a starter is written if there is none (default: /etc/lastseen/config.json)',
      ],
      ['--dry-run', 'show what would be done'],
    ],
    examples: ['', '--dry-run --config /etc/srd'],
    load: () => import('./commands/install-service.js'),
  },
  {
    usage: 'test-webhook',
    summary: 'send a marked test event to every webhook, and print each answer',
    flags: [CONFIG],
    examples: ['--config /etc/lastseen/config.json'],
    load: () => import('./commands/test-webhook.js'),
  },
];
