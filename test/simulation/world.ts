import { Devices } from './devices.js';
import { diceFor } from './dice.js';
import { Machine } from './machine.js';
import { retriesEnd } from './oracle/delivery.js';
import { Receiver } from './receivers.js';
import { addressOf, EDITS, fileOf, idOfName, listedIn, nameOf } from './settings.js';
import { Time } from './time.js';

export const ROUND_TRIP = 20;
/** The longest wait between retries, and some more for what waited behind them. */
export const LONGEST_RETRIES = 12 * 60_000;
export const LONGEST_PROBLEM = 100_000;
const LAST_DELIVERIES = 2500;

/** Enough for the slowest monitor to settle. What is still open to doubt after it is not held against lastseen. */
export function timeToJudge(settings) {
  const { cycle } = settings;
  const times = [...listedIn(settings).values()].map(
    ({ timeout = 0, period = cycle, up, down, stableFor = 0, depends }) =>
      (timeout + stableFor + period * (Math.max(up, down) + 1)) * (depends.length > 0 ? 2 : 1),
  );
  return Math.max(...times) + 4 * cycle;
}

/** Plays one schedule, and keeps a record of all that could be seen from outside lastseen. */
class World {
  #time = new Time();
  #schedule;
  #settings;
  #listed;
  #machine;
  #receivers;
  #record;
  #devices;

  constructor(schedule) {
    const { seed, settings } = (this.#schedule = schedule);
    const listFor = () => Object.fromEntries(settings.monitors.map(({ id }) => [id, []]));
    this.#receivers = settings.receivers.map((receiver) => new Receiver(receiver));
    this.#devices = new Devices(schedule, this.#time, (id) => this.#listed.get(id));
    this.#record = {
      settings,
      receivers: this.#receivers,
      pings: listFor(),
      checks: listFor(),
      skips: listFor(),
      runs: listFor(),
      ...{ eras: [], incidents: [], stops: [], log: [], failedWrites: [], switchCalls: [], end: 0 },
    };
    this.#machine = new Machine(this.#time, diceFor(seed, 1).random, this.#surroundings());
    this.#write(settings);
  }

  async play() {
    const [time, record] = [this.#time, this.#record];
    const { incidents } = this.#schedule;
    this.#start();
    this.#devices.keepPinging((monitor) => {
      const isShed = this.#struck('shed', monitor.id)?.until > time.now;
      if (!isShed && this.#machine.ping(addressOf(monitor))) record.pings[monitor.id].push(time.now);
    });
    for (const incident of incidents) time.after(incident.at, () => this.#strike(incident));
    const ends = incidents.map(({ at, span = 0, stopsFor = 0 }) => at + stopsFor + (span < Infinity ? span : 0));
    await time.advance(Math.max(0, ...ends) + 1);
    this.#machine.disarm();
    while (!this.#machine.isAwake) await time.advance(1000);
    await time.advance(timeToJudge(this.#settings));
    const waited = () => Math.max(...this.#receivers.map(retriesEnd)) + 1000 - time.now;
    for (const limit = time.now + LONGEST_RETRIES; time.now < limit && waited() > 0;)
      await time.advance(Math.min(5000, waited()));
    for (const limit = time.now + LONGEST_PROBLEM; time.now < limit && this.#machine.hasOpenProblem;)
      await time.advance(5000);
    await time.advance(LAST_DELIVERIES);
    record.end = time.now;
    return record;
  }

  /** What the machine can reach. */
  #surroundings() {
    const [time, record] = [this.#time, this.#record];
    return {
      receive: ({ method, url, body }, wall) => {
        const receiver = this.#receivers.find(({ id }) => url.includes(`//${id}.`));
        return method === 'HEAD' ? receiver.answerHead(time.now) : receiver.receive(body, time.now, wall);
      },
      skipped: (name) => record.skips[idOfName(name)].push({ start: time.now, end: time.now + 1 }),
      callSwitch: () => record.switchCalls.push(time.now),
      troubles: () => ['dead resolver', 'local drops'].filter((kind) => this.#struck(kind)?.until > time.now),
      shedSpan: (name) => this.#struck('shed', idOfName(name)),
      probe: (name) => {
        const id = idOfName(name);
        if (['dead resolver', 'local drops'].some((kind) => this.#struck(kind)?.until > time.now)) {
          record.skips[id].push({ start: time.now, end: time.now + ROUND_TRIP });
          return { passed: undefined, takes: ROUND_TRIP, finish() {} };
        }
        const passed = this.#devices.answers(id) && !this.#machine.isDropping;
        const start = time.now;
        const finish = () => record.checks[id].push({ start, end: time.now, passed });
        return { passed, takes: passed ? ROUND_TRIP : this.#listed.get(id).timeout, finish };
      },
      act: (name, index) => {
        const id = idOfName(name);
        const { takes } = record.settings.monitors.find((monitor) => monitor.id === id).actions[index];
        record.runs[id].push({ at: time.now, index, takes });
        return takes;
      },
      log: (text) => record.log.push({ at: time.now, text }),
      onFailedWrite: () => record.failedWrites.push(time.now),
    };
  }

  /** The latest of that kind that has begun. */
  #struck(kind, device) {
    const all = this.#record.incidents.filter((incident) => incident.kind === kind && incident.device === device);
    return all.length > 0 ? { since: all.at(-1).at, until: all.at(-1).at + all.at(-1).span } : undefined;
  }

  /** A step forward would be taken for time that the machine was off, and end such a silence early. */
  #hasSilenceFromEarlierBoot() {
    const { incidents } = this.#record;
    const bootedAt = incidents.findLast(({ isReboot }) => isReboot)?.at ?? 0;
    return incidents.some(({ kind, at, span }) => kind === 'silence' && at <= bootedAt && at + span > this.#time.now);
  }

  #write(settings) {
    this.#settings = settings;
    this.#listed = listedIn(settings);
    this.#machine.write(fileOf(settings));
  }

  /** An era is the time for which one version of the file is in force. */
  #beginEra() {
    const { eras } = this.#record;
    if (eras.at(-1)?.settings === this.#settings) return;
    eras.push({ from: this.#time.now, settings: this.#settings, listed: this.#listed });
  }

  #start() {
    this.#beginEra();
    this.#machine.start();
  }

  #stayDown(span, isCrash) {
    this.#record.stops.push({ at: this.#time.now, span, isCrash });
    this.#time.after(span, () => this.#start());
  }

  #restart(span, isReboot) {
    if (!this.#machine.canStop) return false;
    this.#machine.stop();
    if (isReboot) this.#machine.reboot();
    this.#stayDown(span, false);
  }

  #edit(edit) {
    const settings = EDITS[edit.change](this.#settings, edit);
    if (listedIn(settings).size === 0 || (edit.stopsFor && this.#restart(edit.stopsFor) === false)) return false;
    this.#write(settings);
    if (edit.stopsFor) return;
    this.#beginEra();
    this.#machine.reload();
  }

  #silence({ monitor, tag, span }) {
    if (monitor && !this.#listed.has(monitor)) return false;
    this.#machine.silence(monitor ? [nameOf(this.#listed.get(monitor))] : [], tag ? [tag] : [], span);
  }

  /** Each returns false if it cannot happen now. Outages and lateness need no strike: the devices look them up. */
  #strikes = {
    edit: (edit) => this.#edit(edit),
    silence: (silence) => this.#silence(silence),
    restart: ({ span, isReboot }) => this.#restart(span, isReboot),
    crash: ({ afterRisks, span }) => this.#machine.armCrash(afterRisks, () => this.#stayDown(span, true)),
    freeze: ({ span }) => this.#machine.freeze(span, false),
    suspend: ({ span }) => this.#machine.freeze(span, true),
    drops: ({ span }) => this.#machine.drop(span),
    'clock step': ({ by }) => (by < 0 || !this.#hasSilenceFromEarlierBoot()) && this.#machine.stepClock(by),
    ...Object.fromEntries(
      ['dead resolver', 'local drops', 'shed'].map((kind) => [
        kind,
        ({ device }) => !(this.#struck(kind, device)?.until > this.#time.now),
      ]),
    ),
    'full disk': ({ span }) => this.#machine.fillDisk(span),
    receiver: ({ receiver, answer, span }) =>
      this.#receivers.find(({ id }) => id === receiver).misbehave(answer, this.#time.now + span),
  };

  #strike(incident) {
    const strike = this.#strikes[incident.kind];
    if (strike && ((incident.kind !== 'receiver' && !this.#machine.isAwake) || strike(incident) === false)) return;
    this.#record.incidents.push({ ...incident, at: this.#time.now });
  }
}

export function play(schedule) {
  return new World(schedule).play();
}
