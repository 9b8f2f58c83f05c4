import { UsageError } from '../common/errors.js';
import { quote } from '../common/text.js';
import { expand } from './destinations.js';
import { readOptions, type PingOptions } from './options.js';
import { toResult, type PingResult } from './result.js';
import { Sweeper, type Destinations } from './sweeper.js';

/** Probes names, addresses, CIDRs and ranges, and yields each result as it finishes. */
export async function* sweep(
  destinations: string | Destinations,
  options: PingOptions = {},
): AsyncGenerator<PingResult, void> {
  const { signal } = options;
  const list = typeof destinations === 'string' ? [destinations] : destinations;
  if (Array.isArray(list)) list.forEach(expand);
  signal?.throwIfAborted();
  const sweeper = new Sweeper(readOptions(options), options);
  signal?.addEventListener('abort', sweeper.stop);
  try {
    for await (const batch of sweeper.run(list)) {
      for (const { index, target, failure } of batch) {
        signal?.throwIfAborted();
        yield toResult(index, target, failure);
      }
    }
    signal?.throwIfAborted();
  } finally {
    signal?.removeEventListener('abort', sweeper.stop);
  }
}

/** Probes one name or address. One that does not answer is a result, not an error. */
export async function ping(destination: string, options: PingOptions = {}): Promise<PingResult> {
  if (expand(destination).size === 1) for await (const result of sweep(destination, options)) return result;
  throw new UsageError(`${quote(destination)} is more than one address. Use sweep() for it.`);
}
