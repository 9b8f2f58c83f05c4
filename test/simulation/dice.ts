import { seeded } from '../support/virtual-time.js';

/** Seeded choices. Each `stream` of a seed is independent, so deleting one thing from a schedule leaves the rest alone. */
export function diceFor(seed, stream = 0) {
  const random = seeded(Math.imul(seed, 7919) + Math.imul(stream, 104_729));
  // The first numbers of neighbouring seeds are alike.
  for (let skipped = 0; skipped < 4; skipped++) random();
  const pick = (items) => items[Math.floor(random() * items.length)];
  return {
    random,
    pick,
    chance: (probability) => random() < probability,
    between: (least, most) => Math.round(least + random() * (most - least)),
    /** At most `most` of the items, and one unless there are none. */
    some: (items, most) => [...new Set(Array.from({ length: items.length && most }, () => pick(items)))],
  };
}
