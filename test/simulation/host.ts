import { START } from '../support/virtual-time.js';

/** The computer under lastseen: its clocks, its kernel, its disk, and what can go wrong with them. */
export class Host {
  /** The process that runs, if any. */
  #life;
  #time;
  #frozenUntil = 0;
  #suspended = 0;
  #wallStep = 0;
  #bootedAt = 0;
  #drops = { earlier: 0, from: 0, until: 0 };
  #fullUntil = 0;
  #hasUnsaved = false;
  #isReserveSpent = false;
  #crash;

  constructor(time) {
    this.#time = time;
  }

  get isAwake() {
    return this.#life !== undefined && this.#time.now >= this.#frozenUntil;
  }

  get isDropping() {
    return this.#time.now < this.#drops.until;
  }

  /** The reserve is good for one stop on a full disk. */
  get canStop() {
    return !this.#isReserveSpent;
  }

  /** In a suspend, the monotonic clock stops too. */
  freeze(span, isSuspend) {
    this.#frozenUntil = this.#time.now + span;
    if (isSuspend) this.#suspended += span;
  }

  drop(span) {
    if (this.isDropping) return false;
    this.#drops = { earlier: this.#countDrops(), from: this.#time.now, until: this.#time.now + span };
  }

  /** Only the wall clock can then tell how long lastseen was stopped. */
  reboot() {
    this.#bootedAt = this.#time.now;
  }

  stepClock(by) {
    this.#wallStep += by;
  }

  fillDisk(span) {
    if (this.#time.now < this.#fullUntil) return false;
    this.#fullUntil = this.#time.now + span;
  }

  /** The crash comes at a write or a send, after that many have passed. */
  armCrash(afterRisks, onCrash) {
    this.#crash = { afterRisks, onCrash };
  }

  disarm() {
    this.#crash = undefined;
  }

  /** Runs `work` with no crash in the middle of it. */
  safely(work) {
    const crash = this.#crash;
    this.disarm();
    work();
    this.#crash = crash;
  }

  /** Starts a process, and returns what it can see of this computer. Once it has ended, none of that responds. */
  spawn(onFailedWrite) {
    const time = this.#time;
    const life = (this.#life = { writing: undefined, mayUseReserve: false });
    const [bornAt, dropsAtBirth] = [time.now - this.#suspended, this.#countDrops()];
    const isAlive = () => this.#life === life;
    const after = (delay, callback) => {
      const fire = () => {
        if (isAlive() && time.now < this.#frozenUntil) cancel = time.after(this.#frozenUntil - time.now, fire);
        else if (isAlive()) callback();
      };
      let cancel = time.after(Math.ceil(delay), fire);
      return () => cancel();
    };
    return {
      isAlive,
      clock: {
        now: () => time.now - this.#suspended - bornAt,
        wall: () => START + time.now + this.#wallStep,
        sinceBoot: () => time.now - this.#bootedAt,
        bootId: () => `booted at ${this.#bootedAt}`,
        after,
      },
      sleep: (delay) => time.sleep(delay, after),
      atRisk: () => isAlive() && this.#atRisk(),
      drops: () => this.#countDrops() - dropsAtBirth,
      mount: (database) => this.#mount(life, database, onFailedWrite),
      freeReserve: () => (life.mayUseReserve = this.#isReserveSpent = true),
    };
  }

  kill() {
    this.#life?.writing?.exec('ROLLBACK');
    this.#life = undefined;
    this.#frozenUntil = 0;
    this.disarm();
  }

  /** One packet in each millisecond. */
  #countDrops() {
    const { earlier, from, until } = this.#drops;
    return earlier + Math.min(this.#time.now, until) - from;
  }

  #atRisk() {
    // The manual promises nothing about a crash while a full disk holds changes back.
    if (!this.#crash || this.#hasUnsaved || this.#time.now < this.#fullUntil || this.#crash.afterRisks-- > 0) return;
    const { onCrash } = this.#crash;
    this.kill();
    onCrash();
  }

  #mount(life, database, onFailedWrite) {
    const guard = (isWrite) => {
      if (isWrite && this.#life === life) this.#atRisk();
      if (this.#life !== life) throw new Error('the process is dead');
    };
    const commit = () => {
      guard(true);
      const isFull = this.#time.now < this.#fullUntil;
      this.#hasUnsaved = isFull && !life.mayUseReserve;
      if (this.#hasUnsaved) {
        onFailedWrite();
        throw Object.assign(new Error('database or disk is full'), { code: 'SQLITE_FULL' });
      }
      database.exec('COMMIT');
      life.writing = undefined;
      this.#isReserveSpent &&= isFull;
      this.#atRisk();
    };
    return {
      exec: (sql) => {
        if (sql === 'COMMIT') return commit();
        guard(false);
        // Waiting for the disk means nothing in memory, and each call costs time.
        if (sql.startsWith('PRAGMA synchronous')) return;
        database.exec(sql);
        if (/^(BEGIN|ROLLBACK)/.test(sql)) life.writing = sql.startsWith('BEGIN') ? database : undefined;
      },
      run: (sql, ...parameters) => {
        guard(true);
        database.run(sql, ...parameters);
      },
      rows: (sql, ...parameters) => database.rows(sql, ...parameters),
      close: () => undefined,
    };
  }
}
