import { contains, overlap, parseNetwork, type Network } from '../../common/address.js';
import type { MonitorSpec } from '../../config/model.js';
import { networksIn } from '../../config/peers.js';

function networksOf(spec: MonitorSpec): Network[] {
  return networksIn(spec).map(parseNetwork);
}

function covers(whole: Network, part: Network): boolean {
  return whole.prefix <= part.prefix && contains(whole, part.family, part);
}

/** Whether every ping that counts for the peer before an edit also counts after it. */
export function isWidening(before: MonitorSpec, after: MonitorSpec): boolean {
  if (before.kind !== 'peer' || after.kind !== 'peer') return false;
  if (after.interface !== undefined && after.interface !== before.interface) return false;
  const [narrow, wide] = [networksOf(before), networksOf(after)];
  return narrow.length > 0 && narrow.every((part) => wide.some((whole) => covers(whole, part)));
}

/** Whether no ping that counts for the peer before an edit counts after it. */
export function areApart(before: MonitorSpec, after: MonitorSpec): boolean {
  if (before.kind !== 'peer' || after.kind !== 'peer') return false;
  const [old, fresh] = [networksOf(before), networksOf(after)];
  return old.every((left) => fresh.every((right) => !overlap(left, right)));
}
