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
    usage: 'test-webhook',
    summary: 'send a marked test event to every webhook, and print each answer',
    flags: [CONFIG],
    examples: ['--config /etc/lastseen/config.json'],
    load: () => import('./commands/test-webhook.js'),
  },
];
