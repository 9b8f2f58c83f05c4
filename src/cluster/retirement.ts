import { UsageError } from '../common/errors.js';
import { quote } from '../common/text.js';
import type { MonitorSpec } from '../config/model.js';
import { isEnd } from '../notify/wording.js';
import type { Store } from '../store/store.js';
import type { Members } from './evidence/members.js';
import type { File } from './files/file.js';

/** What retiring a node does to open incidents, by their monitors' names. */
export interface Aftermath {
  readonly closeByHand: readonly string[];
  /** No other node has these, so they end as removed. */
  readonly ended: readonly string[];
}

function isRouted({ policy }: MonitorSpec): boolean {
  return policy.webhooks.length > 0;
}

/** Unless one of the `others` has a top-level `Webhook`, they borrow this file's, or its route for a monitor that they give none. */
function lendsRoutes(file: File, others: readonly File[]): boolean {
  if (others.some(({ hasGlobalWebhook }) => hasGlobalWebhook)) return false;
  if (file.hasGlobalWebhook && file.ownPolicy.webhooks.length > 0) return true;
  const theirs = others.flatMap(({ monitors }) => monitors);
  const unrouted = new Set(theirs.filter(({ policy }) => !policy.isPaused).map(({ name }) => name));
  for (const { name } of theirs.filter(isRouted)) unrouted.delete(name);
  return file.monitors.some((spec) => isRouted(spec) && unrouted.has(spec.name));
}

/** Throws if the node may not be retired. */
export function checkRetirement(members: Members, name: string): void {
  const member = members.named(name);
  if (!member) throw new UsageError(`No node is named ${quote(name)}. "lastseen status" lists them.`);
  if (member.isAwaited) throw new UsageError(`The node ${quote(name)} is present. Stop it first.`);
  const file = members.fileOf(member.digest);
  const others = members.list.flatMap((other) => (other !== member && members.fileOf(other.digest)) || []);
  if (file && lendsRoutes(file, others))
    throw new UsageError(
      `Only the node ${quote(name)} has a Webhook for some monitors, so their alerts would be lost. Give another node a top-level one first.`,
    );
}

/** The monitors with an incident that is open, or whose end waits, at a webhook that no other node can deliver to. */
function strandedBy(members: Members, name: string, store: Store): string[] {
  const keys = members.webhooksBesides(name);
  const ends = [...store.outbox()].flatMap(({ receiver, notice }) =>
    notice?.incident && isEnd(notice) ? { ...notice, receiver } : [],
  );
  const stranded = [...store.incidents(), ...ends].filter(
    (it) => !keys.includes(it.receiver) && !(it.kind === 'node' && it.name === name),
  );
  return [...new Set(stranded.map((incident) => incident.name))];
}

export function aftermathOf(members: Members, name: string, store: Store): Aftermath {
  const closeByHand = strandedBy(members, name, store);
  const unshared = new Set(members.fileOf(members.named(name)?.digest)?.monitors.map((spec) => spec.name));
  for (const other of members.list.filter((member) => member.name !== name))
    for (const spec of members.fileOf(other.digest)?.monitors ?? []) unshared.delete(spec.name);
  const open = [...store.incidents()].filter(({ kind }) => kind !== 'node' && kind !== 'daemon');
  const ended = new Set(open.map((incident) => incident.name).filter((it) => unshared.has(it)));
  for (const stranded of closeByHand) ended.delete(stranded);
  return { closeByHand, ended: [...ended] };
}
