import { digest } from '../common/digest.js';
import { ANNOUNCED } from '../common/problem.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Role } from '../pipeline/parts.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { isWayClear } from './evidence/clear-way.js';
import type { Testimony } from './evidence/testimony.js';
import type { Ways } from './evidence/ways.js';
import type { Mirror } from './mirror.js';

/** These are made after the own pipeline, so each is asked for when it is needed. */
export interface OwnRoleParts {
  /** The monitor in force that stands for one of this node's own. */
  inForce(monitor: Monitor): Monitor | undefined;
  /** The same, by the position in this node's file. */
  inForceAt(index: number): Monitor | undefined;
  isSuperseded(index: number): boolean;
  isWithdrawn(index: number): boolean;
  own(): Pipeline;
  shared(): Pipeline;
  testimony(): Testimony;
  ways(): Ways;
}

/** The node's own peers go by what the whole cluster hears, so that no action runs for one that pings another node. */
export function ownRole(mirror: Mirror, parts: OwnRoleParts): Role {
  const toOwnTime = (time: number): number => time - parts.testimony().lead;
  const isInDoubt = (index: number): boolean => parts.isSuperseded(index) || parts.isWithdrawn(index);
  /** This node watches it by an entry that is out of date, or cannot tell that its way there works. */
  const mayHitHealthyMachine = ({ index, spec }: Monitor): boolean =>
    parts.isSuperseded(index) || ('parents' in spec && spec.parents.some(isInDoubt));
  return {
    scope: 'own',
    heardElsewhere: (index) => {
      const peer = parts.inForceAt(index);
      if (peer?.spec.kind !== 'peer') return -Infinity;
      return Math.min(toOwnTime(parts.shared().evidence.heardAt(peer.index)), parts.ways().vouchedUntil(index));
    },
    isDisputed: (index) => parts.inForceAt(index)?.verdict !== 'missed',
    isOutOfReach: (index) => {
      const peer = parts.inForceAt(index);
      return peer !== undefined && parts.testimony().isOutOfReach(peer);
    },
    isWithdrawn: (index) => parts.isWithdrawn(index),
    // A pass ends its outage, and failures may prove one when the parent's node is back.
    mayProbe: (target) => isWayClear(target, parts.own()),
    silencedUntil: (monitor) => {
      // Its actions wait, as they do in a silence.
      if (mayHitHealthyMachine(monitor)) return Infinity;
      return toOwnTime(parts.shared().silencedUntil(parts.inForce(monitor) ?? monitor));
    },
    // Nodes that lose the database together give the notice one id.
    idFor: ({ name }, lineage) => {
      const { generation } = mirror;
      if (name !== ANNOUNCED.cluster.name || generation === undefined) return undefined;
      return digest(name, lineage.flat().at(-1) === 'down' ? generation : lineage);
    },
  };
}
