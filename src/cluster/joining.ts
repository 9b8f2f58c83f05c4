import { SECOND } from '../common/duration.js';
import type { Reading } from './database/database.js';
import type { Exchange, ExchangeParts } from './exchange.js';

/** For the requests under way. */
export const FINISH_WITHIN = 2 * SECOND;

/** The database's whole state. */
export interface Arrival {
  readonly reading: Reading;
  /** False for a new node, and if the database has gone back in time. The reading then has all the history too. */
  readonly keepsHistory: boolean;
  /** By how much the cluster's time is ahead of this node's. */
  readonly shift: number;
}

/** The first half of joining, during which a node that is alone goes on alerting. */
export async function arrive(exchange: Exchange, parts: ExchangeParts): Promise<Arrival> {
  const { database, lastFiles, members, nodeName, replica } = parts;
  await nodeName.claim(parts.file().digest);
  members.self.rename(nodeName.current);
  parts.renewReport();
  await exchange.enrol();
  const { bookmark, retired } = replica.mirror;
  let reading = await exchange.readFrom(0, bookmark?.version ?? 0);
  const keepsHistory = bookmark !== undefined && reading.termReached >= bookmark.version;
  if (bookmark && !keepsHistory) {
    await lastFiles.restore(database, members.self.name, reading.files, retired);
    await exchange.enrol();
    reading = await exchange.readFrom(0, 0);
  }
  return { reading, keepsHistory, shift: exchange.timekeeper.shiftFor(reading.lease, bookmark === undefined) };
}

/** The second half: it hands in whatever else it knows, and takes the database's state for its own. */
export async function join(exchange: Exchange, parts: ExchangeParts, arrival: Arrival): Promise<void> {
  const { replica, members, log } = parts;
  const { reading, keepsHistory, shift } = arrival;
  const { mirror, timeline } = replica;
  const node = members.self.name;
  await replica.courier.finish(FINISH_WITHIN);
  replica.pipeline.committer.flush();
  if (mirror.isForked || (!keepsHistory && mirror.lastSeq > 0)) {
    const wasLastJudge = reading.lease?.term === mirror.bookmark?.term && reading.lease?.holder === node;
    const occasion = { id: parts.newId(), node, time: timeline.now() + shift, isWhole: !keepsHistory, wasLastJudge };
    await exchange.accounts.handIn(occasion, reading);
  }
  if (members.isAlone || exchange.readAt === -Infinity) log.info(`Connected to the cluster as ${node}.`);
  replica.reset(reading.rows, reading.lease, shift, keepsHistory);
  if (!keepsHistory) parts.forgetIds();
  members.setAlone(false);
  exchange.begin(reading);
}
