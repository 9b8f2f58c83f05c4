const EVERY = 1000 / 20;
const BURST = 200;
const MOST_CLIENTS = 10_000;

/** Twenty requests a second for each client, after a burst. */
export class RateLimit {
  /** When each client's allowance will be whole again. */
  readonly #restedAt = new Map<string, number>();

  allows(client: string, now: number): boolean {
    const restedAt = Math.max(now, this.#restedAt.get(client) ?? 0) + EVERY;
    if (restedAt - now > BURST * EVERY) return false;
    if (this.#restedAt.size >= MOST_CLIENTS) this.#restedAt.clear();
    this.#restedAt.set(client, restedAt);
    return true;
  }
}
