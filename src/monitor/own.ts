import { WHEN_WOKEN, type NextLook } from './agenda.js';
import type { OwnSpec, Verdict } from './monitor.js';
import { MonitorState } from './state.js';

/** A part of lastseen itself, which is simply told how it is doing. */
export class OwnState extends MonitorState<OwnSpec> {
  #detail: string | undefined;

  override get detail(): string | undefined {
    return this.#detail;
  }

  take(isUp: boolean, detail: string | undefined): void {
    this.#detail = detail;
    this.conclude(isUp ? 'seen' : 'missed');
  }

  look(): Verdict {
    return this.verdict;
  }

  nextLook(): NextLook {
    return WHEN_WOKEN;
  }

  startAfresh(): void {
    this.forgetChecks();
  }
}
