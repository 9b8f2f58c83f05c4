/** When a monitor needs its next look: at the first cycle in which any of these holds. */
export interface NextLook {
  readonly at?: number;
  readonly ifSilentFor?: number;
  readonly ifHeardAfter?: number;
}

export const AT_NEXT_CYCLE: NextLook = { at: -Infinity };
export const WHEN_WOKEN: NextLook = {};

/** Says which monitors are due from columns of numbers, so that a cycle leaves the others untouched. All start due. */
export class Agenda {
  readonly #at: Float64Array;
  readonly #ifSilentFor: Float64Array;
  readonly #ifHeardAfter: Float64Array;

  constructor(size: number) {
    this.#at = new Float64Array(size).fill(-Infinity);
    this.#ifSilentFor = new Float64Array(size);
    this.#ifHeardAfter = new Float64Array(size);
  }

  isDue(index: number, now: number, heardAt: number): boolean {
    return (
      now - heardAt >= (this.#ifSilentFor[index] ?? 0) ||
      now >= (this.#at[index] ?? 0) ||
      heardAt > (this.#ifHeardAfter[index] ?? 0)
    );
  }

  /** A cycle has come to it. Only that uses up a wake: a look between cycles does not. */
  tickOff(index: number): void {
    this.#at[index] = Infinity;
  }

  plan(index: number, { at = Infinity, ifSilentFor = NaN, ifHeardAfter = Infinity }: NextLook): void {
    this.wakeBy(index, at);
    // NaN, since the silence of a monitor that was never heard is infinite.
    this.#ifSilentFor[index] = ifSilentFor;
    this.#ifHeardAfter[index] = ifHeardAfter;
  }

  wakeBy(index: number, time: number): void {
    this.#at[index] = Math.min(time, this.#at[index] ?? time);
  }

  wake(index: number): void {
    this.#at[index] = -Infinity;
  }

  wakeWhenHeard(index: number, heardAt: number): void {
    this.#ifHeardAfter[index] = heardAt;
  }
}
