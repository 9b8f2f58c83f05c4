import { UsageError } from '../common/errors.js';
import { holdBreath, type Breathe } from '../common/lists.js';
import { buildConfig } from './build.js';
import { readCsv } from './csv.js';
import { readHostList, startsWithAddress } from './import/host-list.js';
import { readIcmpMonitor } from './import/icmpmonitor.js';
import { findSrdFiles, readSrd } from './import/srd.js';
import { Includes } from './include.js';
import { readJson } from './json.js';
import type { Config } from './model.js';
import { normalise, type NormaliseOptions } from './normalise.js';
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
  /** Where included files are read, if not on the machine. */
  readonly includeFrom?: Machine;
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
  readonly included: Pick<Includes, 'contents' | 'unmatched'>;
}

export class Refusal extends UsageError {
  /** Of the `lines`, the `errors` are those that are no slips or warnings. Each starts with its file. */
  constructor(
    lines: readonly string[],
    readonly errors: readonly string[],
    readonly keysAtFault: readonly string[],
  ) {
    super(lines.join('\n'));
  }
}

const MOST_READINGS = 4;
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
  // A sheet without a header is a list.
  if (syntax === 'csv' && importAs && !startsWithAddress(text))
    return readCsv(path, text, problems, { breathe, asTargets });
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

function read(path: string, machine: Machine, options: LoadOptions, mends?: NormaliseOptions['mends']): Loaded {
  const { breathe = holdBreath } = options;
  const problems = new Problems();
  const failure = (slips: readonly string[], errors: readonly string[], source: Source): Refusal =>
    // A misspelt key or another encoding is often the cause of an error, so the warnings go with it.
    new Refusal(
      [...slips, ...errors, ...problems.warnings.format(source).map((line) => `warning: ${line}`)],
      errors,
      problems.keysAtFault,
    );
  let source = NO_SOURCE;
  let document: unknown;
  const includes = new Includes(options.includeFrom ?? machine, { problems, breathe, mends });
  try {
    source = readSource(path, machine, problems, options);
    document = normalise(source, { problems, breathe, mends });
    if (typeof document === 'object' && document !== null && 'Include' in document) includes.addTo(document, path);
  } catch (error) {
    throw error instanceof UsageError ? failure([], [error.message], source) : error;
  }
  problems.originOf = (at) => includes.originOf(at);
  const raw = validate(document, problems);
  problems.originOf = (at) => includes.originOf(beforeDefaults(raw, at));
  const config = buildConfig(raw, new Values(problems, machine, path), breathe);
  const slips = problems.slips.format(source);
  if (problems.errors.total > 0 || (slips.length > 0 && !options.toleratesSlips))
    throw failure(slips, problems.errors.format(source), source);
  return {
    config,
    document,
    warnings: problems.warnings.format(source),
    slips,
    included: { contents: includes.contents, unmatched: includes.unmatched },
  };
}

/** What was meant may have a mistake of its own. The slips of such a key are then left, and the others still mended. */
function safeReading(path: string, machine: Machine, options: LoadOptions): Config | undefined {
  const unmendable = new Set<string>();
  for (let attempt = 0; attempt < MOST_READINGS; attempt++) {
    try {
      return read(path, machine, options, (key) => !unmendable.has(key)).config;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const fresh = error.keysAtFault.filter((key) => !unmendable.has(key));
      // The same keys again come from a monitor that was split or moved in vain.
      for (const key of fresh.length > 0 ? fresh : ['Name', 'Peers', 'Targets', 'Groups']) unmendable.add(key);
    }
  }
  return undefined;
}

/** Throws one UsageError that lists every error. The places in its messages are those of the file as it was written. */
export function loadConfig(path: string, machine: Machine, options: LoadOptions = {}): Loaded {
  const asWritten = read(path, machine, options);
  if (asWritten.slips.length === 0) return asWritten;
  return { ...asWritten, config: safeReading(path, machine, options) ?? asWritten.config };
}
