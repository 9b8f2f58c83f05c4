import type { Pipeline } from '../pipeline/pipeline.js';
import { listeningSince, mergeSpans, type Span } from '../store/history.js';
import { gapsIn } from './alibi.js';

const MOST_SPANS = 100;

/** When this node was not listening, for its reports. The store is read only after a new gap. */
export class Gaps {
  readonly #own: Pipeline;
  #unbrokenSince: number | undefined;
  #gaps: readonly Span[] = [];

  constructor(own: Pipeline) {
    this.#own = own;
  }

  get latest(): readonly Span[] {
    const { store, committer, cycles } = this.#own;
    const { unbrokenSince, now } = cycles.observe();
    if (unbrokenSince === this.#unbrokenSince) return this.#gaps;
    this.#unbrokenSince = unbrokenSince;
    const spans = mergeSpans([...listeningSince(store, 0), committer.currentSpan, [unbrokenSince, now]]);
    return (this.#gaps = gapsIn(spans.slice(-MOST_SPANS)));
  }
}
