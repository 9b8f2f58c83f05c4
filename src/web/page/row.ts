import type { HistoryView, MonitorHistory, MonitorView, StatusView } from '../views/shapes.js';
import { Details } from './details.js';
import { element, show } from './dom.js';
import { gist, moment } from './words.js';

const SYMBOLS = { up: '✓', down: '✕', doubt: '!', unknown: '?', paused: '‖' };
const HELD = { silence: 'silenced', maintenance: 'maintenance', parent: 'behind' };

/** One monitor in the list. It is updated in place, so that it stays open and keeps the focus. */
export class Row {
  readonly root: HTMLDetailsElement;
  readonly #state = element('span', { className: 'state' });
  readonly #who = element('span', { className: 'who' });
  readonly #timeline = element('span', { className: 'timeline', role: 'img' });
  readonly #share = element('span', { className: 'share muted' });
  #details: Details | undefined;

  constructor() {
    const ontoggle = (): void => {
      if (!this.root.open) return;
      this.#details ??= new Details();
      this.root.append(this.#details.root);
      document.dispatchEvent(new Event('changed'));
    };
    this.root = element(
      'details',
      { ontoggle },
      element('summary', {}, this.#state, this.#who, this.#timeline, this.#share),
    );
  }

  update(monitor: MonitorView, status: StatusView): void {
    const { name, state, settled, flapping, tags, suppressed } = monitor;
    const steady = monitor.paused ? 'paused' : settled;
    const mood = flapping || state.startsWith('Maybe') ? 'doubt' : steady;
    this.root.className = mood;
    show(this.#state, `${SYMBOLS[mood]} ${flapping ? 'Flapping' : state.replace(/ \(.*/, '')}`);
    show(
      this.#who,
      element('span', { className: 'name' }, name),
      ...tags.map((tag) => element('span', { className: 'tag' }, tag)),
      suppressed &&
        element(
          'span',
          { className: 'tag held' },
          `${HELD[suppressed.by]}${suppressed.by === 'parent' ? ` ${suppressed.reason}` : ''}`,
        ),
      element('span', { className: 'muted' }, gist(monitor, status.now)),
    );
    this.#details?.update(monitor, status.public);
  }

  updateHistory(history: MonitorHistory, { from, to }: HistoryView): void {
    const { timeline, availabilityPercent: share, outageCount } = history;
    const width = (Date.parse(to) - Date.parse(from)) / timeline.length;
    const slices = timeline.map(([up, down], index) => {
      const kind = down > 0 ? 'down' : up > 0 ? 'up' : 'unknown';
      const what = kind === 'unknown' ? 'not known' : `${Math.round(up * 100)}% up, ${Math.round(down * 100)}% down`;
      return element('i', {
        className: `slice ${kind}`,
        title: `${moment(Date.parse(from) + index * width)}: ${what}`,
      });
    });
    show(this.#timeline, ...slices);
    this.#timeline.ariaLabel = `${outageCount} ${outageCount === 1 ? 'outage' : 'outages'} in this period`;
    show(this.#share, share === null ? '–' : `${Math.floor(share * 100) / 100}%`);
    this.#details?.updateHistory(history);
  }

  remove(): void {
    this.#details?.destroy();
    this.root.remove();
  }
}
