import fc from 'fast-check';
import { UsageError } from '../../src/common/errors.js';

/** A seeded property: the arbitraries, then the predicate. */
export function holds(...parts) {
  fc.assert(fc.property(...parts), { seed: 20260105, numRuns: 1000 });
}

export function textOf(pieces, maxLength = 30) {
  return fc.oneof(
    fc.string({ unit: fc.constantFrom(...pieces), maxLength, size: 'max' }),
    fc.string({ unit: 'binary' }),
  );
}

export function refusesOnlyWithUsageErrors(inputs, parse) {
  holds(inputs, (input) => {
    try {
      parse(input);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
    }
  });
}
