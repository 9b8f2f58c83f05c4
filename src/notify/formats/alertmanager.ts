import { HOUR, MINUTE } from '../../common/duration.js';
import type { Notice } from '../../monitor/transition.js';
import { CLOCK_TOLERANCE, type Format } from '../format.js';
import { PLAIN } from '../plain-words.js';
import { isEnd, openingOf } from '../wording.js';

/** How long an alert outlives its last refresh, so that a restart of lastseen resolves nothing. */
const LIFETIME = HOUR;
/** Alertmanager ignores an end that lies ahead of its own clock, however little. */
const SURELY_PAST = 2 * CLOCK_TOLERANCE;

function toAlert(notice: Notice, wall: number, lead: number): object {
  const { id, reason, kind, at, downFor = 0 } = notice;
  const { key, name, tags } = openingOf(notice);
  const isTest = reason === 'test';
  const endsAt = isEnd(notice)
    ? Math.min(at, wall - SURELY_PAST)
    : Math.max(at, wall) + (isTest ? 5 * MINUTE : LIFETIME);
  return {
    labels: {
      alertname: isTest ? 'LastseenTest' : 'LastseenDown',
      monitor: name,
      kind,
      incident: key,
      tags: tags.join(',') || undefined,
    },
    annotations: { summary: PLAIN.title(notice), description: PLAIN.sentence(notice, wall), id },
    startsAt: new Date(Math.min(at - downFor, endsAt) - lead).toISOString(),
    endsAt: new Date(endsAt - lead).toISOString(),
  };
}

export const alertmanager: Format = {
  isIncidentOnly: true,
  refreshEvery: MINUTE,
  goesByItsClock: true,
  render(notices, webhook, wall, lead) {
    // Alertmanager merges the alerts of one request in no set order, so an outage and its recovery go separately.
    const incidents = new Set<string>();
    const repeat = notices.findIndex((notice) => incidents.size === incidents.add(openingOf(notice).key).size);
    const carried = repeat < 0 ? notices : notices.slice(0, repeat);
    const alerts = carried.map((notice) => toAlert(notice, wall, lead));
    const url = new URL(webhook.url);
    if (url.pathname === '/') url.pathname = '/api/v2/alerts';
    return { carries: carried.length, url: url.href, body: JSON.stringify(alerts) };
  },
};
