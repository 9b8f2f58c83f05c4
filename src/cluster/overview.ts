import { SECOND } from '../common/duration.js';
import type { Monitor } from '../monitor/monitor.js';
import type { DeliveryState } from '../notify/delivery-state.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { ClusterView } from '../web/views/shapes.js';
import type { Member } from './evidence/member.js';
import type { Members } from './evidence/members.js';
import type { Report } from './evidence/report.js';
import { patienceFor } from './patience.js';
import type { Exchange } from './exchange.js';
import { likenessOf } from './files/file.js';
import type { Replica } from './replica.js';

/** Well over the time that a take-over needs. */
const LONGEST_VACANCY = 30 * SECOND;

/** The cluster, for the status, the metrics and the dead man's switch. */
export class Overview {
  readonly #members: Members;
  readonly #replica: Replica;
  readonly #exchange: Exchange;
  readonly #own: Pick<Pipeline, 'health'>;

  constructor(members: Members, replica: Replica, exchange: Exchange, own: Pick<Pipeline, 'health'>) {
    this.#members = members;
    this.#replica = replica;
    this.#exchange = exchange;
    this.#own = own;
  }

  get nodeName(): string {
    return this.#members.self.name;
  }

  get canJudge(): boolean {
    const isVacant = !this.#members.isAlone && this.#exchange.keeper.quietFor > LONGEST_VACANCY;
    return !isVacant && this.#own.health.canJudge;
  }

  get canDeliver(): boolean {
    return this.#judgesReport?.delivery?.canDeliver ?? true;
  }

  /** Undefined unless another node delivers. */
  get deliveries(): readonly DeliveryState[] | undefined {
    return this.#replica.mode === 'following' ? (this.#judgesReport?.delivery?.receivers ?? []) : undefined;
  }

  view(): ClusterView {
    const { list, self } = this.#members;
    const { monitors } = this.#replica.pipeline.fleet;
    const likeness = ({ digest }: Member): string | undefined => {
      const file = this.#members.fileOf(digest);
      return file && likenessOf(file);
    };
    const nodes = list.map((member) => ({
      name: member.name,
      present: !member.isLost,
      self: member === self,
      judge: member === this.judge && !this.#members.isAlone,
      sameConfig: member.digest === self.digest || likeness(member) === likeness(self),
      sees: monitors.reduce((sum, monitor) => sum + Number(sees(member, monitor)), 0),
    }));
    return { connected: this.#exchange.isInStep, nodes };
  }

  seenBy(monitor: Monitor): string[] {
    return this.#members.list.flatMap((member) => (sees(member, monitor) ? member.name : [])).sort();
  }

  get judge(): Member | undefined {
    const { list, self, isAlone } = this.#members;
    const { holder, isFree } = this.#exchange.keeper.lease ?? {};
    return isAlone ? self : list.find(({ name, isLost }) => name === holder && !isFree && !isLost);
  }

  get #judgesReport(): Report | undefined {
    return this.judge?.report;
  }
}

function sees(member: Member, monitor: Monitor): boolean {
  return !member.isLost && member.reportedAt - member.heardAt(monitor) < patienceFor(monitor.spec);
}
