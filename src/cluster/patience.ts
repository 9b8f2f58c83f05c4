import type { Spec } from '../monitor/monitor.js';

/** How long after a sign of life the next is due. */
export function patienceFor(spec: Spec): number {
  if (spec.kind === 'peer') return spec.timeout;
  return spec.kind === 'target' ? 2 * spec.period + spec.probe.timeout : 0;
}
