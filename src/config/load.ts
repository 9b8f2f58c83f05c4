import { UsageError } from '../common/errors.js';
import { holdBreath, type Breathe } from '../common/lists.js';
import { buildConfig } from './build.js';
import { readIcmpMonitor } from './import/icmpmonitor.js';
import { findSrdFiles, readSrd } from './import/srd.js';
import { readJson } from './json.js';
import type { Config } from './model.js';
import { normalise } from './normalise.js';
import { Problems } from './problems.js';
import { schema } from './schema.js';
import { fatal, type Machine, type Source } from './source.js';
import { MEGABYTE, readText } from './text-file.js';
import { validate } from './validate.js';
import { Values } from './values.js';

const LARGEST_FILE = 256 * MEGABYTE;

export interface LoadOptions {
  readonly breathe?: Breathe;
  /** ICMPmonitor's `-r`. */
  readonly repeatDown?: boolean;
}

export interface Loaded {
  readonly config: Config;
  /** The same as JSON, with its secrets not filled in. */
  readonly document: unknown;
  readonly warnings: readonly string[];
}

function isDirectory(path: string, machine: Machine): boolean {
  try {
    return machine.list(path) !== undefined;
  } catch {
    // Reading it will say why.
    return false;
  }
}

/** Tells the syntaxes apart by the first thing that is not a comment. */
function syntaxOf(text: string): 'json' | 'srd' | 'icmpmonitor' {
  const comment = /\s+|(?:#|;|\/\/).*|\/\*[^]*?\*\//y;
  let offset = 0;
  while (comment.test(text)) offset = comment.lastIndex;
  const start = text.slice(offset, offset + 200);
  if (/^\[(?!\s*[[{])/.test(start)) return 'icmpmonitor';
  if (!/^(@include|[\w*-]+\s*[=:])/.test(start)) return 'json';
  return /^\s*(\[.*\]|max_delay\s*=.*)\s*$/im.test(text) && !/destination\s*[=:]/i.test(text) ? 'icmpmonitor' : 'srd';
}

function readSource(path: string, machine: Machine, problems: Problems, options: LoadOptions): Source {
  if (isDirectory(path, machine))
    return readSrd(
      path,
      findSrdFiles(path, machine).map((file) => ({ file })),
      machine,
      problems,
    );
  const text = readText(machine, path, LARGEST_FILE, problems);
  if (!/\S/.test(text)) throw fatal({ file: path }, 'is empty. Start from example.config.json.');
  switch (syntaxOf(text)) {
    case 'json':
      return readJson(path, text, problems, options.breathe ?? holdBreath);
    case 'srd':
      return readSrd(path, [{ file: path, text }], machine, problems);
    case 'icmpmonitor':
      return readIcmpMonitor(path, text, options.repeatDown ?? false, problems);
  }
}

/** Throws one UsageError that lists every error. */
export function loadConfig(path: string, machine: Machine, options: LoadOptions = {}): Loaded {
  const breathe = options.breathe ?? holdBreath;
  const problems = new Problems();
  const source = readSource(path, machine, problems, options);
  normalise(source.document, schema, problems, breathe);
  const config = buildConfig(validate(source.document, problems), new Values(problems, machine, path), breathe);
  const warnings = problems.warnings.format(source);
  // A misspelt key is often the cause of an error, so the warnings go with it.
  if (problems.errors.total > 0)
    throw new UsageError([...problems.errors.format(source), ...warnings.map((line) => `warning: ${line}`)].join('\n'));
  return { config, document: source.document, warnings };
}
