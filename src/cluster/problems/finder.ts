import type { Problem } from '../../common/problem.js';
import { storeProblem } from '../../pipeline/health.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Counterparts } from '../counterparts.js';
import type { Members } from '../evidence/members.js';
import type { Ways } from '../evidence/ways.js';
import type { NodeName } from '../node-name.js';
import type { Overview } from '../overview.js';
import type { Replica } from '../replica.js';
import { aliasProblem, namesakeProblem } from './namesakes.js';
import { degradedProblem, judgesDeliveryProblem, wayProblem } from './problems.js';

export interface FinderParts {
  readonly own: Pipeline;
  readonly replica: Replica;
  readonly members: Members;
  readonly counterparts: Counterparts;
  readonly ways: Ways;
  readonly nodeName: NodeName;
  readonly overview: Overview;
  whyAlone(): string;
}

/** The problems that only a node of a cluster can have. */
export class ProblemFinder {
  readonly #parts: FinderParts;
  #way: Problem | undefined;
  #naming: Problem | undefined;
  #delivery: Problem | undefined;

  constructor(parts: FinderParts) {
    this.#parts = parts;
  }

  /** These take a walk through the monitors, so they are found once a tick. */
  review(): void {
    const { own, replica, members, counterparts, ways, nodeName, overview } = this.#parts;
    this.#way = wayProblem(own.fleet.monitors, ways, counterparts.atAnyAddress, members.self.name, this.#way);
    this.#naming =
      aliasProblem(own, counterparts.inForce, members) ??
      namesakeProblem(own, counterparts.inForce, members) ??
      nodeName.problem;
    this.#delivery = members.isAlone
      ? undefined
      : judgesDeliveryProblem(overview.judge, own.config, replica.pipeline.config);
  }

  all(): Problem[] {
    const { own, replica, members, counterparts } = this.#parts;
    const degraded = members.isAlone ? degradedProblem(this.#parts.whyAlone(), counterparts.leftOut(own)) : undefined;
    const found = [degraded, this.#way, this.#naming, this.#delivery, storeProblem(replica.mirror)];
    return found.filter((problem) => problem !== undefined);
  }
}
