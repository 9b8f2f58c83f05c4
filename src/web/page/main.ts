import type { HistoryView, StatusView } from '../views/shapes.js';
import { askForToken, call, hasToken, Refusal } from './api.js';
import { byId, element, show } from './dom.js';
import { showPanels } from './panels.js';
import { Row } from './row.js';

const PAGE_SIZE = 50;
const REFRESH_EVERY = 2000;
const SLICES = 48;

const search = byId<HTMLInputElement>('search');
const tag = byId<HTMLSelectElement>('tag');
const period = byId<HTMLSelectElement>('period');
const rows = new Map<number, Row>();
let offset = 0;
let latestRefresh = 0;
let timer: number | undefined;
let contactAt: string | undefined;

const number = (amount: number): string => amount.toLocaleString();

function showSummary({ counts: { up, down, unknown }, problems, listening, tags, total, monitors }: StatusView): void {
  const calm = unknown > 0 || problems.length > 0 ? 'Nothing is known to be down' : 'Everything is up';
  show(
    byId('headline'),
    down > 0
      ? `${number(down)} ${down === 1 ? 'monitor is' : 'monitors are'} down`
      : listening
        ? calm
        : 'Not listening',
  );
  show(
    byId('counts'),
    [`${number(up)} up`, `${number(down)} down`, unknown > 0 && `${number(unknown)} not known`]
      .filter(Boolean)
      .join(' · '),
  );
  show(byId('problems'), ...problems.map((problem) => element('li', {}, problem)));
  document.title = down > 0 ? `(${number(down)} down) lastseen` : 'lastseen';
  const chosen = tag.value;
  show(tag, element('option', { value: '' }, 'All tags'), ...tags.map((value) => element('option', { value }, value)));
  tag.value = tags.includes(chosen) ? chosen : '';
  tag.hidden = tags.length === 0;
  byId('pager').hidden = total <= PAGE_SIZE;
  show(byId('range'), `${number(offset + 1)}–${number(offset + monitors.length)} of ${number(total)}`);
  byId<HTMLButtonElement>('previous').disabled = offset === 0;
  byId<HTMLButtonElement>('next').disabled = offset + PAGE_SIZE >= total;
}

function showMonitors(status: StatusView): void {
  const list = byId('monitors');
  const focused = document.activeElement;
  for (const [id, row] of rows) {
    if (!status.monitors.some((monitor) => monitor.id === id) && rows.delete(id)) row.remove();
  }
  status.monitors.forEach((monitor, position) => {
    const row = rows.get(monitor.id) ?? new Row();
    rows.set(monitor.id, row);
    row.update(monitor, status);
    if (list.children[position] !== row.root) list.insertBefore(row.root, list.children[position] ?? null);
  });
  // Moving a row takes the focus from it.
  if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

/** An open row is asked for alone, which also gets its chart. */
async function showHistories(): Promise<void> {
  const [open, closed] = [true, false].map((isOpen) =>
    [...rows].filter(([, row]) => row.root.open === isOpen).map(([id]) => String(id)),
  );
  for (const ids of [closed?.join(), ...(open ?? [])].filter(Boolean)) {
    const history = await call<HistoryView>(`history?ids=${ids}&since=${period.value}&slices=${SLICES}`);
    for (const monitor of history.monitors) rows.get(monitor.id)?.updateHistory(monitor, history);
  }
}

function showContact(trouble: string | undefined): void {
  document.body.classList.toggle('is-lost', trouble !== undefined);
  byId('lost').hidden = trouble === undefined;
  byId('unlock').hidden = hasToken();
  show(byId('lost'), trouble);
  show(byId('updated'), contactAt && `Updated ${contactAt}`);
  if (trouble !== undefined) document.title = '(no contact) lastseen';
}

async function refresh(): Promise<void> {
  const refreshNumber = ++latestRefresh;
  clearTimeout(timer);
  try {
    const status = await call<StatusView>(
      `status?${new URLSearchParams({ q: search.value, tag: tag.value, offset: String(offset), limit: String(PAGE_SIZE) })}`,
    );
    if (refreshNumber !== latestRefresh) return;
    if (offset > 0 && offset >= status.total) return turnTo(0);
    contactAt = new Date().toLocaleTimeString();
    showContact(undefined);
    showSummary(status);
    showMonitors(status);
    showPanels(status);
    await showHistories();
  } catch (error) {
    const isRefused = error instanceof Refusal;
    if (isRefused && !contactAt) show(byId('headline'), 'Locked');
    const lost = `Lost contact with lastseen. ${contactAt ? `What you see is from ${contactAt}. ` : ''}Trying again…`;
    if (refreshNumber === latestRefresh)
      showContact(
        isRefused ? (error.status === 401 ? 'This page needs the token. Choose "Enter token".' : error.message) : lost,
      );
  }
  if (refreshNumber === latestRefresh) timer = setTimeout(() => void refresh(), REFRESH_EVERY);
}

function turnTo(position: number): void {
  offset = position;
  void refresh();
}

search.oninput = tag.onchange = () => turnTo(0);
period.onchange = () => turnTo(offset);
byId('previous').onclick = () => turnTo(offset - PAGE_SIZE);
byId('next').onclick = () => turnTo(offset + PAGE_SIZE);
byId('unlock').onclick = () => askForToken('It is the value of Status.Token.').then(refresh);
document.addEventListener('changed', () => turnTo(offset));
document.addEventListener('visibilitychange', () => turnTo(offset));
turnTo(0);
