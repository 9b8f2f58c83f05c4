import { byId, element, show } from './dom.js';

// The filters live in the URL, so that a view can be bookmarked and survives a reload.

const fields = {
  q: byId<HTMLInputElement>('search'),
  tag: byId<HTMLSelectElement>('tag'),
  state: byId<HTMLSelectElement>('state'),
  period: byId<HTMLSelectElement>('period'),
};
const USUAL_PERIOD = '24h';

export function filters(): Record<'q' | 'tag' | 'state', string> {
  return { q: fields.q.value, tag: fields.tag.value, state: fields.state.value };
}

export function period(): string {
  return fields.period.value;
}

/** The chosen one stays on offer even if no monitor has it, or the list would seem to be unfiltered. */
export function offerTags(tags: readonly string[], chosen = fields.tag.value): void {
  const offered = chosen === '' || tags.includes(chosen) ? tags : [...tags, chosen];
  const options = offered.map((value) => element('option', { value }, value));
  show(fields.tag, element('option', { value: '' }, 'All tags'), ...options);
  fields.tag.value = chosen;
  fields.tag.hidden = offered.length === 0;
}

function writeUrl(): void {
  const chosen = { ...filters(), period: period() === USUAL_PERIOD ? '' : period() };
  const query = String(new URLSearchParams(Object.entries(chosen).filter(([, value]) => value !== '')));
  history.replaceState(null, '', query ? `?${query}` : location.pathname);
}

/** Takes them from the URL. `onChange` is told whether other monitors now match. */
export function startFilters(onChange: (isOtherList: boolean) => void): void {
  const given = new URLSearchParams(location.search);
  const choose = (select: HTMLSelectElement, value: string | null, usual: string): void =>
    void (select.value = [...select.options].find((option) => option.value === value)?.value ?? usual);
  fields.q.value = given.get('q') ?? '';
  offerTags([], given.get('tag') ?? '');
  choose(fields.state, given.get('state'), '');
  choose(fields.period, given.get('period'), USUAL_PERIOD);
  for (const field of Object.values(fields)) {
    field.oninput = () => {
      writeUrl();
      onChange(field !== fields.period);
    };
  }
}
