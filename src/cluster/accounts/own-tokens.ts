import type { Notice } from '../../monitor/transition.js';
import { alikeKeysOf } from '../in-force.js';
import type { Entry, Page } from './account.js';
import type { AuditParts } from './audit.js';

function withKeys(entry: Entry, keyFor: (key: string) => string): Entry {
  const rekeyed = (notice: Notice | undefined): Notice | undefined =>
    notice && { ...notice, receivers: notice.receivers.map(keyFor) };
  return {
    ...entry,
    transitions: entry.transitions.map((it) => ({ ...it, notice: rekeyed(it.notice) })),
    incidents: entry.incidents.map((row) => ({ ...row, receiver: keyFor(row.receiver) })),
    waiting: entry.waiting.map((row) => ({ ...row, receiver: keyFor(row.receiver), notice: rekeyed(row.notice) })),
  };
}

/** What a lone node said with its own token, it said to the receiver that the cluster reaches with another node's. */
export function underTokensInForce(page: Page, { members, shared }: AuditParts): Page {
  const lists = alikeKeysOf(members);
  if (!page.alone || lists.length === 0) return page;
  const alikeOf = (key: string): string[] => lists.find((keys) => keys.includes(key)) ?? [key];

  const entries = page.entries.map((entry) => {
    // A node that was alone has the cluster's ids, except for what it has added meanwhile.
    const route = shared.fleet.byId(entry.id ?? 0)?.spec.policy.webhooks.map(({ key }) => key) ?? [];
    return withKeys(entry, (key) => alikeOf(key).find((it) => route.includes(it)) ?? key);
  });
  // Each monitor may have another of them in force, so the node has spoken to all.
  const triedAt = (key: string): number[] => alikeOf(key).flatMap((it) => page.tried[it] ?? []);
  return {
    ...page,
    entries,
    tried: Object.fromEntries(
      Object.keys(page.tried)
        .flatMap(alikeOf)
        .map((key) => [key, triedAt(key)]),
    ),
    configured: [...new Set(page.configured.flatMap(alikeOf))],
  };
}
