/** How a receiver has been answering. Times are readings of the monotonic clock. */
export class TrackRecord {
  #delivered = 0;
  #trouble: string | undefined;
  #failingSince: number | undefined;
  #failedAt = -Infinity;
  #recoveredAt = -Infinity;
  #acceptedAt = -Infinity;

  /** Events that it has accepted. */
  get delivered(): number {
    return this.#delivered;
  }

  get acceptedAt(): number {
    return this.#acceptedAt;
  }

  /** Why the latest request was not accepted. */
  get trouble(): string | undefined {
    return this.#trouble;
  }

  /** Since when it has taken nothing. */
  get failingSince(): number | undefined {
    return this.#failingSince;
  }

  /** Whether this receiver was working when that one last failed. If not, they may only have shared a dead uplink. */
  hasOutlasted(other: TrackRecord): boolean {
    return this.#failingSince === undefined && this.#recoveredAt < other.#failedAt;
  }

  /** It will not be tried again before then, so its failure stands. */
  failsUntil(time: number): void {
    this.#failedAt = time;
  }

  /** Says whether that ends a trouble. */
  accepted(events: number, now: number): boolean {
    const hadTrouble = this.#trouble !== undefined;
    if (this.#failingSince !== undefined) this.#recoveredAt = now;
    this.#acceptedAt = now;
    this.#delivered += events;
    this.#trouble = this.#failingSince = undefined;
    return hadTrouble;
  }

  /** Says whether the cause is new. One event that it goes on refusing, while it takes others, does not make it failing. */
  failed(cause: string, now: number, isOneEventAgain = false): boolean {
    const isNew = cause !== this.#trouble;
    if (!isOneEventAgain || this.#delivered === 0) this.#failingSince ??= now;
    this.#failedAt = now;
    this.#trouble = cause;
    return isNew;
  }
}
