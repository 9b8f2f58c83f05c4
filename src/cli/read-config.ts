import { loadConfig } from '../config/load.js';
import type { Config } from '../config/model.js';
import { thisMachine } from '../system/files.js';
import { printError } from './output.js';

export function readConfig(path: string): Config {
  const { config, warnings } = loadConfig(path, thisMachine);
  for (const warning of warnings) printError(`warning: ${warning}`);
  return config;
}
