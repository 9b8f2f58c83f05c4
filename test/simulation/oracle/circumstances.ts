import { NEVER, Spans } from './spans.js';

/** For a commit, and for a request to travel. */
export const INSTANT = 50;
/** lastseen looks for drops this often. */
export const PULSE = 500;
const UNNOTICED_FREEZE = 750;
const AFTER_DROPS = 1000;
const MINUTE = 60_000;

const spansOf = (incidents) => Spans.of(incidents.map(({ at, span }) => [at, at + span]));

/** What lastseen was up against in one run: its gaps, the versions of its file, and the silences. */
export class Circumstances {
  constructor(readonly record) {
    const { eras, stops, settings, end } = record;
    this.cycle = settings.cycle;
    this.eras = eras.map((era, index) => ({ ...era, to: eras[index + 1]?.from ?? Infinity }));
    this.crashes = stops.filter(({ isCrash }) => isCrash).map(({ at }) => at);
    this.stopped = spansOf(stops);
    this.running = Spans.between(0, end).without(this.stopped);
    const frozen = spansOf(this.incidents('freeze', 'suspend'));
    this.frozen = frozen;
    this.awake = this.running.without(frozen);
    this.drops = spansOf(this.incidents('drops')).and(this.running);

    /** What lastseen must take for a gap. */
    this.gaps = Spans.any([
      // A decision may be made in the very moment of a crash.
      this.stopped.heldFor(1),
      frozen.heldFor(UNNOTICED_FREEZE),
      this.drops.map((from, to) => [from + PULSE, Math.min(to + AFTER_DROPS, this.running.spanAt(from)[1])]),
    ]);
    // Drops are noticed at the next pulse, which a freeze may put off.
    const noticedDrops = this.drops.map((from, to) => [
      Math.max(0, from - PULSE),
      this.awake.next(Math.min(to + PULSE, end - 1)) + AFTER_DROPS + PULSE,
    ]);
    /** What it cannot take for one. */
    this.listening = this.awake.without(noticedDrops);
  }

  incidents(...kinds) {
    return this.record.incidents.filter(({ kind }) => kinds.includes(kind));
  }

  /** While a target's checks may not be made, up to the first that is made again. */
  unchecked(id) {
    const skips = this.record.skips[id];
    if (skips.length === 0) return NEVER;
    const made = Spans.moments(this.record.checks[id].map(({ end }) => end));
    return Spans.of(skips.map(({ start, end }) => [start, made.next(end) + 1]));
  }

  /** While a peer's pings are being shed. */
  shed(id) {
    return spansOf(this.incidents('shed').filter(({ device }) => device === id));
  }

  eraAt(time) {
    return this.eras.findLast(({ from }) => from <= time);
  }

  /** While the file in force passes the test. */
  whenever(test) {
    return Spans.of(this.eras.filter(test).map(({ from, to }) => [from, to]));
  }

  /** Joins what `spansFor` makes of each version of the monitor, for as long as that version is in force. */
  byVersion(id, spansFor) {
    return Spans.any(
      this.eras.map((era) => (era.listed.has(id) ? spansFor(era.listed.get(id), era).within(era.from, era.to) : NEVER)),
    );
  }

  /** When the monitor entered the file, or an edit changed it in a way that `differs` picks out. */
  edits(id, differs) {
    return this.eras
      .filter(({ listed }, index) => {
        const [before, after] = [this.eras[index - 1]?.listed.get(id), listed.get(id)];
        return after && (!before || differs(before, after));
      })
      .map(({ from }) => from);
  }

  /** A silence follows a rename, so it is kept by the monitor's id. */
  silenced(id) {
    const { windows } = this.record.settings;
    const silences = this.incidents('silence');
    if (windows.length + silences.length === 0) return NEVER;
    return this.byVersion(id, ({ tags }) => {
      const selects = ({ monitor, tag }) => (monitor ? monitor === id : !tag || tags.includes(tag));
      const open = windows.filter(selects).map(({ minute }) => this.#onTheWall(minute * MINUTE, (minute + 1) * MINUTE));
      return Spans.any([spansOf(silences.filter(selects)), ...open]);
    });
  }

  /** While the wall clock, with its steps, shows a time between these two. */
  #onTheWall(opens, closes) {
    const steps = [{ at: 0, by: 0 }, ...this.incidents('clock step')];
    let lead = 0;
    return Spans.of(
      steps.map(({ at, by }, index) => {
        lead += by;
        return [Math.max(at, opens - lead), Math.min(steps[index + 1]?.at ?? Infinity, closes - lead)];
      }),
    );
  }
}
