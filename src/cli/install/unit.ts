import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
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

/** The directory is asked for, since only root and the service may look into it. */
export function serviceConfig(): string | undefined {
  return existsSync(dirname(SERVICE_CONFIG)) ? SERVICE_CONFIG : undefined;
}

/** Each has a token of its own. */
export function starterConfig(): string {
  return `{
  // Where alerts go. Try it with: sudo lastseen test-webhook --config ${SERVICE_CONFIG}
  // "Webhook": "https://hooks.slack.com/services/…",

  // The page, at http://127.0.0.1:8080/. It asks for this token. To reach it from other machines, listen on ":8080".
  "Status": { "Listen": "127.0.0.1:8080", "Token": "${randomBytes(16).toString('hex')}", "RequireToken": true },

  "MonitorCycle": "2s",
  "PeerTimeout": "30s",
  // A peer that never pings is reported too.
  "Defaults": { "InitialState": "up" },

  // Add peers here, on the page, or with: sudo lastseen add Office 192.0.2.0/24
  "Peers": [
    // An example, which gives you a first alert: it is Down unless "ping 127.0.0.1" runs. Remove it afterwards.
    { "Name": "This machine", "Network": ["127.0.0.1", "::1"] }
  ]
}
`;
}
