import { readFileSync } from 'node:fs';
import { packageFile } from '../../system/installation.js';

export const SERVICE_USER = 'lastseen';
export const SERVICE_CONFIG = '/etc/lastseen/config.json';
export const UNIT_PATH = '/etc/systemd/system/lastseen.service';

/** One argument of an Exec line, where systemd gives `%`, `$`, quotes and spaces a meaning. */
function unitWord(text: string): string {
  const escaped = text.replace(/[%$]/g, '$&$&');
  return /^[\w./@+:%$-]+$/.test(escaped) ? escaped : JSON.stringify(escaped);
}

/** example.service with the real paths. */
export function renderUnit(node: string, main: string, config: string): string {
  const program = `${unitWord(node)} ${unitWord(main)}`;
  return readFileSync(packageFile('example.service'), 'utf8')
    .replace(
      /^#.*/,
      '# Written by "lastseen install-service", which overwrites it. Make changes with "systemctl edit lastseen".',
    )
    .replace(/^ExecStart=.*/m, () => `ExecStart=${program} run --config ${unitWord(config)}`)
    .replace(/^ExecReload=.*/m, () => `ExecReload=${program} reload`);
}

export const STARTER_CONFIG = `{
  // Where alerts go. Try it with: sudo lastseen test-webhook --config ${SERVICE_CONFIG}
  // "Webhook": "https://hooks.slack.com/services/…",

  "MonitorCycle": "2s",
  "PeerTimeout": "30s",
  "Peers": [
    // To see it go Up: ping -c 3 127.0.0.1
    { "Name": "This machine", "Network": ["127.0.0.1", "::1"] }
  ]
}
`;
