import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Connection } from '../../src/cluster/database/connection.js';
import { Postgres } from '../../src/cluster/database/postgres.js';
import { INITDB, startPostgres } from '../support/cluster.js';
import { scenario } from '../support/lab.js';
import { MemoryDatabase } from './cluster/database.js';
import { explain, trySeed } from './cluster/simulate.js';

const SCHEDULES = Number(process.env.SCHEDULES ?? 40);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 0);
/** Rare schedules that `npm test` would not reach. */
const RARE_SEEDS = [
  64, 69, 90, 130, 351, 361, 741, 991, 1054, 1121, 1135, 1229, 2106, 2448, 3195, 3510, 3987, 4887, 5116, 5713, 8009,
  8297, 8915, 10055, 10133, 12245, 12427, 12587, 13274, 13997, 14004, 14189, 14843, 14942, 16190, 16609, 17398, 17402,
  17551, 19432, 19535, 14094, 8611,
];
/** Between them they have edits, crashes, nodes that work alone and a restored database. */
const SEEDS_ON_POSTGRES = [13, 64, 741, 1121];
const TABLES = ['judge', 'state', 'accounts', 'files'];

async function check(seed, database) {
  const [complaint] = (await trySeed(seed, undefined, database)).complaints;
  if (complaint) assert.fail(await explain(seed, complaint));
}

test('the rare schedules keep the seven laws in a cluster', async () => {
  for (const seed of RARE_SEEDS) await check(seed);
});

test(`${SCHEDULES} schedules keep the seven laws in a cluster`, async () => {
  for (let seed = FIRST_SEED; seed < FIRST_SEED + SCHEDULES; seed++) await check(seed);
});

/** PostgreSQL, with the stand-in beside it. Statements are made one at a time, and any answers that differ are noted. */
function inStep(url, differences) {
  const [real, admin, standIn] = [new Postgres(url), new Connection(url), new MemoryDatabase()];
  const sql = (statementFor) => admin.query(['TRUNCATE lastseen_reports', ...TABLES.map(statementFor)].join(';'));
  const events = {
    backUp: () =>
      admin.query(
        TABLES.map((it) => `DROP TABLE IF EXISTS old_${it}; CREATE TABLE old_${it} AS TABLE lastseen_${it}`).join(';'),
      ),
    restore: () => sql((it) => `TRUNCATE lastseen_${it}; INSERT INTO lastseen_${it} TABLE old_${it}`),
    crash: () => sql(() => ''),
  };
  const sorted = (list) => list.toSorted((left, right) => (JSON.stringify(left) < JSON.stringify(right) ? -1 : 1));
  const byNode = (rows) => sorted(rows.map((row) => Object.entries(row).sort()));
  const plain = (it) =>
    JSON.stringify(
      it?.rows
        ? [it.lease, it.pageEnd, it.termReached, it.account, sorted(it.rows), byNode(it.files), byNode(it.reports)]
        : it,
    );
  let last = Promise.resolve();
  const method =
    (name) =>
    (...values) =>
      (last = last.then(async () => {
        const answer = await (events[name] ? events[name]().then(() => undefined) : real[name](...values));
        const expected = standIn[name](...values);
        if (plain(answer) !== plain(expected)) differences.push({ name, answer, expected });
        return answer;
      }));
  const names = ['read', 'commit', 'enrol', 'restoreFiles', 'handIn', 'retire', ...Object.keys(events)];
  return {
    ...Object.fromEntries(names.map((name) => [name, method(name)])),
    close: () => [real, admin].forEach((it) => it.close()),
  };
}

scenario(
  'the stand-in answers as PostgreSQL does',
  { needs: ['root', 'setpriv', INITDB], timeout: 240_000 },
  async (lab) => {
    const postgres = await startPostgres(lab);
    for (const seed of SEEDS_ON_POSTGRES) {
      postgres.query('SET client_min_messages = error; DROP SCHEMA public CASCADE; CREATE SCHEMA public');
      const differences = [];
      const database = inStep(`${postgres.socket}&options=-c%20synchronous_commit%3Doff`, differences);
      await check(seed, database).finally(database.close);
      assert.deepEqual(differences.slice(0, 1), []);
      assert.ok(Number(postgres.query("SELECT lease->>'version' FROM lastseen_judge")) > 3);
    }
  },
);

scenario(
  'a file is the newest unless its node catches up or returns',
  { needs: ['root', 'setpriv', INITDB] },
  async (lab) => {
    const differences = [];
    const database = inStep((await startPostgres(lab)).socket, differences);
    const question = { known: [], term: '', after: 0, historyAfter: 0, wantsAccount: false };
    const newest = async () => {
      const current = (await database.read(question)).files.filter(({ isCurrent }) => isCurrent);
      return current.toSorted((left, right) => right.rank - left.rank)[0].digest;
    };
    // A node, its file or none if it is retired, and the newest file afterwards.
    const steps = [
      'a11',
      'b11',
      'c11',
      'c22',
      'a33',
      'b23',
      'a22',
      'c22',
      'a11',
      'c-1',
      'c-1',
      'c21',
      'c-1',
      'c44',
      'c-1',
      'c41',
      'c41',
      'a55',
      'a66',
      'b56',
      'b66',
      'a77',
      'a66',
      'b77',
    ];
    try {
      for (const [index, [node, file, expected]] of steps.entries()) {
        await (file === '-' ? database.retire(node) : database.enrol(node, file, 'body', []));
        assert.equal(await newest(), expected, `step ${index}`);
      }
      // A change of the stored peers is no edit.
      for (const file of ['6+one', '6+two', '6']) {
        await database.enrol('a', file, 'body', []);
        assert.equal(await newest(), '7', file);
      }
    } finally {
      database.close();
    }
    assert.deepEqual(differences, []);
  },
);
