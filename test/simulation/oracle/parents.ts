import { ALWAYS, NEVER, Spans } from './spans.js';

/** What a monitor's parents mean for it. `known` has their bounds. */
export class Parents {
  #circumstances;
  #id;
  #known;
  #mayMiss = NEVER;
  #edits = NEVER;
  /** All are surely Up, and able to show a sign of life. */
  up = ALWAYS;
  /** One is surely Down. */
  down = NEVER;
  /** One may be, or surely is, not Up or past a missed check. */
  mayBlock = NEVER;
  blocks = NEVER;

  constructor(circumstances, id, known) {
    this.#circumstances = circumstances;
    this.#id = id;
    this.#known = known;
    this.exist = circumstances.eras.some(({ listed }) => listed.get(id)?.depends.length > 0);
    // A target that cannot be checked is no different from one that a parent holds back.
    this.mayBlock = circumstances.unchecked(id);
    this.up = this.mayBlock.not();
    if (!this.exist) return;
    const any = (pick) => circumstances.byVersion(id, (version) => Spans.any(this.#of(version).map(pick)));
    this.#edits = Spans.moments(circumstances.edits(id, (was, now) => was.depends.join() !== now.depends.join()));
    const changes = this.#edits.within(1, Infinity);
    this.#mayMiss = any(({ mayMiss }) => mayMiss);
    // A child learns of its parent's return, or of an edit that frees it, at its next cycle.
    const lingering = (spans) => spans.until(circumstances.awake.without(spans).heldFor(circumstances.cycle));
    this.up = lingering(any(({ vouches }) => vouches.not()).or(changes))
      .not()
      .and(this.up);
    this.down = any(({ isDown }) => isDown);
    this.mayBlock = this.up.not().or(this.#mayMiss);
    this.blocks = any(({ isNotUp, fails }) => isNotUp.or(fails));
  }

  /**
   * Keeps the moments at which a failure may count: once every parent has shown a sign of life after it. A peer fails
   * `timeoutAt` after `sinceOf`, and later by the longest absence of a parent that pings.
   */
  vouchFor(failures, sinceOf, timeoutAt = () => 0) {
    if (!this.exist) return failures;
    const { listening } = this.#circumstances;
    const vouched = this.#circumstances.byVersion(this.#id, (version, era) =>
      failures.within(era.from, era.to).map((from, to) => {
        const [since, timeout] = [sinceOf(from), timeoutAt(from)];
        const times = this.#of(version).map((parent) => {
          const life = parent.lifeAfter(since + timeout);
          if (!timeout || !parent.longestAbsence || life === Infinity) return life;
          const counted = listening.within(this.#edits.last(from), Infinity);
          return Math.max(life, since + timeout + parent.longestAbsence(since, life, counted));
        });
        return [Math.max(from, ...times), to];
      }),
    );
    // What one set of parents has vouched for stays so under the next.
    return vouched.until(failures.or(this.#circumstances.gaps).not()).and(failures).without(this.blocks);
  }

  /** Puts off each deadline by the most that the manual allows. `sinceOf` gives the start of the failure. */
  postpone(deadlines, sinceOf, timeoutAt = () => 0, more = 0) {
    if (!this.exist) return deadlines;
    const postponed = deadlines.and(this.up).map((alone, end) => {
      const parents = this.#of(this.#circumstances.eraAt(alone).listed.get(this.#id));
      const since = Math.min(alone, Math.max(sinceOf(alone), this.up.spanAt(alone)[0]));
      const excused = timeoutAt(alone) ? this.#formerAbsence(sinceOf(alone), since) : 0;
      // The longer the wait, the more of the parents' lateness falls into it.
      for (let due = alone; due < end;) {
        const delays = parents.map((parent) => parent.delayOfChild(since, due, timeoutAt(alone)));
        const misses = this.#mayMiss.within(since, this.#mayMiss.spanAt(due)?.[1] ?? due);
        const later = delays.reduce((sum, delay) => sum + delay, alone + more + excused + misses.length);
        if (later <= due) return [due, end];
        due = later;
      }
      return [end, end];
    });
    return postponed.without(this.#mayMiss);
  }

  /** For a child, a gap begins here. A cycle may pass before it is noticed. */
  lifeBefore(time) {
    const parents = this.#of(this.#circumstances.eraAt(time - 1)?.listed.get(this.#id));
    return Math.min(time, ...parents.map((parent) => parent.lifeBefore(time - this.#circumstances.cycle)));
  }

  /** What was put down to parents before an edit took them away stays so. */
  #formerAbsence(from, to) {
    const { eras, listening } = this.#circumstances;
    const editedAt = this.#edits.last(to);
    const absences = eras
      .filter((era) => era.to > from && era.to <= editedAt)
      .flatMap((era) =>
        this.#of(era.listed.get(this.#id)).map(
          (parent) => parent.longestAbsence?.(from, era.to, listening.within(from, era.to)) ?? 0,
        ),
      );
    return Math.max(0, ...absences);
  }

  #of(version) {
    return version?.depends.map((id) => this.#known.get(id)) ?? [];
  }
}
