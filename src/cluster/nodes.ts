import { DAY, SECOND } from '../common/duration.js';
import type { Listening } from '../monitor/listening.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Held, NodeRow } from './ledger.js';
import { Sighted, type Directory } from './report.js';

export const NODE_TIMEOUT = 10 * SECOND;
export const FORGET_AFTER = DAY;

/** Another node, as of its last report. */
export class OtherNode {
  seenAt = -Infinity;
  sightedAt = 0;
  rosterDigest = '';
  configDigest = '';
  isBlind = false;
  /** Whether its word can be had now. */
  isWitness = false;
  sighted: Sighted | undefined;
  roster: Buffer | undefined;
  /** Undefined while its roster is the same as this node's. */
  positions: Int32Array | undefined;

  constructor(readonly node: string) {}

  positionOf(index: number): number {
    return this.positions ? (this.positions[index] ?? -1) : index;
  }

  heardAt(index: number): number {
    return this.sighted?.heardAt(this.positionOf(index)) ?? -Infinity;
  }
}

/** How old a sighting may be while the monitor still counts as seen. */
export function patienceFor({ spec }: Monitor): number {
  if (spec.kind === 'peer') return spec.timeout;
  return spec.kind === 'target' ? 2 * spec.period + spec.probe.timeout : 0;
}

/** What the other nodes have heard. */
export class Nodes {
  list: OtherNode[] = [];
  readonly #listening: Listening;
  #directory: Directory;

  constructor(listening: Listening, directory: Directory) {
    this.#listening = listening;
    this.#directory = directory;
  }

  get held(): Held[] {
    return this.list.map(({ node, rosterDigest, sightedAt }) => ({ node, rosterDigest, sightedAt }));
  }

  use(directory: Directory): void {
    for (const other of this.list) other.positions = directory.positionsIn((other.roster ??= this.#directory.roster));
    this.#directory = directory;
  }

  /** `offset` takes the database's time to this node's. `own` is the directory that the rows were asked for with. */
  update(rows: readonly NodeRow[], offset: number, own: Directory): void {
    for (const { node, seenAt, sightedAt, isBlind, configDigest, rosterDigest, roster, sightings } of rows) {
      const other = this.list.find((known) => known.node === node) ?? new OtherNode(node);
      if (!this.list.includes(other)) this.list.push(other);
      if (rosterDigest !== other.rosterDigest) {
        other.roster = roster ?? own.roster;
        other.positions =
          rosterDigest === this.#directory.rosterDigest ? undefined : this.#directory.positionsIn(other.roster);
      }
      if (sightings) other.sighted = new Sighted(sightings, sightedAt + offset);
      Object.assign(other, { seenAt: seenAt + offset, sightedAt, isBlind, configDigest, rosterDigest });
    }
  }

  /** Losing a witness is a gap in listening, for everything that it might have heard. */
  review(now: number, isConnected: boolean): void {
    this.list = this.list.filter(({ seenAt }) => now - seenAt < FORGET_AFTER);
    for (const other of this.list) {
      const isWitness = isConnected && !other.isBlind && now - other.seenAt < NODE_TIMEOUT;
      if (other.isWitness && !isWitness) this.#listening.interrupt(now);
      other.isWitness = isWitness;
    }
  }

  heardAt(index: number): number {
    let latest = -Infinity;
    for (const other of this.list) latest = Math.max(latest, other.heardAt(index));
    return latest;
  }

  /** A witness objects until it finds the monitor silent too. One that cannot judge objects if it alone was hearing it. */
  objects(monitor: Monitor, heardAtHere: number): boolean {
    const { index } = monitor;
    const concerned = this.list.filter((other) => other.sighted && other.positionOf(index) >= 0);
    const canJudge = (other: OtherNode): boolean =>
      other.isWitness && !other.sighted?.isBlocked(other.positionOf(index));
    const heardHere = Math.max(heardAtHere, ...concerned.filter(canJudge).map((other) => other.heardAt(index)));
    return concerned.some((other) => {
      if (other.sighted?.isOverdue(other.positionOf(index))) return false;
      return canJudge(other) || other.heardAt(index) - heardHere > patienceFor(monitor);
    });
  }
}
