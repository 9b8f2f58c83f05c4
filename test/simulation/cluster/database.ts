import { isSameEdition } from '../../../src/cluster/files/file.js';
import { HISTORY, ROWS_PER_PAGE, termKey } from '../../../src/cluster/database/database.js';

const byNode = (left, right) => left.node.localeCompare(right.node) || left.isCurrent - right.isCurrent;

/** Stands in for PostgreSQL. `cluster.test.ts` holds each of its answers against the real one's. */
export class MemoryDatabase {
  #data = { lease: null, rows: new Map(), files: [], retired: [], accounts: [] };
  #reports = new Map();
  #backup;
  #lastAccount = 0;

  read({ report, known, term, after, historyAfter, wantsAccount }) {
    const { lease, rows, files, accounts } = this.#data;
    const unlessKnown = (name, body) => (known.includes(name) ? null : body);
    const newer = after >= (lease?.version ?? 0) ? [] : [...rows.values()].filter(({ version }) => version > after);
    const pageEnd = newer.map(({ version }) => version).sort((left, right) => left - right)[ROWS_PER_PAGE] ?? null;
    const isWanted = ({ key, version }) =>
      version <= (pageEnd ?? Infinity) && (version > historyAfter || !key.startsWith(HISTORY));
    const reading = {
      lease,
      pageEnd,
      termReached: rows.get(termKey(term))?.version ?? 0,
      files: files.toSorted(byNode).map((file) => ({ ...file, body: unlessKnown(file.digest, file.body) })),
      reports: [...this.#reports.values()].map((row) => ({ ...row, body: unlessKnown(row.stamp, row.body) })),
      rows: newer.filter(isWanted).map(({ key, body }) => [key, body]),
      account: accounts[0] ? { id: accounts[0].id, body: wantsAccount ? accounts[0].body : null } : null,
    };
    if (report) this.#reports.set(report.node, report);
    return reading;
  }

  commit({ from, lease, rows, takenAccount }) {
    const data = this.#data;
    if (from !== (data.lease?.stamp ?? '')) return false;
    data.lease = lease;
    for (const { key, expiresAt } of data.rows.values())
      if ((expiresAt ?? Infinity) < lease.time) data.rows.delete(key);
    for (const [key, body, expiresAt] of rows) data.rows.set(key, { key, body, expiresAt, version: lease.version });
    data.accounts = data.accounts.filter(({ id }) => id !== takenAccount);
    return true;
  }

  enrol(node, digest, body, steps) {
    const { files, retired } = this.#data;
    const isSame = (file) => isSameEdition(file.digest, digest);
    const highest = (rows) => Math.max(0, ...rows.map(({ rank }) => rank));
    const current = files.filter(({ isCurrent }) => isCurrent);
    const last = current.find((file) => file.node === node);
    const ownRank = highest(current.filter((file) => last && isSameEdition(file.digest, last.digest)));
    const known = files.filter((file) => file.isCurrent || file.node !== node);
    const ahead = known.filter((file) => isSame(file) && file.rank >= ownRank);
    const isReturning = retired.some((file) => file.node === node && isSame(file));
    const rank = ahead.length > 0 ? highest(ahead) : isReturning ? 0 : highest([...files, ...retired]) + 1;
    const isListed = (step) => files.some((file) => file.node === node && file.digest === step.digest);
    const between = last && !isSame(last) ? steps.filter((step) => !isListed(step)) : [];
    this.#data.retired = retired.filter((file) => file.node !== node);
    this.#data.files = files
      .filter((file) => file.node !== node || !isSame(file))
      .map((file) => (file.node === node ? { ...file, isCurrent: false } : file))
      .concat(between.map((step) => ({ node, ...step, rank: last.rank, isCurrent: false })))
      .concat({ node, digest, rank, isCurrent: true, body });
  }

  restoreFiles(node, rows) {
    this.#data.files = [...this.#data.files.filter((file) => file.node !== node), ...rows];
    this.#data.retired = this.#data.retired.filter((file) => file.node !== node);
  }

  handIn(body) {
    this.#data.accounts = [...this.#data.accounts, { id: ++this.#lastAccount, body }];
  }

  retire(node) {
    const { files, retired } = this.#data;
    this.#data.retired = [...retired, ...files.filter((file) => file.node === node && file.isCurrent)];
    this.#data.files = files.filter((file) => file.node !== node);
    this.#reports.delete(node);
  }

  /** It has no clock. */
  endRollouts() {
    this.#data.files = this.#data.files.filter(({ isCurrent }) => isCurrent);
  }

  /** What a replica that stops here, or a dump, has. */
  backUp() {
    this.#backup = { ...this.#data, rows: new Map(this.#data.rows) };
  }

  restore() {
    this.#data = { ...this.#backup, rows: new Map(this.#backup.rows) };
    this.crash();
  }

  crash() {
    this.#reports.clear();
  }
}
