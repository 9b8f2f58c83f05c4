import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The path of a file that ships in the package. */
export function packageFile(name: string): string {
  return fileURLToPath(new URL(`../../${name}`, import.meta.url));
}

export function version(): string {
  return (JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string }).version;
}

function shellWord(text: string): string {
  return /^[\w./:@=-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

export function howToGetRawSockets(): string {
  return [
    'Grant it in one of these ways:',
    `  as a service:    sudo ${shellWord(process.execPath)} ${shellWord(packageFile('dist/cli/main.js'))} install-service`,
    `  for this user:   sudo ${shellWord(packageFile('bless.sh'))} "$USER" ${shellWord(process.execPath)}`,
    '  in a container:  start it with --cap-add NET_RAW',
  ].join('\n');
}
