import { diceFor } from './dice.js';

/** The machines that a schedule watches. `listed` gives a monitor as the newest file has it. */
export class Devices {
  #schedule;
  #time;
  #listed;
  #dice;

  constructor(schedule, time, listed) {
    this.#schedule = schedule;
    this.#time = time;
    this.#listed = listed;
    this.#dice = new Map(schedule.devices.map(({ id, stream }) => [id, diceFor(schedule.seed, stream)]));
  }

  /** Whether one packet gets through, now. */
  answers(id) {
    const { loss } = this.#schedule.devices.find((device) => device.id === id);
    return !this.#dice.get(id).chance(loss) && !this.#isOut(id);
  }

  keepPinging(arrive) {
    for (const { id, interval, jitter } of this.#schedule.devices.filter((device) => device.interval)) {
      const dice = this.#dice.get(id);
      const ping = () => {
        const monitor = this.#listed(id);
        if (this.answers(id) && monitor) arrive(monitor);
        const late = monitor && this.#during('late', id);
        const usual = dice.between(interval * (1 - jitter), interval * (1 + jitter));
        this.#time.after(late ? monitor.timeout + late.by : usual, ping);
      };
      this.#time.after(dice.between(1, interval), ping);
    }
  }

  #during(kind, id) {
    const { now } = this.#time;
    return this.#schedule.incidents.find(
      ({ device, at, span, kind: its }) => device === id && its === kind && at <= now && now < at + span,
    );
  }

  #isOut(id) {
    const { settings, devices } = this.#schedule;
    const members = settings.monitors.find((monitor) => monitor.id === id)?.members;
    if (members) return members.every((member) => this.#isOut(member));
    const behind = devices.find((device) => device.id === id)?.behind;
    return this.#during('outage', id) !== undefined || (behind !== undefined && this.#isOut(behind));
  }
}
