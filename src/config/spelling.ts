import { fold } from './source.js';

const spellings = new WeakMap<object, Map<string, string>>();

/** The documented spelling of a key that is among the `properties`. */
export function spell(key: string, properties: object): string | undefined {
  if (Object.hasOwn(properties, key)) return key;
  let known = spellings.get(properties);
  if (!known) spellings.set(properties, (known = new Map(Object.keys(properties).map((name) => [fold(name), name]))));
  return known.get(fold(key.trim()));
}
