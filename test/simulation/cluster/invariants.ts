import { CYCLE, PING_EVERY } from './world.js';

function checkOrder(events, world, complain) {
  const firsts = [...new Map(events.map((event) => [event.id, event])).values()];
  firsts.forEach((event, index) => {
    const previous = firsts[index - 1];
    if (event.newState === (previous?.newState ?? 'none'))
      complain(`${event.newState} twice, with different ids (${previous.id}, ${event.id})`);
    if (previous && world.decidedAt.get(event.id) < world.decidedAt.get(previous.id))
      complain(`${event.id} is out of order`);
  });
  if (events.at(-1)?.newState !== firsts.at(-1)?.newState)
    complain('a duplicate had the last word, and it was the wrong one');
  return firsts.map(({ id, newState }) => ({ state: newState, at: world.decidedAt.get(id) }));
}

/** Each Down needs an outage of its own, and must be decided before the peer has been audible again for long. */
function checkNoneFalse(told, peer, world, complain) {
  const unclaimed = [...peer.outages];
  const parentOutages = world.peers.find(({ name }) => name === peer.parent)?.outages ?? [];
  for (const { at } of told.filter(({ state }) => state === 'Down')) {
    const index = unclaimed.findLastIndex(({ start }) => start + peer.timeout - 2 * PING_EVERY <= at);
    const { end = -Infinity } = unclaimed[index] ?? {};
    const audibleFrom =
      parentOutages.find((outage) => outage.start <= end + 2 * PING_EVERY && end < outage.end)?.end ?? end;
    const breaks = world.interruptions.filter((time) => time > audibleFrom && time <= at).length;
    const isStale =
      index < 0 || world.attentionBetween(audibleFrom, at) > (breaks + 1) * (2 * PING_EVERY + CYCLE) + (world.lag ?? 0);
    if (isStale) complain(`a false Down at ${at}`);
    unclaimed.splice(0, index + 1);
  }
}

/** Whatever lasted through enough listening must have been told by the time that it ended. */
function checkNoneMissed(told, peer, world, complain) {
  const stateAt = (time) => told.findLast(({ at }) => at <= time)?.state ?? 'Down';
  const parentOutages = world.peers.find(({ name }) => name === peer.parent)?.outages ?? [];
  const edges = [0, ...peer.outages.flatMap(({ start, end }) => [start, end]), Infinity].map((time) =>
    Math.min(time, world.time.now),
  );
  edges.slice(1).forEach((end, index) => {
    if (parentOutages.some((outage) => outage.start < end && outage.end >= end)) return;
    const parentBack = parentOutages.findLast((outage) => outage.start < end)?.end ?? 0;
    const start = Math.max(edges[index], parentBack);
    const breaks = world.interruptions.filter((time) => time > start && time <= end).length;
    // A crash loses what was not yet stored, and a flood has an aftermath.
    const needed =
      4 * peer.timeout +
      (2 * world.threshold + 4) * CYCLE +
      breaks * (3 * CYCLE + (world.lag ?? 0)) +
      (peer.parent ? 8000 : 0);
    const truth = index % 2 === 0 ? 'Up' : 'Down';
    if (world.attentionBetween(start, end) > needed && stateAt(end) !== truth)
      complain(`missed that it was ${truth} from ${start} to ${end}`);
  });
}

/** Compares what each receiver got with what really happened. Returns the complaints. */
export function judge(world) {
  const complaints = [];
  for (const [receiver, inbox] of Object.entries(world.inboxes)) {
    for (const peer of world.peers) {
      const complain = (text) => complaints.push(`${peer.name} at receiver ${receiver}: ${text}`);
      const told = checkOrder(
        inbox.filter(({ name }) => name === peer.name),
        world,
        complain,
      );
      checkNoneFalse(told, peer, world, complain);
      checkNoneMissed(told, peer, world, complain);
    }
  }
  return complaints;
}

/** Runs the schedules from `FIRST_SEED` on, and stops at the first with a complaint. */
export async function simulate(makeWorld, schedules, first = Number(process.env.FIRST_SEED ?? 0)) {
  const totals = { downs: 0, duplicates: 0, faults: new Set() };
  for (let seed = first; seed < first + schedules; seed++) {
    const world = await makeWorld(seed).run();
    const complaints = judge(world);
    if (complaints.length > 0) return { ...totals, complaints: complaints.map((text) => `seed ${seed}: ${text}`) };
    const distinct = [...new Map(world.inboxes.a.map((event) => [event.id, event])).values()];
    totals.downs += distinct.filter(({ newState }) => newState === 'Down').length;
    totals.duplicates += world.inboxes.a.length - distinct.length;
    world.faultsDone.forEach((fault) => totals.faults.add(fault));
  }
  return { ...totals, complaints: [] };
}
