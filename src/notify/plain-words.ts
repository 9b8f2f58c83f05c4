import { DAY, HOUR, MINUTE, SECOND } from '../common/duration.js';
import { plainTime } from '../common/local-time.js';
import { count, singleLine } from '../common/text.js';
import type { Notice } from '../monitor/transition.js';
import { isEnd, isOutage, LATE_AFTER, predicate, type Wording } from './wording.js';

const UNITS = [
  [DAY, 'day'],
  [HOUR, 'hour'],
  [MINUTE, 'minute'],
  [SECOND, 'second'],
] as const;

/** In the largest unit of which there are at least two: `90 seconds`, `2 minutes`. */
export function inWords(milliseconds: number): string {
  const [size, unit] = UNITS.find(([size]) => milliseconds >= 2 * size) ?? UNITS[3];
  return count(Math.max(1, Math.round(milliseconds / size)), unit);
}

function state(notice: Notice): string {
  const { kind, reason, newState, incident } = notice;
  if (kind === 'daemon' || reason === 'removed') return predicate(notice);
  const [, maybe, step] = /^Maybe (\w+) \((.*)\)$/.exec(newState) ?? [];
  if (maybe) return `may be ${maybe.toLowerCase()} (check ${step})`;
  const isRecovery = reason === 'up' && incident !== undefined;
  return `is ${reason === 'reminder' ? 'still ' : ''}${newState.toLowerCase()}${isRecovery ? ' again' : ''}`;
}

function title(notice: Notice): string {
  if (notice.reason === 'test') return `[TEST] ${isEnd(notice) ? 'The test is over' : 'This is a test from lastseen'}`;
  return singleLine(`${notice.kind === 'node' ? 'Node ' : ''}${notice.name} ${state(notice)}`);
}

/** The title, with how long it has lasted and why. */
function headline(notice: Notice): string {
  const { kind, downFor, detail } = notice;
  const tellsLength = downFor !== undefined && kind !== 'daemon' && notice.reason !== 'removed';
  const length = !tellsLength ? '' : ` after ${inWords(downFor)}`;
  // A problem's cause and remedy are whole sentences.
  const why = detail ? `${kind === 'daemon' && isOutage(notice) ? '.' : ':'} ${detail.replace(/\.$/, '')}` : '';
  return singleLine(`${title(notice)}${length}${why}`);
}

function lastSign(notice: Notice, wall: number): string | undefined {
  const { kind, lastSeen, source } = notice;
  if (notice.reason === 'up' && source) return `Heard from ${source}`;
  if (!isOutage(notice) || (kind !== 'peer' && kind !== 'target')) return undefined;
  // An outage that is told afterwards has no last sign, although it was Up before.
  if (lastSeen === undefined && notice.upSince !== undefined) return undefined;
  if (lastSeen === undefined) return kind === 'peer' ? 'It has never been heard' : 'It has never answered';
  const ago = `${inWords(wall - lastSeen)} ago`;
  return kind === 'peer' ? `Last heard ${ago}${source ? `, from ${source}` : ''}` : `Last answered ${ago}`;
}

function sentence(notice: Notice, wall: number): string {
  const { reason, covers, at } = notice;
  const sentences = [
    headline(notice),
    reason === 'test' && 'Nothing is down',
    lastSign(notice, wall),
    covers && `${count(covers, 'monitor depends', 'monitors depend')} on it`,
    wall - at > LATE_AFTER && `This happened at ${plainTime(at)}`,
  ];
  return `${sentences.filter(Boolean).join('. ')}.`;
}

/** The address tells monitors of one name apart. */
function line(notice: Notice): string {
  const { name, source, destination, covers } = notice;
  const address = source ?? destination ?? name;
  return (
    headline(notice) +
    (address === name ? '' : ` (${address})`) +
    (covers ? `; ${count(covers, 'monitor')} behind it` : '')
  );
}

/** For outages that will get no message of their own. */
export function withEarlierOutages(notice: Notice, outages: readonly Notice[]): Notice {
  const [first] = outages;
  if (!first) return notice;
  const which = outages.length === 1 ? 'an earlier outage, at' : `${outages.length} earlier outages, the first at`;
  const remark = `also, ${which} ${plainTime(first.at)}, could not be delivered`;
  return { ...notice, detail: notice.detail ? `${notice.detail.replace(/\.$/, '')}; ${remark}` : remark };
}

/** `Office is down. Last heard 2 minutes ago, from 192.0.2.7.` */
export const PLAIN: Wording = { title, sentence, line, time: plainTime };
