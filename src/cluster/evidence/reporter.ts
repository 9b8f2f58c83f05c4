import { deliveryStates } from '../../notify/delivery-state.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Lapses } from '../accounts/account.js';
import type { Counterparts } from '../counterparts.js';
import type { Duties } from '../duties.js';
import type { Keyring } from '../files/keyring.js';
import type { NodeName } from '../node-name.js';
import { idOf } from '../own-store.js';
import { problemsWorthANotice } from '../problems/relayed.js';
import type { Replica } from '../replica.js';
import { Gaps } from './gaps.js';
import { findingsOf, type Report } from './report.js';
import type { Ways } from './ways.js';

export interface ReporterParts {
  readonly own: Pipeline;
  readonly replica: Replica;
  readonly ways: Ways;
  readonly counterparts: Counterparts;
  readonly keyring: Keyring;
  readonly duties: Duties;
  readonly nodeName: NodeName;
  readonly instance: string;
  lapsesAlone(): Lapses | undefined;
}

/** Writes this node's reports. */
export class Reporter {
  readonly #parts: ReporterParts;
  readonly #gaps: Gaps;
  readonly #startDate: number;
  readonly #storeId: string;
  #round = 0;

  constructor(parts: ReporterParts) {
    const { own, instance } = (this.#parts = parts);
    this.#gaps = new Gaps(own);
    this.#startDate = own.timeline.wall();
    this.#storeId = idOf(own.store, instance);
  }

  next(run: Pick<Report, 'digest' | 'fileSince' | 'isStopped' | 'observed'>): Report {
    const { own, replica, ways, counterparts, keyring, duties, nodeName, instance } = this.#parts;
    const { outbox, health, silences } = replica.pipeline;
    const isJudge = replica.mode !== 'following';
    const gaps = this.#gaps.latest;
    const acceptedAgo = (key: string): number =>
      own.timeline.now() - (own.outbox.receivers.get(key)?.record.acceptedAt ?? -Infinity);
    return {
      ...findingsOf(own, ways, gaps, counterparts.inForce, nodeName.since, this.#round++),
      ...run,
      instance,
      startedAt: own.cycles.listening.startedAt,
      startDate: this.#startDate,
      gaps,
      isBlind: !own.health.canJudge,
      // Until it has joined, its silences are not on the cluster's clock.
      silences: replica.mirror.bookmark ? silences.all : [],
      webhooks: keyring.keys,
      reaches: keyring.keys.filter((key) => !duties.hasFailed(key, acceptedAgo(key))),
      openIncidents: { storeId: this.#storeId, incidents: own.outbox.incidents.all() },
      problemsWorthANotice: problemsWorthANotice(own.health),
      hasWorkingWebhook: own.health.hasWorkingWebhook,
      lapsesAlone: this.#parts.lapsesAlone(),
      delivery: isJudge ? { canDeliver: health.canDeliver, receivers: deliveryStates(outbox.receivers) } : undefined,
    };
  }
}
