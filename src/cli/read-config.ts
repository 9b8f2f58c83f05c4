import { loadConfig, type LoadOptions } from '../config/load.js';
import type { Config } from '../config/model.js';
import { thisMachine } from '../system/files.js';
import { useServiceVariables } from './install/service-variables.js';
import { printError } from './output.js';

export function readConfig(path: string, options?: LoadOptions): Config {
  useServiceVariables(path);
  const { config, warnings, slips } = loadConfig(path, thisMachine, options);
  for (const warning of [...slips, ...warnings]) printError(`warning: ${warning}`);
  return config;
}
