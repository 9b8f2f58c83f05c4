import type { MonitorHistory, MonitorView } from '../views/shapes.js';
import { change } from './api.js';
import { Chart } from './chart.js';
import { element, line, onceAtATime, show } from './dom.js';
import { heldBy, length, moment } from './words.js';

const MOST_OUTAGES = 8;
const LENGTHS = { '30m': '30 minutes', '2h': '2 hours', '8h': '8 hours', '1d': '1 day', '7d': '1 week' };

function silenceForm(idOf: () => number | undefined): HTMLFormElement {
  const span = element(
    'select',
    { ariaLabel: 'How long to silence' },
    ...Object.entries(LENGTHS).map(([value, text]) => element('option', { value, selected: value === '2h' }, text)),
  );
  const reason = element('input', { placeholder: 'Reason', ariaLabel: 'Reason', maxLength: 1000 });
  const error = element('span', { className: 'error', role: 'alert' });
  const onsubmit = onceAtATime(async () => {
    const { answer, trouble } = await change('silences', 'POST', {
      ids: [idOf()],
      for: span.value,
      reason: reason.value,
    });
    error.textContent = trouble;
    return answer !== undefined;
  });
  return element(
    'form',
    { className: 'silence-form wide', onsubmit },
    reason,
    span,
    element('button', { className: 'primary' }, 'Silence'),
    error,
  );
}

function removeButton(monitorOf: () => MonitorView | undefined): HTMLElement {
  const error = element('span', { className: 'error', role: 'alert' });
  const onclick = onceAtATime(async () => {
    const monitor = monitorOf();
    if (!monitor || !confirm(`Stop watching ${monitor.name}?`)) return false;
    const { answer, trouble } = await change(`monitors/${monitor.id}`, 'DELETE');
    error.textContent = trouble;
    return answer !== undefined;
  });
  return element('div', { className: 'buttons wide' }, element('button', { onclick }, 'Remove this peer'), error);
}

/** What opens under a monitor's row. */
export class Details {
  readonly root: HTMLElement;
  readonly #facts = element('dl', {});
  readonly #outages = element('ul', {});
  readonly #chartHolder = element('div', {
    className: 'wide',
    role: 'img',
    ariaLabel: 'Latency and loss over time',
    hidden: true,
  });
  readonly #chart = new Chart(this.#chartHolder);
  readonly #form = silenceForm(() => this.#monitor?.id);
  readonly #remove = removeButton(() => this.#monitor);
  #monitor: MonitorView | undefined;

  constructor() {
    const section = (title: string, content: HTMLElement): HTMLElement =>
      element('section', {}, element('h2', {}, title), content);
    this.root = element(
      'div',
      { className: 'more' },
      section('Now', this.#facts),
      section('Outages', this.#outages),
      this.#chartHolder,
      this.#form,
      this.#remove,
    );
  }

  update(monitor: MonitorView, isPublic: boolean): void {
    const { kind, state, since, lastSeen, address, url, source, lossPercent, suppressed, seenBy } = monitor;
    this.#monitor = monitor;
    this.#form.hidden = isPublic;
    this.#remove.hidden = isPublic || monitor.origin === 'file';
    const facts = {
      State: `${state}${since ? ` since ${moment(since)}` : ''}`,
      'Alerts held': suppressed && heldBy(suppressed),
      [kind === 'group' ? 'Members' : kind === 'peer' ? 'Network' : 'Probes']: url ?? address,
      'Last seen': lastSeen && `${moment(lastSeen)}${source ? `, at ${source}` : ''}`,
      Loss: lossPercent !== null && `${Math.round(lossPercent)}% in the last check`,
      'Seen by': seenBy && (seenBy.join(', ') || 'no node'),
    };
    show(
      this.#facts,
      ...Object.entries(facts).flatMap(([term, value]) =>
        value ? [element('dt', {}, term), element('dd', {}, value)] : [],
      ),
    );
  }

  updateHistory({ outages, outageCount, trend }: MonitorHistory): void {
    const newest = outages.slice(-MOST_OUTAGES).reverse();
    const note =
      outageCount === 0
        ? 'None in this period.'
        : outageCount > newest.length && `And ${outageCount - newest.length} earlier.`;
    show(
      this.#outages,
      ...newest.map(({ start, end, downSeconds }) =>
        line(moment(start), `${length(downSeconds)}${end ? '' : ', ongoing'}`),
      ),
      note && element('li', { className: 'muted' }, note),
    );
    if (trend.length < 2) return;
    this.#chartHolder.hidden = false;
    this.#chart.draw(trend);
  }

  destroy(): void {
    this.#chart.destroy();
  }
}
