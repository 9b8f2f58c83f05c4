import type { Monitor } from '../../monitor/monitor.js';
import { changesSince, type Span } from '../../store/history.js';
import { overlapsOf } from '../spans.js';
import type { Page } from './account.js';
import type { AuditParts } from './audit.js';

/** By id: when a node that was alone did not have each monitor Up. */
type LapsesOfNode = Map<number, Span[]>;

export function mayNeedTwoNodes({ spec }: Monitor): boolean {
  return spec.kind === 'group' || ('parents' in spec && spec.parents.length > 0);
}

/** Only if the history has it Up since before them. */
function markUnknown({ id, snapshot }: Monitor, spans: readonly Span[], { shared, mirror }: AuditParts): void {
  const start = spans[0]?.[0];
  if (start === undefined || !snapshot) return;
  const [lastAt = Infinity, lastState] = changesSince(mirror, id, start).at(-1) ?? [];
  if (lastState !== 'up' || lastAt > start) return;
  for (const [since, until] of spans) {
    mirror.append({ monitor: id, at: since, state: 'unknown', snapshot });
    mirror.append({ monitor: id, at: Math.min(until, shared.timeline.now()), state: 'up', snapshot });
  }
}

/**
 * No node that is alone can judge a child whose parent pings another node, or a group whose members ping different ones.
 * No account then has news of it, and the history would keep it Up. This makes it unknown for the time in which all the
 * nodes that are present had lapses.
 */
export class UnknownTime {
  readonly #underWay = new Map<string, LapsesOfNode>();
  /** Of each node's latest account. One from an earlier outage of the database overlaps nothing. */
  readonly #latest = new Map<string, LapsesOfNode>();

  /** Call it after the page's audit. */
  take({ node, alone, time, entries, id: accountId }: Page, parts: AuditParts): void {
    if (node === undefined || !alone) return;
    const { fleet } = parts.shared;
    const lapses = this.#underWay.get(node) ?? new Map<number, Span[]>();
    this.#underWay.set(node, lapses);
    for (const { id = 0, base, alibi } of entries)
      if (base !== undefined && alibi) lapses.set(id, overlapsOf(alibi.lapses, [[alone.since, time]]));
    const isLastPage = accountId !== undefined;
    if (!isLastPage) return;
    this.#underWay.delete(node);
    this.#latest.set(node, lapses);

    const present = parts.members.list.filter(({ isLost }) => !isLost);
    for (const [id, own] of lapses) {
      const monitor = fleet.byId(id);
      if (!monitor || !mayNeedTwoNodes(monitor)) continue;
      const ofEach = present.map(({ name }) => this.#latest.get(name)?.get(id) ?? []);
      markUnknown(monitor, ofEach.reduce(overlapsOf, own), parts);
    }
  }
}
