import type { DeliveryView, NodeView, SilenceView, StatusView } from '../views/shapes.js';
import { openAdding } from './adding.js';
import { change } from './api.js';
import { byId, element, line, onceAtATime, show } from './dom.js';
import { age, moment } from './words.js';

function panel(title: string, lines: readonly HTMLElement[]): HTMLElement | undefined {
  return lines.length === 0
    ? undefined
    : element('section', { className: 'card' }, element('h2', {}, title), element('ul', {}, ...lines));
}

function silenceLine({ id, names, tags, reason, until }: SilenceView): HTMLElement {
  const what = [...names, ...tags.map((tag) => `tag ${tag}`)].join(', ') || 'Everything';
  const note = element(
    'div',
    { className: 'muted', role: 'status' },
    `until ${moment(until)}${reason && `: ${reason}`}`,
  );
  const onclick = onceAtATime(async () => {
    const { answer, trouble } = await change(`silences/${id}`, 'DELETE');
    note.textContent = trouble || note.textContent;
    return answer !== undefined;
  });
  return line(
    element('div', {}, what, note),
    id === 'maintenance'
      ? 'maintenance'
      : element('button', { onclick, value: id, ariaLabel: `End the silence of ${what}` }, 'End'),
  );
}

function deliveryLine({ webhook, waiting, refused, trouble, latestRefused }: DeliveryView): HTMLElement {
  const cause = trouble ?? latestRefused.at(-1)?.cause;
  const amounts = [waiting > 0 && `${waiting} waiting`, refused > 0 && `${refused} refused`].filter(Boolean).join(', ');
  return line(
    element('div', {}, webhook, cause && element('div', { className: 'error' }, cause)),
    amounts || 'all delivered',
  );
}

function nodeLine({ name, self, present, sameConfig, sees, judge }: NodeView): HTMLElement {
  return line(
    `${present ? '✓' : '✕'} ${name}${self ? ' (this one)' : ''}`,
    (present ? `sees ${sees}${judge ? ', judges' : ''}` : 'missing') + (sameConfig ? '' : ', other configuration'),
  );
}

function strangerLine({ source, lastSeen }: StatusView['unknownSources'][number], now: string): HTMLElement {
  // In whole minutes, so that the panels are not redrawn under the keyboard's focus every few seconds.
  const when = /^\d+s$/.test(age(lastSeen, now)) ? 'just now' : moment(lastSeen);
  return line(
    element('div', {}, source, element('div', { className: 'muted' }, when)),
    element('button', { onclick: () => openAdding(source), ariaLabel: `Adopt ${source}` }, 'Adopt'),
  );
}

export function showPanels({ silences, deliveries, unknownSources, cluster, now }: StatusView): void {
  show(
    byId('panels'),
    panel('Silences', silences.map(silenceLine)),
    panel('Webhooks', deliveries.slice(0, 20).map(deliveryLine)),
    panel('Nodes', cluster?.nodes.map(nodeLine) ?? []),
    // By address, so that the buttons do not change places at each ping.
    panel(
      'Pings that match no peer',
      [...unknownSources]
        .sort((left, right) => left.source.localeCompare(right.source, 'en', { numeric: true }))
        .map((stranger) => strangerLine(stranger, now)),
    ),
  );
}
