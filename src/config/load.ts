import { UsageError } from '../common/errors.js';
import { holdBreath, type Breathe } from '../common/lists.js';
import { buildConfig } from './build.js';
import { readCsv } from './csv.js';
import { hasCsvHeader } from './csv-header.js';
import { readHostList } from './import/host-list.js';
import { readIcmpMonitor } from './import/icmpmonitor.js';
import { findSrdFiles, readSrd } from './import/srd.js';
import { Includes } from './include.js';
import { readJson } from './json.js';
import type { Config } from './model.js';
import { normalise } from './normalise.js';
import { Problems } from './problems.js';
import type { RawConfig } from './schema.js';
import { fatal, type Machine, type Path, type Source } from './source.js';
import { NO_CONFIGURATION, syntaxOf } from './syntax.js';
import { LARGEST_FILE, readText } from './text-file.js';
import { validate } from './validate.js';
import { Values } from './values.js';

export interface LoadOptions {
  readonly breathe?: Breathe;
  /** ICMPmonitor's `-r`. */
  readonly repeatDown?: boolean;
  /** For a start, which a slip must not stop. */
  readonly toleratesSlips?: boolean;
  /** For `lastseen import`, which also takes a CSV and a list: what a list's bare addresses become. */
  readonly importAs?: 'peers' | 'targets';
}

export interface Loaded {
  readonly config: Config;
  /** The same as JSON, with its secrets not filled in. */
  readonly document: unknown;
  readonly warnings: readonly string[];
  /** Those that were tolerated. The `config` has their safe reading. */
  readonly slips: readonly string[];
}

const NO_SOURCE: Source = { document: undefined, locate: () => [] };

function isDirectory(path: string, machine: Machine): boolean {
  try {
    return machine.list(path) !== undefined;
  } catch {
    // Reading it will say why.
    return false;
  }
}

function readSource(path: string, machine: Machine, problems: Problems, options: LoadOptions): Source {
  const { breathe = holdBreath, importAs } = options;
  if (isDirectory(path, machine)) {
    const files = findSrdFiles(path, machine).map((file) => ({ file }));
    return readSrd(path, files, machine, problems);
  }
  const text = readText(machine, path, LARGEST_FILE, problems);
  if (!/\S/.test(text)) throw fatal({ file: path }, 'is empty. Start from example.config.json.');
  const syntax = syntaxOf(path, text);
  if (syntax === 'json') return readJson(path, text, problems, breathe);
  if (syntax === 'srd') return readSrd(path, [{ file: path, text }], machine, problems);
  if (syntax === 'icmpmonitor') return readIcmpMonitor(path, text, options.repeatDown ?? false, problems);
  const asTargets = importAs === 'targets';
  problems.isFragment = importAs !== undefined;
  if (syntax === 'csv' && importAs && hasCsvHeader(text)) return readCsv(path, text, problems, { breathe, asTargets });
  if ((syntax === 'list' || syntax === 'csv') && importAs) return readHostList(path, text, asTargets);
  throw fatal({ file: path }, NO_CONFIGURATION[syntax] ?? '');
}

/** A value that a monitor has taken from `Defaults` was written there. */
function beforeDefaults(raw: RawConfig, path: Path): Path {
  const [section = '', index = '', key = '', ...rest] = path;
  const monitor = (raw as Record<string, Record<string, object> | undefined>)[section]?.[index];
  const isDefault = section !== 'Maintenance' && typeof index === 'number' && key in (raw.Defaults ?? {});
  return isDefault && monitor && !(key in monitor) ? ['Defaults', key, ...rest] : path;
}

function read(path: string, machine: Machine, options: LoadOptions, mendsSlips: boolean): Loaded {
  const { breathe = holdBreath } = options;
  const problems = new Problems();
  const failure = (errors: readonly string[], source: Source): UsageError =>
    // A misspelt key or another encoding is often the cause of an error, so the warnings go with it.
    new UsageError([...errors, ...problems.warnings.format(source).map((line) => `warning: ${line}`)].join('\n'));
  let source = NO_SOURCE;
  let document: unknown;
  const includes = new Includes(machine, { problems, breathe, mendsSlips });
  try {
    source = readSource(path, machine, problems, options);
    document = normalise(source, { problems, breathe, mendsSlips });
    if (typeof document === 'object' && document !== null && 'Include' in document) includes.addTo(document, path);
  } catch (error) {
    throw error instanceof UsageError ? failure([error.message], source) : error;
  }
  problems.originOf = (at) => includes.originOf(at);
  const raw = validate(document, problems);
  problems.originOf = (at) => includes.originOf(beforeDefaults(raw, at));
  const config = buildConfig(raw, new Values(problems, machine, path), breathe);
  const slips = problems.slips.format(source);
  if (problems.errors.total > 0 || (slips.length > 0 && !options.toleratesSlips))
    throw failure([...slips, ...problems.errors.format(source)], source);
  return { config, document, warnings: problems.warnings.format(source), slips };
}

/** Throws one UsageError that lists every error. */
export function loadConfig(path: string, machine: Machine, options: LoadOptions = {}): Loaded {
  const asWritten = read(path, machine, options, false);
  if (asWritten.slips.length === 0) return asWritten;
  try {
    return { ...asWritten, config: read(path, machine, options, true).config };
  } catch (error) {
    // What was meant has a mistake of its own.
    if (error instanceof UsageError) return asWritten;
    throw error;
  }
}
