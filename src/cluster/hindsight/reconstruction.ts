import { SECOND } from '../../common/duration.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Span } from '../../store/history.js';
import { timesToFail } from '../accounts/alibi.js';
import { parentsOf } from '../evidence/report.js';
import { inAtLeast, overlapsOf, without } from '../spans.js';
import { ruleOf, type Observed } from './observed.js';

/** Two nodes' times for one moment differ by less. */
const BLUR = 2 * SECOND;

/** A node's observations, and how far the cluster's time is ahead of that node's. */
export interface Source {
  readonly observed: Observed;
  readonly shift: number;
}

function longerThan(length: number, spans: readonly Span[]): Span[] {
  return spans.filter(([since, until]) => until - since > length);
}

/**
 * Puts the nodes' observations together. It proves less than a single receiver would, and never more. An outage is a time
 *
 * - that every node with observations watched, and in which none heard the monitor, nor may another have,
 * - in which some node could not judge it for want of another's word,
 * - in which a child was silent, or enough of a group's members were failing,
 * - and in which its parents were well.
 */
export class Reconstruction {
  readonly #sources: readonly Source[];
  readonly #shared: Pipeline;
  readonly #hasAbsentWitness: (monitor: Monitor) => boolean;
  readonly #watchedByAll: readonly Span[];

  /** `hasAbsentWitness` tells a monitor that a node which is not among the `sources` may have been hearing. */
  constructor(sources: readonly Source[], shared: Pipeline, hasAbsentWitness: (monitor: Monitor) => boolean) {
    this.#hasAbsentWitness = hasAbsentWitness;
    this.#sources = sources;
    this.#shared = shared;
    this.#watchedByAll = this.#atNodes(sources.length, ({ watched }) => watched);
  }

  /** Those that were not wholly inside a silence. */
  outagesOf(monitor: Monitor): Span[] {
    const outages = this.#unjudgedOutagesOf(monitor);
    if (outages.length === 0) return outages;
    const silenced = this.#atNodes(1, (it) => it.silenced[monitor.id]);
    return outages.filter((outage) => longerThan(BLUR, without([outage], silenced)).length > 0);
  }

  #unjudgedOutagesOf(monitor: Monitor): Span[] {
    const { id, spec } = monitor;
    if (!this.#sources.some(({ observed }) => id in observed.rules)) return [];
    this.#shared.cycles.breathe();
    const rule = ruleOf(monitor, this.#shared);
    const unjudged = this.#atNodes(1, (it) => (it.rules[id] === rule ? it.unjudged[id] : []));
    const silent = this.#whileUnheard(monitor, unjudged);
    if (spec.kind !== 'group') return this.#whileParentsWell(monitor, silent);

    const together = inAtLeast(
      spec.downLimit,
      this.#at(spec.members).map((member) => this.#failuresOf(member)),
    );
    const threshold = spec.policy.downThreshold * this.#shared.config.cycle;
    return this.#whileParentsWell(monitor, longerThan(threshold + BLUR, overlapsOf(silent, together)));
  }

  #failuresOf(member: Monitor): Span[] {
    const found = this.#whileUnheard(
      member,
      this.#atNodes(1, (it) => it.failing[member.id]),
    );
    return inAtLeast(1, [found, this.#unjudgedOutagesOf(member)]);
  }

  #whileUnheard(monitor: Monitor, spans: readonly Span[]): Span[] {
    if (this.#hasAbsentWitness(monitor)) return [];
    return overlapsOf(
      spans,
      this.#atNodes(this.#sources.length, (it) => it.unheard[monitor.id]),
    );
  }

  /**
   * A parent is well until its timeout has passed, so an outage must be longer than that. And after a parent's return, the
   * monitor has its own timeout to follow.
   */
  #whileParentsWell(monitor: Monitor, spans: readonly Span[]): Span[] {
    const { fleet } = this.#shared;
    const parents = this.#at(parentsOf(monitor));
    const away = parents.flatMap(({ id }) =>
      without(
        this.#watchedByAll,
        this.#atNodes(1, (it) => it.well[id]),
      ),
    );
    const toFollow = timesToFail(monitor, fleet).after;
    const excused = away.map(([since, until]): Span => [since, until + toFollow]);
    return longerThan(Math.max(0, ...parents.map((it) => timesToFail(it, fleet).before)), without(spans, excused));
  }

  /** The times that at least so many nodes give, on the cluster's clock. */
  #atNodes(count: number, spansIn: (observed: Observed) => readonly Span[] | undefined): Span[] {
    const ofEach = this.#sources.map(({ observed, shift }) =>
      (spansIn(observed) ?? []).map(([since, until]): Span => [since + shift, until + shift]),
    );
    return inAtLeast(count, ofEach);
  }

  #at(indexes: readonly number[]): Monitor[] {
    return indexes.flatMap((index) => this.#shared.fleet.monitors[index] ?? []);
  }
}
