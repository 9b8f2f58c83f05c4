import type { LogLevel } from '../config/model.js';
import type { EngineChoice } from '../icmp/engines.js';
import type { LogFormat } from '../system/log.js';

/** The flags of `lastseen run`. */
export interface DaemonOptions {
  readonly config: string;
  readonly listen?: readonly string[];
  readonly verbose?: boolean;
  readonly repeatDown?: boolean;
  readonly stateDir?: string;
  readonly engine?: EngineChoice;
  readonly logLevel?: LogLevel;
  readonly logFormat?: LogFormat;
  readonly dryRun?: boolean;
}
