/** Called now and then by long loops, so that the caller can empty its sockets before they overflow. */
export type Breathe = () => void;

export const holdBreath: Breathe = () => undefined;

export const NONE: readonly never[] = Object.freeze([]);

/** `forEach` for lists that may hold a million items. */
export function walk<T>(items: readonly T[], breathe: Breathe, visit: (item: T, index: number) => void): void {
  items.forEach((item, index) => {
    if ((index & 1023) === 1023) breathe();
    visit(item, index);
  });
}

export function* chunks<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

export function listOf<T>(value: T | readonly T[] | undefined): readonly T[] {
  if (value === undefined) return NONE;
  return Array.isArray(value) ? (value as readonly T[]) : [value as T];
}

export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}
