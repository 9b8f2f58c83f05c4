import type { MaintenanceWindow, Selector } from '../config/model.js';
import { windowEnd } from './maintenance.js';
import type { Spec } from './monitor.js';

export interface Silence extends Selector {
  readonly id: string;
  readonly reason: string;
  readonly until: number;
}

export function selects({ names, tags }: Selector, { name, kind, policy }: Spec): boolean {
  if (names.length === 0 && tags.length === 0) return kind !== 'daemon';
  return names.includes(name) || tags.some((tag) => policy.tags.includes(tag));
}

export const MAINTENANCE = 'maintenance';

/** The silences and maintenance windows in force, as one list. */
export function silencesInForce(
  silences: readonly Silence[],
  windows: readonly MaintenanceWindow[],
  now: number,
  wall: number,
): Silence[] {
  const open = windows.flatMap((window) => {
    const end = windowEnd(window, wall);
    return end === undefined
      ? []
      : { id: MAINTENANCE, names: window.names, tags: window.tags, reason: window.name, until: now + end - wall };
  });
  return [...silences.filter(({ until }) => until > now), ...open];
}
