import { gunzipSync, gzipSync } from 'node:zlib';
import { digest } from '../../common/digest.js';
import { NONE, walk, type Breathe } from '../../common/lists.js';
import type { Config, MaintenanceWindow, MonitorSpec, Policy, Webhook } from '../../config/model.js';
import { membersOf } from '../../store/recognise.js';
import { locked } from './keyring.js';

/** The part of a configuration that the nodes share. Written out, it has no secret and no action. */
export type File = Pick<
  Config,
  | 'monitors'
  | 'order'
  | 'cycle'
  | 'webhooks'
  | 'alikeWebhooks'
  | 'hasGlobalWebhook'
  | 'ownPolicy'
  | 'maintenance'
  | 'historyRetention'
  | 'storedPeers'
> & {
  /** Only in force: by the key of each webhook that has failed, that of the other node's which has replaced it. */
  readonly standIns?: Readonly<Record<string, string>> | undefined;
};

export interface WrittenFile {
  readonly digest: string;
  readonly body: string;
}

/** Policies and webhooks are written once, and named by their positions and keys. */
interface Stored extends Omit<File, 'monitors' | 'ownPolicy'> {
  readonly monitors: readonly (Omit<MonitorSpec, 'policy'> & { readonly policy: number })[];
  /** The first is `ownPolicy`. */
  readonly policies: readonly (Omit<Policy, 'webhooks'> & { readonly webhooks: readonly string[] })[];
}

const NO_SECRETS = {
  url: undefined,
  shownUrl: undefined,
  payload: undefined,
  match: undefined,
  md5: undefined,
  source: undefined,
};

function withoutSecrets(spec: MonitorSpec): MonitorSpec {
  if (spec.kind === 'peer') return { ...spec, token: undefined };
  return spec.kind === 'target' ? { ...spec, probe: { ...spec.probe, ...NO_SECRETS } } : spec;
}

function storedPolicy(policy: Policy): Stored['policies'][number] {
  return { ...policy, actions: NONE, webhooks: policy.webhooks.map(({ key }) => key) };
}

/** A window without a zone is in this machine's, whichever node judges. */
function windowsOf({ maintenance }: File): MaintenanceWindow[] {
  return maintenance.map((window) => ({ ...window, timeZone: window.timeZone ?? localZone() }));
}

function localZone(): string | undefined {
  const { timeZone } = new Intl.DateTimeFormat().resolvedOptions();
  return timeZone === 'Etc/Unknown' ? undefined : timeZone;
}

/** Two sites may each have a Site of Servers and Network, so a group's address here also tells what its inner groups hold. */
export function withNestedAddresses<Whole extends File>(file: Whole): Whole {
  const monitors = [...file.monitors];
  const labelOf = (member: MonitorSpec): string =>
    member.kind === 'group' ? `${member.name}#${digest(membersOf(member)).slice(0, 6)}` : member.name;
  let isNested = false;
  // Members come before their groups.
  for (const position of file.order) {
    const spec = monitors[position];
    const members = spec?.kind === 'group' ? spec.members.flatMap((member) => monitors[member] ?? []) : NONE;
    if (!spec || !members.some(({ kind }) => kind === 'group')) continue;
    monitors[position] = { ...spec, address: members.map(labelOf).join() };
    isNested = true;
  }
  return isNested ? { ...file, monitors } : file;
}

function textOf(file: File, breathe: Breathe): string {
  const { order, cycle, historyRetention, hasGlobalWebhook, storedPeers, standIns, alikeWebhooks } = file;
  const maintenance = windowsOf(file);
  const positions = new Map([[file.ownPolicy, 0]]);
  const monitors: Stored['monitors'][number][] = [];
  walk(file.monitors, breathe, (spec) => {
    if (!positions.has(spec.policy)) positions.set(spec.policy, positions.size);
    monitors.push({ ...withoutSecrets(spec), policy: positions.get(spec.policy) ?? 0 });
  });
  const [policies, webhooks] = [[...positions.keys()].map(storedPolicy), file.webhooks.map(locked)];
  const text = JSON.stringify({
    monitors,
    order,
    cycle,
    maintenance,
    historyRetention,
    hasGlobalWebhook,
    policies,
    webhooks,
    storedPeers,
    standIns,
    alikeWebhooks,
  });
  breathe();
  return text;
}

export function writeFile(file: File, breathe: Breathe): WrittenFile {
  const text = textOf(file, breathe);
  return { digest: digest(text), body: gzipSync(text, { level: 1 }).toString('base64') };
}

/** The digest is `EDITION` or `EDITION+PEERS`. Adding or discovering a peer changes only the second part, and is no edit. */
export function writeOwnFile(config: Config, breathe: Breathe): WrittenFile {
  const written = writeFile(config, breathe);
  const { monitors, order, storedPeers, addedPeerSettings, discoveries } = config;
  const own = monitors.filter((spec) => spec.kind !== 'peer' || spec.storedAs === undefined);
  const edited = { ...config, monitors: own, order: order.slice(0, own.length), storedPeers: undefined };
  const settings = [addedPeerSettings, ...discoveries.map((it) => it.settings)];
  const edition = digest(
    storedPeers ? digest(textOf(edited, breathe)) : written.digest,
    settings.map((it) => ({ ...it, policy: storedPolicy(it.policy) })),
    discoveries.map(({ label, name }) => [label, name]),
  );
  return { ...written, digest: storedPeers ? `${edition}+${written.digest}` : edition };
}

export function isSameEdition(digest: string, other: string): boolean {
  return digest.split('+')[0] === other.split('+')[0];
}

export function readFile(body: string, breathe: Breathe): File {
  const { policies, ...stored } = JSON.parse(gunzipSync(Buffer.from(body, 'base64')).toString()) as Stored;
  const byKey = new Map(stored.webhooks.map((webhook) => [webhook.key, webhook]));
  const webhooksOf = (keys: readonly string[]): Webhook[] => keys.flatMap((key) => byKey.get(key) ?? []);
  const whole = policies.map((policy): Policy => ({ ...policy, webhooks: webhooksOf(policy.webhooks) }));
  const monitors: MonitorSpec[] = [];
  walk(stored.monitors, breathe, (spec) => monitors.push({ ...spec, policy: whole[spec.policy] } as MonitorSpec));
  return { ...stored, monitors, ownPolicy: whole[0] as Policy };
}

const likenesses = new WeakMap<File, string>();

/** The same for files that list the same monitors in another order. */
export function likenessOf(file: File): string {
  const namesAt = (positions: readonly number[]): unknown[] => positions.map((it) => file.monitors[it]?.name).sort();
  const describe = (spec: MonitorSpec): string =>
    JSON.stringify({
      ...withoutSecrets(spec),
      policy: storedPolicy(spec.policy),
      parents: namesAt(spec.parents),
      members: null,
    });
  if (!likenesses.has(file))
    likenesses.set(file, digest(file.monitors.map(describe).sort(), file.cycle, windowsOf(file)));
  return likenesses.get(file) ?? '';
}
