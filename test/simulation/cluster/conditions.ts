import { NEVER, Spans } from '../oracle/spans.js';

/** The manual's time for a take-over, and for a node to find itself alone and prove that it is. */
export const TAKE_OVER = 15_000;
const UNNOTICED_FREEZE = 750;
const MINUTE = 60_000;

const spansOf = (incidents) => Spans.of(incidents.map(({ at, span }) => [at, at + span]));

/** What the nodes were up against in one run. */
export class Conditions {
  constructor(readonly record) {
    const { eras, settings, nodes, roundTrip, end, stops } = record;
    this.cycle = settings.cycle;
    /** From one node's evidence to the judge's request. */
    this.lag = 3000 + 5 * roundTrip;
    this.databaseDown = spansOf(this.incidents('database down'));
    this.nodes = new Map(nodes.map((name) => [name, this.#ofNode(name)]));
    const all = [...this.nodes.values()];

    const edges = Spans.any(all.map(({ edges }) => edges));
    /** While nodes stop, start or fail, and then until the cluster has got over it. */
    this.shaken = edges.or(Spans.any(all.map(({ unsteady }) => unsteady))).extended(TAKE_OVER + this.lag, this.lag);
    this.isFaultless =
      this.incidents('freeze', 'suspend', 'full disk', 'cut', 'database down').length === 0 &&
      !stops.some(({ isCrash }) => isCrash);
    /** Once a node has crashed with a full disk and no database, nobody knows what it has sent. */
    this.forgotten = Spans.between(Math.min(...all.map(({ forgetsAt }) => forgetsAt)));
    this.mute = Spans.any(all.map(({ mute }) => mute));
    this.hasBeenAlone = all.some(({ alone }) => !alone.isEmpty);
    const together = Spans.any(all.map(({ alone }) => alone)).not();
    const settled = Spans.between(0, end).without(this.shaken).and(together);
    this.settled = settled;
    /** While some node must be judging, and able to deliver. */
    this.steady = Spans.between(this.lag, end)
      .without(this.shaken)
      .and(Spans.any(all.map(({ awake, mute }) => awake.without(mute))));
    // A file may be in force from when the first node has it until the cluster has taken in the last one's next.
    this.eras = eras.map((era, index) => ({
      ...era,
      to: eras[index + 1] ? settled.next(eras[index + 1].rolledOut) + this.lag : Infinity,
    }));
    this.rollouts = Spans.of(this.eras.slice(1).map(({ from }, index) => [from - this.lag, this.eras[index].to]));
  }

  incidents(...kinds) {
    return this.record.incidents.filter(({ kind }) => kinds.includes(kind));
  }

  hadBacklogBy(time) {
    return this.incidents('receiver').some(({ at }) => at <= time) || this.mute.first <= time;
  }

  /** While a file that passes the test may be in force. */
  mayHold(test) {
    return Spans.of(this.eras.filter(test).map(({ from, to }) => [from, to]));
  }

  /** While every file that may be in force passes it. */
  holds(test) {
    return this.mayHold((era) => !test(era)).not();
  }

  /** `may` is where the monitor may be silenced, and `sure` where the judge must know that it is. */
  silenced(id) {
    const { windows } = this.record.settings;
    const orders = [
      ...this.incidents('silence'),
      ...windows.map((window) => ({ ...window, at: window.minute * MINUTE, span: MINUTE })),
    ];
    const pairs = orders.map(({ monitor, tag, at, span, node }) => {
      const selects = ({ listed }) =>
        listed.has(id) && (monitor ? monitor === id : !tag || listed.get(id).tags.includes(tag));
      const wasListed = this.holds(({ listed }) => listed.has(id)).covers(at - this.lag, at + span);
      const known = node ? this.settled.heldFor(this.lag).next(at + this.lag) : at;
      // An order that crosses a rename may name the monitor as it no longer is.
      const mayMiss =
        node && (!wasListed || this.rollouts.touches(at, known) || !this.nodes.get(node).connected.covers(at, known));
      const [stepped, end] = [this.incidents('clock step').length > 0, at + span];
      return {
        may: Spans.between(at, end + (stepped ? 10 * MINUTE : this.lag)).and(
          monitor ? Spans.between(0) : this.mayHold(selects),
        ),
        sure: mayMiss || stepped ? NEVER : Spans.between(known, end - this.lag).and(this.holds(selects)),
      };
    });
    return { may: Spans.any(pairs.map(({ may }) => may)), sure: Spans.any(pairs.map(({ sure }) => sure)) };
  }

  #ofNode(name) {
    const { stops, end } = this.record;
    const own = (...kinds) => this.incidents(...kinds).filter(({ node }) => node === name);
    const cut = (from) => spansOf(own('cut').filter((it) => it.from === from));
    const stopped = spansOf(stops.filter(({ node }) => node === name));
    const [frozen, drops, cutOff] = [
      spansOf(own('freeze', 'suspend')),
      spansOf(own('drops')),
      cut('everything').or(cut('outside')),
    ];
    const noDatabase = Spans.any([this.databaseDown, cut('database'), cut('everything')]);
    const awake = Spans.between(0, end).without(stopped).without(frozen);
    const unable = spansOf(own('dead resolver', 'local drops'));
    const crashes = stops.filter(({ node, isCrash }) => node === name && isCrash).map(({ at }) => at);
    const unsaved = spansOf(own('full disk'))
      .map((from, to) => [from, awake.next(to) + 2000])
      .and(noDatabase.extended(TAKE_OVER));
    return {
      awake,
      cutOff,
      unable,
      crashes,
      forgetsAt: crashes.find((at) => unsaved.has(at)) ?? Infinity,
      mute: cutOff.or(cut('receivers')),
      connected: awake.without(noDatabase),
      noDatabase,
      /** It may be working alone. */
      alone: noDatabase.extended(4000).heldFor(4500).extended(TAKE_OVER),
      /** What it may take for listening. */
      mayListen: Spans.between(0, end)
        .without(stopped)
        .without(frozen.heldFor(UNNOTICED_FREEZE))
        .without(drops.heldFor(500)),
      edges: Spans.any(
        [stopped, noDatabase, cutOff, cut('receivers'), unable].map(({ list }) => Spans.moments(list.flat())),
      ),
      unsteady: frozen.or(drops),
      faults: Spans.any([stopped, noDatabase, cutOff, cut('receivers'), unable]),
    };
  }
}
