import type { ErrorObject, ValidateFunction } from 'ajv';
import { listOf } from '../common/lists.js';
import { require } from '../common/require.js';
import type { Problems } from './problems.js';
import { schema, type RawConfig, type SchemaNode } from './schema.js';
import type { Path } from './source.js';
import { suggestion } from './suggest.js';

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: 'text in double quotes',
  integer: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  object: 'an object in { }',
  array: 'a list in [ ]',
};

export function nodeAt(path: Path): SchemaNode {
  return path.reduce<SchemaNode>(
    (node, step) =>
      (typeof step === 'number' ? node.items : (node.properties?.[step] ?? node.additionalProperties)) ?? {},
    schema,
  );
}

/** Never repeats the value, which may be a secret. */
function explain({ keyword, params, message }: ErrorObject, node: SchemaNode, value: unknown): string {
  const example = node.examples ? `, such as ${JSON.stringify(node.examples[0])}` : '';
  const { limit } = params as { limit?: number };
  if (keyword === 'required') return `is missing. Add it${node.enum ? `: one of ${node.enum.join(', ')}` : example}.`;
  if (node.enum) return `must be one of ${node.enum.join(', ')}.${suggestion(String(value), node.enum)}`;
  if (keyword === 'type')
    return `must be ${listOf(node.type)
      .map((type) => TYPE_NAMES[type])
      .join(' or ')}${example}.`;
  if (keyword === 'minimum') return `must be at least ${limit}${example}.`;
  if (keyword === 'maximum') return `must be at most ${limit}${example}.`;
  if (keyword === 'minLength') return `is empty. Give it a value${example}.`;
  if (keyword === 'maxLength') return `is too long. Use at most ${limit} characters.`;
  return `${message}.`;
}

/** Files from before these keys meant anything may have them with any value, which must not stop a start. */
function mayBeANote(path: Path): boolean {
  const isWhole = path.length === 1 && (path[0] === 'Include' || path[0] === 'Discover');
  return isWhole || path[0] === 'Defaults' || path.at(-1) === 'Paused' || path.at(-1) === 'Title';
}

/**
 * Checks the document against the schema, and removes each value that fails, so that the later checks can still run
 * on the rest. A required one becomes empty text.
 */
export function validate(document: unknown, problems: Problems): RawConfig {
  // The build has ajv compile the schema, which saves every start 100 ms and 10 MB.
  const isValid = require('../../dist/config/validator.cjs') as ValidateFunction;
  const root = { document };
  for (const error of isValid(document) ? [] : (isValid.errors ?? [])) {
    const path: (string | number)[] = [];
    let parent: unknown = root;
    let value = document;
    for (const part of error.instancePath.split('/').slice(1)) {
      const step = Array.isArray(value) ? Number(part) : part.replaceAll('~1', '/').replaceAll('~0', '~');
      path.push(step);
      parent = value;
      value = (value as Record<string, unknown> | undefined)?.[step];
    }
    if (error.keyword === 'required') [parent, path[path.length]] = [value, String(error.params.missingProperty)];
    const key = path.at(-1) ?? 'document';
    if (parent && nodeAt(path.slice(0, -1)).required?.includes(String(key))) Reflect.set(parent, key, '');
    else if (parent) Reflect.deleteProperty(parent, key);
    const list = mayBeANote(path) ? problems.slips : problems.errors;
    list.add(path, explain(error, nodeAt(path), value), '');
  }
  return root.document ?? {};
}
