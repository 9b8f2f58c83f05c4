import { MINUTE } from '../../common/duration.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Members } from '../evidence/members.js';
import { Observations } from './observations.js';
import type { Observed } from './observed.js';
import type { View } from './silent-children.js';

/** Longer than a new judge needs to take over, and to take the accounts. */
const REPORTED_FOR = MINUTE;

/** Has this node observe while any other is lost to it, and report that for a while after one has returned. */
export class Observer {
  /** For this node's reports. */
  observed: Observed | undefined;
  readonly #own: Pipeline;
  readonly #members: Members;
  #observations: Observations | undefined;
  #lost: readonly string[] = [];

  constructor(own: Pipeline, members: Members) {
    this.#own = own;
    this.#members = members;
  }

  /** Before each report. */
  look(shared: Pipeline, witnessed: View['witnessed']): void {
    const [{ list }, own] = [this.#members, this.#own];
    const now = own.timeline.now();
    const lost = list.filter(({ isLost }) => isLost).map(({ name }) => name);
    const hasReturned = this.#lost.some((name) => !lost.includes(name));
    this.#lost = lost;
    if (lost.length > 0) this.#observations ??= new Observations();
    this.#observations?.look({ own, shared, now, witnessed, isIsolated: lost.length === list.length - 1 });
    if (hasReturned) this.observed = this.#observations?.summary(now);
    if (this.observed && now - this.observed.until > REPORTED_FOR) this.observed = undefined;
    if (lost.length === 0 && !this.observed) this.#observations = undefined;
  }

  /** The monitors' ids have changed. */
  forget(): void {
    this.#observations = this.observed = undefined;
  }
}
