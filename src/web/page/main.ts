import type { HistoryView, StatusView } from '../views/shapes.js';
import { openAdding } from './adding.js';
import { askForToken, hasToken, isTokenRefused, read, Refusal, storeToken } from './api.js';
import { byId, element, show } from './dom.js';
import { filters, offerTags, period, startFilters } from './filters.js';
import { showPanels } from './panels.js';
import { Row } from './row.js';

const PAGE_SIZE = 50;
const REFRESH_EVERY = 2000;
const SLICES = 48;

const rows = new Map<number, Row>();
let title = 'lastseen';
let offset = 0;
let latestRefresh = 0;
let timer: number | undefined;
let contactAt: string | undefined;

const number = (amount: number): string => amount.toLocaleString();

function calmHeadline({ counts: { up, unknown, paused }, problems }: StatusView): string {
  if (up + unknown + paused === 0) return 'Nothing is watched yet';
  return unknown + paused + problems.length > 0 ? 'Nothing is known to be down' : 'Everything is up';
}

function showSummary(status: StatusView): void {
  const { counts, problems, listening, tags, total, monitors } = status;
  const { up, down, unknown, paused } = counts;
  const notes = isTokenRefused ? ['The token is no longer accepted.', ...problems] : problems;
  show(
    byId('headline'),
    down > 0
      ? `${number(down)} ${down === 1 ? 'monitor is' : 'monitors are'} down`
      : listening
        ? calmHeadline(status)
        : 'Not listening',
  );
  show(
    byId('counts'),
    [
      `${number(up)} up`,
      `${number(down)} down`,
      unknown > 0 && `${number(unknown)} not known`,
      paused > 0 && `${number(paused)} paused`,
    ]
      .filter(Boolean)
      .join(' · '),
  );
  show(byId('problems'), ...notes.map((problem) => element('li', {}, problem)));
  title = status.title ?? 'lastseen';
  show(byId('title'), title);
  document.title = down > 0 ? `(${number(down)} down) ${title}` : title;
  offerTags(tags);
  byId('add').hidden = status.public;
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
    const history = await read<HistoryView>(`history?ids=${ids}&since=${period()}&slices=${SLICES}`);
    for (const monitor of history.monitors) rows.get(monitor.id)?.updateHistory(monitor, history);
  }
}

function showContact(trouble: string | undefined, isLocked = false): void {
  document.body.classList.toggle('is-lost', trouble !== undefined);
  byId('lost').hidden = trouble === undefined;
  byId('unlock').hidden = hasToken() && !isLocked && !isTokenRefused;
  byId('log-out').hidden = !hasToken();
  show(byId('lost'), trouble);
  show(byId('updated'), contactAt && `Updated ${contactAt}`);
  if (trouble !== undefined) document.title = `(${isLocked ? 'locked' : 'no contact'}) ${title}`;
}

function showFailure(error: unknown): void {
  if (!(error instanceof Refusal))
    return showContact(
      `Lost contact with lastseen. ${contactAt ? `What you see is from ${contactAt}. ` : ''}Trying again…`,
    );
  if (!contactAt) show(byId('headline'), 'Locked');
  if (error.status !== 401) return showContact(error.message);
  const why = hasToken() ? 'The token is no longer accepted.' : 'This page needs the token.';
  showContact(`${why} Choose "Enter token".`, true);
}

async function refresh(): Promise<void> {
  const refreshNumber = ++latestRefresh;
  clearTimeout(timer);
  try {
    const status = await read<StatusView>(
      `status?${new URLSearchParams({ ...filters(), offset: String(offset), limit: String(PAGE_SIZE) })}`,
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
    if (refreshNumber === latestRefresh) showFailure(error);
  }
  if (refreshNumber === latestRefresh) timer = setTimeout(() => void refresh(), REFRESH_EVERY);
}

function turnTo(position: number): void {
  offset = position;
  void refresh();
}

function logOut(): void {
  storeToken(null);
  // Nothing that the token showed may stay on the screen.
  location.reload();
}

startFilters((isOtherList) => turnTo(isOtherList ? 0 : offset));
byId('previous').onclick = () => turnTo(offset - PAGE_SIZE);
byId('next').onclick = () => turnTo(offset + PAGE_SIZE);
byId('add').onclick = () => openAdding();
byId('log-out').onclick = logOut;
byId('unlock').onclick = () => askForToken('It is the value of Status.Token, or of ReadToken.').then(refresh);
document.addEventListener('changed', () => turnTo(offset));
document.addEventListener('visibilitychange', () => turnTo(offset));
turnTo(0);
