import { changesSince, type Span } from '../../store/history.js';
import type { Page } from './account.js';
import type { AuditParts } from './audit.js';

/** By id: when a node that was alone did not have each monitor Up. */
type LapsesOfNode = Map<number, Span[]>;

function overlapsOf(left: readonly Span[], right: readonly Span[]): Span[] {
  return left
    .flatMap(([since, until]) => right.map(([start, end]): Span => [Math.max(since, start), Math.min(until, end)]))
    .filter(([since, until]) => since < until);
}

/**
 * No node that is alone can judge a child whose parent pings another node, or a group whose members ping different ones.
 * No account then has news of it, and the history would keep it Up. This makes it unknown for the time that all had lapses.
 */
export class UnjudgedTime {
  readonly #underWay = new Map<string, LapsesOfNode>();
  readonly #complete = new Map<string, LapsesOfNode>();

  /** Call it after the page's audit. */
  take({ node, alone, time, entries, id: accountId }: Page, parts: AuditParts): void {
    if (node === undefined || !alone) return;
    const lapses = this.#underWay.get(node) ?? new Map<number, Span[]>();
    this.#underWay.set(node, lapses);
    for (const { id, base, alibi } of entries)
      if (id !== undefined && base !== undefined && alibi)
        lapses.set(id, overlapsOf(alibi.lapses, [[alone.since, time]]));
    if (accountId === undefined) return;
    this.#underWay.delete(node);
    this.#complete.set(node, lapses);

    const ofAll = parts.members.list.flatMap(({ name }) => this.#complete.get(name) ?? []);
    if (ofAll.length < parts.members.list.length) return;
    for (const id of lapses.keys()) markUnknown(id, ofAll.map((it) => it.get(id) ?? []).reduce(overlapsOf), parts);
  }
}

/** Only if the history has it Up since before them. */
function markUnknown(id: number, spans: readonly Span[], { shared, mirror }: AuditParts): void {
  const [[start] = [], snapshot] = [spans[0], shared.fleet.byId(id)?.snapshot];
  if (start === undefined || !snapshot) return;
  const [lastAt = Infinity, lastState] = changesSince(mirror, id, start).at(-1) ?? [];
  if (lastState !== 'up' || lastAt > start) return;
  for (const [since, until] of spans) {
    mirror.append({ monitor: id, at: since, state: 'unknown', snapshot });
    mirror.append({ monitor: id, at: Math.min(until, shared.timeline.now()), state: 'up', snapshot });
  }
}
