import { looksLikeAddress, parseAddress, type Address, type Family } from '../common/address.js';
import type { CheckSettings, FamilyChoice, ProbeSettings } from '../config/model.js';
import type { Attempt, Subject } from './attempt.js';
import type { Query } from './names/troubles.js';
import { Statistics } from './statistics.js';

// With no preference IPv4 comes first, since many machines can resolve IPv6 addresses that they cannot reach.
const FAMILIES: Readonly<Record<FamilyChoice, readonly Family[]>> = {
  any: [4, 6],
  prefer4: [4, 6],
  prefer6: [6, 4],
  4: [4],
  6: [6],
};

/** Something to probe, and what probing it has shown so far. */
export class Target implements Subject, Query {
  isProbedOnce = false;
  identifier = 0;
  identifierUses = 0;
  /** The address that was last probed. */
  address: Address | undefined;
  /** `sequence` counts this target's probes from 1. */
  onAttempt: ((attempt: Attempt, address: Address, sequence: number) => void) | undefined;
  started = 0;

  constructor(
    readonly host: string,
    readonly settings: ProbeSettings,
    readonly check: CheckSettings,
    /** The address, where `host` is one. */
    readonly literal: Address | undefined = looksLikeAddress(host) ? parseAddress(host) : undefined,
    readonly statistics = new Statistics(),
  ) {}

  get families(): readonly Family[] {
    return FAMILIES[this.settings.source?.family ?? this.settings.family];
  }

  get wantsAll(): boolean {
    return this.check.allAddresses;
  }

  onExtraReply(kind: 'late' | 'duplicate'): void {
    this.statistics[kind === 'late' ? 'late' : 'duplicates']++;
  }
}
