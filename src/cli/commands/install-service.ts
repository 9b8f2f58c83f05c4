import { resolve } from 'node:path';
import { Failure } from '../../common/errors.js';
import { planInstallation } from '../install/service.js';
import { SERVICE_CONFIG } from '../install/unit.js';
import { print, printError } from '../output.js';

export function run({ config, dryRun }: { config?: string; dryRun?: boolean }): number {
  const path = resolve(config ?? SERVICE_CONFIG);
  const { obstacles, steps } = planInstallation(path);
  if (obstacles.length > 0 && !dryRun) throw new Failure(obstacles.join('\n'));
  for (const { description, preview, carryOut } of steps) {
    print(
      dryRun
        ? `Would ${description}${preview ? `:\n\n${preview}` : '.'}`
        : `${description.charAt(0).toUpperCase()}${description.slice(1)}.`,
    );
    if (!dryRun) carryOut();
  }
  for (const obstacle of obstacles) printError(`warning: ${obstacle}`);
  if (!dryRun)
    print(
      `\nlastseen is running. Next, edit ${path}, and then:\n  sudo systemctl reload lastseen\n  sudo lastseen status`,
    );
  return 0;
}
