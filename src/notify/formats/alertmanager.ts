import { HOUR, MINUTE } from '../../common/duration.js';
import type { Notice } from '../../monitor/transition.js';
import type { Format } from '../format.js';
import { isEnd, openingOf, sentence, title } from '../wording.js';

/** How long an alert outlives its last refresh, so that a restart of lastseen resolves nothing. */
const LIFETIME = HOUR;

function toAlert(notice: Notice, wall: number): object {
  const { id, reason, kind, at, downFor = 0 } = notice;
  const { key, name, tags } = openingOf(notice);
  const isTest = reason === 'test';
  return {
    labels: {
      alertname: isTest ? 'LastseenTest' : 'LastseenDown',
      monitor: name,
      kind,
      incident: key,
      tags: tags.join(',') || undefined,
    },
    annotations: { summary: title(notice), description: sentence(notice, wall), id },
    startsAt: new Date(at - downFor).toISOString(),
    endsAt: new Date(isEnd(notice) ? at : Math.max(at, wall) + (isTest ? 5 * MINUTE : LIFETIME)).toISOString(),
  };
}

export const alertmanager: Format = {
  isIncidentOnly: true,
  refreshEvery: MINUTE,
  render(notices, webhook, wall) {
    // Alertmanager merges the alerts of one request in no set order, so an outage and its recovery go separately.
    const incidents = new Set<string>();
    const repeat = notices.findIndex((notice) => incidents.size === incidents.add(openingOf(notice).key).size);
    const carried = repeat < 0 ? notices : notices.slice(0, repeat);
    const alerts = carried.map((notice) => toAlert(notice, wall));
    const url = new URL(webhook.url);
    if (url.pathname === '/') url.pathname = '/api/v2/alerts';
    return { carries: carried.length, url: url.href, body: JSON.stringify(alerts) };
  },
};
