import { NONE, walk } from '../../common/lists.js';
import { SOURCE_WORDS, type Sightings } from '../../heartbeat/sightings.js';
import type { Problem } from '../../common/problem.js';
import type { Check, Monitor } from '../../monitor/monitor.js';
import type { Silence } from '../../monitor/silences.js';
import type { DeliveryState } from '../../notify/delivery-state.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Span } from '../../store/history.js';
import type { Lapses } from '../accounts/account.js';
import type { Observed } from '../hindsight/observed.js';
import type { OpenProblems } from '../problems/node-problems.js';
import { earliestArrivals } from './gaps.js';
import type { Ways } from './ways.js';

/** What a node has heard and found, by position in its file. Its times are on that node's own clock. */
export interface Findings {
  readonly now: number;
  /** One word for each monitor, in base64. */
  readonly words: string;
  /** Where the peers from position `sourcesFrom` on were heard from, in base64. A large fleet's take turns. */
  readonly sources: string;
  readonly sourcesFrom: number;
  /** Each target's latest. */
  readonly checks: Readonly<Record<number, Check>>;
}

/** What a node tells the others about once a second. It holds no verdict. */
export interface Report extends Findings {
  /** Tells one run of the node from the next. */
  readonly instance: string;
  readonly startedAt: number;
  /** The same by its wall clock. */
  readonly startDate: number;
  /** The latest times in which it was not listening. The first goes back for ever. */
  readonly gaps: readonly Span[];
  /** Of its file. */
  readonly digest: string;
  /** Since when it has run that file. */
  readonly fileSince: number;
  readonly isBlind: boolean;
  readonly isStopped: boolean;
  readonly silences: readonly Silence[];
  /** The keys of the webhooks that it has, or had lately. */
  readonly webhooks: readonly string[];
  /** Those of them that it has not lately failed to reach. */
  readonly reaches: readonly string[];
  /** What it has told its receivers of its own problems. */
  readonly openIncidents: OpenProblems;
  /** For the judge to announce, unless it `hasWorkingWebhook`. */
  readonly problemsWorthANotice: readonly Problem[];
  readonly hasWorkingWebhook: boolean;
  /** From a node that has been alone, while any account waits. */
  readonly lapsesAlone?: Lapses | undefined;
  /** For a minute after a node has returned, or this one. */
  readonly observed?: Observed | undefined;
  /** Only from the judge. */
  readonly delivery?: { readonly canDeliver: boolean; readonly receivers: readonly DeliveryState[] } | undefined;
}

// A word has two flags, and how long ago the node heard the monitor or had a check of it pass.
/** It has listened for the peer's whole timeout without hearing it. */
export const SILENT = 1 << 31;
/** It cannot tell: it is blind, or its own way to the monitor is down. */
export const ABSTAINS = 1 << 30;
/** Both flags: it has read a ping within the timeout, which may be as old as the word says. */
export const UNSURE_WHEN = SILENT | ABSTAINS;
const NEVER = ABSTAINS - 1;
const AGE_UNIT = 10;
const MOST_SOURCES = 2000;

export function ageIn(word = NEVER): number {
  return (word & NEVER) === NEVER ? Infinity : (word & NEVER) * AGE_UNIT;
}

function encode({ buffer, byteOffset, byteLength }: Int32Array): string {
  return Buffer.from(buffer, byteOffset, byteLength).toString('base64');
}

export function decode(text: string): Int32Array {
  return new Int32Array(new Uint8Array(Buffer.from(text, 'base64')).buffer);
}

export function parentsOf(monitor: Monitor | undefined): readonly number[] {
  return monitor && 'parents' in monitor.spec ? monitor.spec.parents : NONE;
}

/** Behind parents, a failure is reported once they have vouched for it here, so that the judge need not wait again. */
function checkToReport(target: Monitor, inForce: Monitor | undefined, { evidence }: Pipeline): Check | undefined {
  const { check, verdict, failingAsOf } = target;
  const vouching = parentsOf(target).filter((parent) => !evidence.isWithdrawn(parent)).length;
  if (!check || check.isUp || vouching === 0) return check && { ...check };
  const isVouchedFor = vouching >= parentsOf(inForce).length;
  return verdict === 'missed' ? { ...check, startedAt: failingAsOf, isVouchedFor } : undefined;
}

function sourcesOf({ sources }: Sightings, size: number, round: number): Pick<Findings, 'sources' | 'sourcesFrom'> {
  const sourcesFrom = (round % Math.ceil(size / MOST_SOURCES)) * MOST_SOURCES;
  const part = sources.subarray(sourcesFrom * SOURCE_WORDS, (sourcesFrom + MOST_SOURCES) * SOURCE_WORDS);
  return { sources: encode(part), sourcesFrom };
}

/**
 * `inForce` finds a monitor among the cluster's, whose timeout counts. What was heard before `namedAt` may have been heard by
 * the machine that this one is a clone of. `round` counts the reports.
 */
export function findingsOf(
  own: Pipeline,
  ways: Ways,
  gaps: readonly Span[],
  inForce: (monitor: Monitor) => Monitor | undefined,
  namedAt: number,
  round: number,
): Findings {
  const { fleet, cycles, registry } = own;
  const moment = cycles.observe();
  const { now } = moment;
  const earliestArrivalOf = earliestArrivals(gaps);
  const words = new Int32Array(fleet.monitors.length);
  const checks: Record<number, Check> = {};

  const peerFlags = (peer: Monitor, timeout: number, readAt: number, heardAt: number): number => {
    if (now - readAt < timeout) return heardAt < readAt ? UNSURE_WHEN : 0;
    if (moment.isBlind || peer.isPaused || ways.hiddenBy(peer)) return ABSTAINS;
    return own.judge.isSilentFor(peer, timeout, moment) ? SILENT : 0;
  };
  const targetFlags = (target: Monitor): number => (target.isCovered || ways.hiddenBy(target) ? ABSTAINS : 0);

  walk(fleet.monitors, cycles.breathe, (monitor, position) => {
    const { spec } = inForce(monitor) ?? monitor;
    const sighting = registry.sightings.at[position] ?? -Infinity;
    const readAt = sighting < namedAt ? -Infinity : sighting;
    // The earliest that a ping can be from may end an outage, and the latest keeps one from beginning.
    const heardAt = spec.kind === 'peer' ? earliestArrivalOf(readAt) : readAt;
    const age = now - heardAt;
    let flags = 0;
    if (spec.kind === 'peer') flags = peerFlags(monitor, spec.timeout, readAt, heardAt);
    if (spec.kind === 'target') {
      flags = targetFlags(monitor);
      const check = checkToReport(monitor, inForce(monitor), own);
      // Behind a parent that only a lost node hears, a pass still ends an outage.
      if (check && (flags !== ABSTAINS || (check.isUp && monitor.blockedBy && own.mayProbe(monitor))))
        checks[position] = check;
    }
    words[position] = flags | Math.min(NEVER, Math.max(0, Math.ceil(age / AGE_UNIT)));
  });
  return { now, words: encode(words), checks, ...sourcesOf(registry.sightings, words.length, round) };
}
