import type { Network } from '../common/address.js';
import { formatDuration, SECOND } from '../common/duration.js';
import { NONE, walk, type Breathe } from '../common/lists.js';
import { Defaults } from './defaults.js';
import { readDiscovery, warnOfHiddenEntries } from './discover.js';
import { Links } from './links.js';
import type { Config, GroupSpec, MonitorSpec, PeerSettings, Policy } from './model.js';
import { NetworkList } from './network-list.js';
import { paused, unlinkPaused } from './pause.js';
import { checkOverlaps, checkTokens, readNetworks, readPeer, readPeerSettings } from './peers.js';
import type { PolicyReader } from './policy.js';
import type { RawConfig, RawDiscovery, RawGroup, RawMonitor } from './schema.js';
import type { Path } from './source.js';
import { readTarget } from './targets.js';
import type { Values } from './values.js';

export const MOST_MONITORS = 2_000_000;
const SECTIONS = { peer: 'Peers', target: 'Targets', group: 'Groups' } as const;

export type Monitors = Pick<Config, 'monitors' | 'order' | 'networks' | 'discoveries' | 'addedPeerSettings'>;

function readGroup(values: Values, path: Path, raw: RawGroup, policy: Policy): GroupSpec {
  return {
    kind: 'group',
    name: raw.Name,
    address: String(raw.Members),
    nameSuffix: '',
    policy,
    parents: NONE,
    members: NONE,
    downLimit: 0,
    stableFor: values.duration([...path, 'StableFor'], raw.StableFor) ?? 0,
  };
}

/** Reads a file's monitors and ties them together, and reads what its added and discovered peers will take. */
export class MonitorReader {
  readonly links: Links;
  readonly #raw: RawConfig;
  readonly #values: Values;
  readonly #policies: PolicyReader;
  readonly #breathe: Breathe;
  readonly #defaults: Defaults;
  readonly #peerTimeout: number;
  readonly #monitors: MonitorSpec[] = [];
  readonly #networks = new NetworkList();
  /** For each monitor: its own keys, and its position in its section. */
  readonly #written: RawMonitor[] = [];
  readonly #positions: number[] = [];
  /** Read before the monitors, so that the default webhooks come before theirs. */
  readonly #defaultSettings: PeerSettings;

  constructor(raw: RawConfig, values: Values, policies: PolicyReader, breathe: Breathe) {
    this.#raw = raw;
    this.#values = values;
    this.#policies = policies;
    this.#breathe = breathe;
    this.#defaults = new Defaults(raw.Defaults);
    this.#peerTimeout = values.duration(['PeerTimeout'], raw.PeerTimeout, 1) ?? 30 * SECOND;
    this.#defaultSettings = this.#readSettings(['Defaults'], {});
    this.#readSections();
    this.links = new Links(this.#monitors, this.#pathOf, values.problems, breathe);
  }

  read(cycle: number): Monitors {
    const [{ links }, monitors, { problems }, breathe] = [this, this.#monitors, this.#values, this.#breathe];
    const { Defaults: defaults, Discover: entries = [] } = this.#raw;
    walk(this.#written, breathe, (item, index) => links.tie(index, item, defaults?.DownLimit));
    const defaultParents = links.find(['Defaults', 'Depends'], defaults?.Depends);
    links.tieToDefaults(defaultParents, (index) => this.#written[index]?.Depends !== undefined);
    // It is a slip, whose safe reading is not to judge a peer that cannot be heard.
    for (const index of checkOverlaps(monitors, this.#networks, this.#pathOf, problems, breathe)) {
      const spec = monitors[index];
      if (spec) monitors[index] = { ...spec, policy: paused(spec.policy) };
    }
    checkTokens(monitors, this.#pathOf, problems, breathe);

    const order = links.order();
    const unpaused = unlinkPaused(monitors, order);
    const behind = (settings: PeerSettings, parents: readonly number[]): PeerSettings =>
      settings.policy.isPaused ? settings : { ...settings, parents: unpaused(parents) };
    const discoveries = entries.map((entry, index) => {
      const path = ['Discover', index];
      const parents = entry.Depends === undefined ? defaultParents : links.find([...path, 'Depends'], entry.Depends);
      const settings = behind(this.#readSettings(path, entry), parents);
      if (settings.timeout <= cycle) this.#warnOfCycle(path, entry, cycle);
      return readDiscovery(this.#values, path, entry, settings);
    });
    warnOfHiddenEntries(discoveries, this.#values.problems);
    const hurried = monitors.findIndex((spec) => spec.kind === 'peer' && spec.timeout <= cycle);
    if (hurried >= 0) this.#warnOfCycle(this.#pathOf(hurried), this.#written[hurried] ?? {}, cycle);
    const addedPeerSettings = behind(this.#defaultSettings, defaultParents);
    return { monitors, order, networks: this.#networks, discoveries, addedPeerSettings };
  }

  readonly #pathOf = (index: number): Path => [
    SECTIONS[this.#monitors[index]?.kind ?? 'peer'],
    this.#positions[index] ?? 0,
  ];

  #readSettings(path: Path, own: Partial<RawDiscovery>): PeerSettings {
    const filled = this.#defaults.fill('peer', own);
    const policy = this.#policies.read(path, 'peer', own, filled);
    return readPeerSettings(this.#values, path, filled, policy, this.#peerTimeout);
  }

  #readSections(): void {
    const [raw, values] = [this.#raw, this.#values];
    let last: Network | undefined;
    this.#readSection('peer', raw.Peers, (path, item, policy) => {
      for (last of readNetworks(values, path, item.Network, last)) this.#networks.add(last, this.#monitors.length);
      return readPeer(values, path, item, policy, this.#peerTimeout);
    });
    this.#readSection('target', raw.Targets, (path, item, policy) => readTarget(values, path, item, policy));
    this.#readSection('group', raw.Groups, (path, item, policy) => readGroup(values, path, item, policy));
  }

  #readSection<Raw extends RawMonitor>(
    kind: MonitorSpec['kind'],
    list: readonly Raw[] = NONE,
    read: (path: Path, raw: Raw, policy: Policy) => MonitorSpec,
  ): void {
    if (this.#monitors.length + list.length > MOST_MONITORS) {
      return this.#values.problems.error(
        [SECTIONS[kind]],
        `brings the number of monitors above ${MOST_MONITORS}. Split them among several daemons.`,
      );
    }
    walk(list, this.#breathe, (own, position) => {
      const [path, filled] = [[SECTIONS[kind], position], this.#defaults.fill(kind, own)];
      this.#monitors.push(read(path, filled, this.#policies.read(path, kind, own, filled)));
      this.#written.push(own);
      this.#positions.push(position);
    });
  }

  #warnOfCycle(path: Path, own: object, cycle: number): void {
    const isTheirs = 'PeerTimeout' in own || this.#raw.Defaults?.PeerTimeout !== undefined;
    this.#values.problems.warnings.add(
      isTheirs ? [...path, 'PeerTimeout'] : ['MonitorCycle'],
      `MonitorCycle (${formatDuration(cycle)}) is not shorter than PeerTimeout, so a ping can expire before any check sees it. Shorten the cycle, or lengthen the timeout.`,
    );
  }
}
