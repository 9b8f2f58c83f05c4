import { walk, type Breathe } from '../common/lists.js';
import type { Problems } from './problems.js';
import type { SchemaNode } from './schema.js';
import { fold } from './source.js';
import { suggestion } from './suggest.js';

const spellings = new WeakMap<object, Map<string, string>>();

function spell(key: string, properties: object): string | undefined {
  let known = spellings.get(properties);
  if (!known) spellings.set(properties, (known = new Map(Object.keys(properties).map((name) => [fold(name), name]))));
  return known.get(fold(key.trim()));
}

/**
 * Gives keys and fixed words their documented spelling, and drops nulls and unknown keys, so that the schema needs to
 * know only one form. Works in place: a copy of a large file would double the memory that it needs.
 */
export function normalise(document: unknown, root: SchemaNode, problems: Problems, breathe: Breathe): void {
  const path: (string | number)[] = [];

  function descend(step: string | number, value: unknown, node: SchemaNode): unknown {
    path.push(step);
    const result = visit(value, node);
    path.pop();
    return result;
  }

  function visitObject(object: Record<string, unknown>, properties: Readonly<Record<string, SchemaNode>>): void {
    for (const key of Object.keys(object)) {
      const value = object[key];
      const name = Object.hasOwn(properties, key) ? key : spell(key, properties);
      const node = name === undefined ? undefined : properties[name];
      if (name !== key || value === null) Reflect.deleteProperty(object, key);
      if (name === undefined || !node) {
        problems.warnings.add([...path, key], `unknown key, ignored.${suggestion(key, Object.keys(properties))}`);
      } else if (value !== null) {
        if (name !== key && name in object)
          problems.warnings.add([...path, name], 'is given twice, and only one counts. Remove the other.');
        object[name] = descend(name, value, node);
      }
    }
  }

  function visit(value: unknown, node: SchemaNode): unknown {
    const { items, properties } = node;
    if (Array.isArray(value)) {
      if (items) walk(value, breathe, (item, index) => (value[index] = descend(index, item, items)));
    } else if (typeof value === 'object' && value !== null) {
      if (properties) visitObject(value as Record<string, unknown>, properties);
    } else if (node.enum) {
      return node.enum.find((word) => fold(word) === fold(String(value).trim())) ?? value;
    }
    return value;
  }

  visit(document, root);
}
