import type { Definition, Flag } from './definition.js';

const CONFIG: Flag = [
  '-f, --config <path>',
  'the configuration: JSON, an srd file or directory, or an ICMPmonitor file',
  { required: true },
];
const ENGINE: Flag = [
  '--engine <name>',
  'how to reach the kernel (default: auto)',
  { choices: ['auto', 'batch', 'raw-socket'] },
];
const STATE_DIR: Flag = [
  '--state-dir <dir>',
  'the state directory (default: $STATE_DIRECTORY, else ~/.local/state/lastseen)',
];

export const COMMANDS: readonly Definition[] = [
  {
    usage: 'run',
    summary: 'run the daemon (the default command)',
    flags: [
      CONFIG,
      ['--listen <address>', 'count only pings addressed here; may be repeated', { repeats: true }],
      ['-v, --verbose', 'also send the Maybe states to webhooks'],
      ['-r, --repeat-down', "repeat ICMPmonitor's down_cmd on every missed ping"],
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
    flags: [CONFIG],
    examples: ['--config /etc/lastseen/config.json'],
    load: () => import('./commands/check.js'),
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
    usage: 'test-webhook',
    summary: 'send a marked test event to every webhook, and print each answer',
    flags: [CONFIG],
    examples: ['--config /etc/lastseen/config.json'],
    load: () => import('./commands/test-webhook.js'),
  },
];
