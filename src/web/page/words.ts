import type { MonitorView, Suppression } from '../views/shapes.js';

const UNITS = [
  ['d', 86400],
  ['h', 3600],
  ['m', 60],
  ['s', 1],
] as const;

export function length(seconds: number): string {
  const first = Math.max(
    0,
    UNITS.findIndex(([, size]) => seconds >= size || size === 1),
  );
  const parts = UNITS.map(
    ([unit, size], index) =>
      `${Math.floor((Math.max(0, seconds) % (UNITS[index - 1]?.[1] ?? Infinity)) / size)}${unit}`,
  );
  return parts
    .slice(first, first + 2)
    .filter((part, index) => index === 0 || !part.startsWith('0'))
    .join(' ');
}

/** By the daemon's clock, since the browser's may be wrong. */
export function age(time: string, now: string): string {
  return length((Date.parse(now) - Date.parse(time)) / 1000);
}

export function moment(time: string | number): string {
  return new Date(time).toLocaleString(undefined, {
    month: 'short',
    day: 'numeric',
    hour: 'numeric',
    minute: '2-digit',
  });
}

export function heldBy({ by, reason, until }: Suppression): string {
  if (by === 'parent') return `Waiting for ${reason}, which is not up`;
  return `${by === 'silence' ? 'Silenced' : 'In maintenance'} until ${moment(until ?? '')}${reason && `: ${reason}`}`;
}

export function gist({ settled, since, lastSeen, latencyMs, detail, kind }: MonitorView, now: string): string {
  const seen = kind !== 'group' && (lastSeen ? `seen ${age(lastSeen, now)} ago` : 'never seen');
  return [
    since && `${settled} for ${age(since, now)}`,
    detail ?? (latencyMs === null ? seen : `${latencyMs.toFixed(latencyMs < 10 ? 2 : 0)} ms`),
  ]
    .filter(Boolean)
    .join(' · ');
}
