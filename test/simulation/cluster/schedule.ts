import { diceFor } from '../dice.js';
import { makeSchedule } from '../schedule.js';

const OF_ONE_NODE = ['silence', 'restart', 'crash', 'freeze', 'suspend', 'drops', 'clock step', 'full disk'];
const OF_ONE_PROBER = ['dead resolver', 'local drops'];
/** With none of these, and no lost answer, no event may come twice. */
const FAULTS = ['crash', 'freeze', 'suspend', 'full disk'];

function makeFault({ pick, between }, nodes, storm) {
  const [at, span, node] = [between(1, storm), pick([between(500, 8000), between(8000, 60_000)]), pick(nodes)];
  const lag = pick([between(200, 3000), between(3000, 40_000)]);
  const crashes = Array.from({ length: between(2, 8) }, (_, round) => at + round * 4000);
  return pick([
    [{ kind: 'database down', at, span }],
    [{ kind: 'cut', from: 'database', node, at, span }],
    [{ kind: 'cut', from: 'everything', node, at, span }],
    [{ kind: 'cut', from: 'receivers', node, at, span }],
    [{ kind: 'crash', afterRisks: between(0, 14), node, at, span }],
    crashes.map((time) => ({ kind: 'crash', afterRisks: 0, node, at: time, span: 300 })),
    [
      { kind: 'backup', at },
      { kind: 'database down', isRestored: true, at: at + lag, span: pick([200, span]) },
    ],
  ]);
}

/** The site that has the database loses its uplink. The other nodes find it again one by one. */
function cutSite({ pick, between }, nodes, storm) {
  const [at, span, home] = [between(1, storm), between(8000, 60_000), pick(nodes)];
  return nodes.map((node) =>
    node === home
      ? { kind: 'cut', from: 'outside', node, at, span }
      : { kind: 'cut', from: 'database', node, at, span: span + pick([0, between(0, 15_000)]) },
  );
}

/** A single node's schedule, spread over two or three. Each edit reaches them one after the other. */
export function makeClusterSchedule(seed) {
  const single = makeSchedule(seed);
  const dice = diceFor(seed, 200);
  const { pick, chance, between, some } = dice;
  const nodes = ['n0', 'n1', 'n2'].slice(0, pick([2, 3]));
  const isFaulty = chance(0.7);
  const spread = (incident) => {
    if (incident.kind === 'shed' || (!isFaulty && FAULTS.includes(incident.kind))) return [];
    if ([...OF_ONE_NODE, ...OF_ONE_PROBER].includes(incident.kind)) return { ...incident, node: pick(nodes) };
    if (incident.kind !== 'edit') return incident;
    const first = pick(nodes);
    return { ...incident, turns: nodes.map((node) => (node === first ? 0 : between(1, pick([2000, 15_000])))) };
  };
  const incidents = single.incidents.flatMap(spread);
  const storm = Math.max(50_000, ...incidents.map(({ at }) => at));
  for (let left = isFaulty ? pick([1, 1, 2, 3]) : 0; left > 0; left--) incidents.push(...makeFault(dice, nodes, storm));
  const siteDice = diceFor(seed, 201);
  if (isFaulty && siteDice.chance(0.15)) incidents.push(...cutSite(siteDice, nodes, storm));
  // A window opens by the judge's wall clock.
  const windows = incidents.some(({ kind }) => kind === 'clock step') ? [] : single.settings.windows;
  return {
    seed,
    nodes,
    roundTrip: pick([2, 2, 20, 300]),
    settings: { ...single.settings, windows },
    devices: single.devices.map((device) => ({ ...device, nodes: chance(0.3) ? some(nodes, 2) : undefined })),
    incidents: incidents.sort((left, right) => left.at - right.at),
  };
}
