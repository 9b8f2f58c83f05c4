import { diceFor } from './dice.js';

// A schedule is plain data: the settings, how each device behaves, and timed incidents. Times are in milliseconds.
// Monitors and receivers refer to each other by ids, which no edit changes.

const FORMATS = ['json', 'slack', 'pagerduty', 'alertmanager'];
const TAGS = ['east', 'west'];
const TIMEOUTS = [4000, 6000, 8000, 12_000, 20_000];
const ANSWERS = ['no connection', 'answer lost', 'slow', 503, 429, 500, 400, 403, 404, 410];

const idsOf = (items) => items.map(({ id }) => id);

function makeAction({ pick, chance }) {
  const runIf = pick(['down', 'down', 'down-new', 'down-new', 'up-new']);
  return {
    runIf,
    delay: pick([0, 5000, 15_000]),
    cooldown: pick(runIf === 'down' ? [5000, 20_000] : [0, 0, 20_000]),
    takes: pick([50, 3000, 15_000]),
    isReboot: runIf === 'down' && chance(0.3),
  };
}

function makeKind({ pick, chance, between, some }, earlier, cycle) {
  if (earlier.length >= 2 && chance(0.2)) {
    const members = some(idsOf(earlier), 3);
    const [downLimit, stableFor] = [between(1, members.length), pick([0, 0, 4 * cycle])];
    return { kind: 'group', members, downLimit, stableFor, up: pick([0, 0, 1]), down: pick([0, 0, 2]) };
  }
  if (chance(0.35)) {
    const [period, timeout] = [pick([2000, 3000, 5000, 10_000]), pick([500, 1500])];
    return { kind: 'target', period, timeout, up: pick([0, 1, 2]), down: pick([0, 1, 2]) };
  }
  return { kind: 'peer', timeout: pick(TIMEOUTS), up: pick([1, 1, 2, 3]), down: pick([1, 1, 2, 3]) };
}

/** It relies only on earlier monitors, so there is never a loop. */
function makeMonitor(dice, earlier, receivers, cycle) {
  const { pick, chance, some } = dice;
  const kind = makeKind(dice, earlier, cycle);
  const actions = chance(0.3) ? Array.from({ length: pick([1, 2]) }, () => makeAction(dice)) : [];
  return {
    id: `${kind.kind[0]}${earlier.length}`,
    ...kind,
    isListed: earlier.length < 2 || chance(0.85),
    renames: 0,
    moves: 0,
    initial: pick([undefined, undefined, 'up', 'up', 'down']),
    depends: chance(0.4) ? some(idsOf(earlier), pick([1, 1, 1, 2])) : [],
    remind: chance(0.2) ? pick([10_000, 25_000]) : undefined,
    flapping: chance(0.15) ? { changes: pick([3, 4]), window: pick([30_000, 45_000]) } : undefined,
    tags: chance(0.5) ? some(TAGS, 2) : [],
    webhooks: chance(0.25) ? some(idsOf(receivers), pick([0, 1, 1, 2])) : undefined,
    actions: actions.map((action, index) => ({ ...action, isReboot: action.isReboot && index === 0 })),
  };
}

function makeSelector({ pick }, monitors) {
  return pick([{ monitor: pick(monitors).id }, { monitor: pick(monitors).id }, { tag: pick(TAGS) }, {}]);
}

function makeSettings(dice) {
  const { pick, chance, between, some } = dice;
  const cycle = pick([1000, 2000]);
  const receivers = Array.from({ length: between(2, 3) }, (_, index) => ({ id: `r${index}`, format: pick(FORMATS) }));
  const monitors = [];
  for (const size = between(3, 7); monitors.length < size;)
    monitors.push(makeMonitor(dice, monitors, receivers, cycle));
  const windows = chance(0.15) ? [{ ...makeSelector(dice, monitors), minute: pick([0, 1]) }] : [];
  return {
    cycle,
    receivers,
    webhooks: some(idsOf(receivers), 2),
    monitors,
    windows,
    isReversed: false,
    switchEvery: 7000,
  };
}

/** A device that is `behind` another cannot be reached while that one is out. */
function makeDevice({ pick, chance }, { id, kind, timeout, depends }, stream) {
  const device = { id, stream, loss: pick([0, 0, 0.1]), behind: chance(0.7) ? depends[0] : undefined };
  if (kind === 'target') return device;
  return { ...device, interval: timeout * pick([0.25, 0.25, 0.4, 0.4, 0.85]), jitter: pick([0, 0.1, 0.4]) };
}

function makeEdit(dice, { monitors, receivers }) {
  const { pick, some } = dice;
  const monitor = pick(monitors);
  const { id } = monitor;
  const webhooks = some(idsOf(receivers), pick([1, 2]));
  const earlier = idsOf(monitors.slice(0, monitors.indexOf(monitor)));
  return pick([
    { change: 'add', monitor: (monitors.find(({ isListed }) => !isListed) ?? monitor).id },
    { change: 'remove', monitor: id },
    { change: 'remove', monitor: id },
    { change: 'rename', monitor: id },
    { change: 'retag', monitor: id, tags: some(TAGS, pick([0, 1, 2])) },
    { change: 'reroute', monitor: id, webhooks },
    { change: 'webhooks', webhooks },
    { change: 'mention', receiver: pick(receivers).id },
    { change: 'timeout', monitor: id, timeout: pick(TIMEOUTS) },
    { change: 'network', monitor: id },
    { change: 'depends', monitor: id, depends: some(earlier, pick([0, 1])) },
    { change: 'reorder' },
  ]);
}

/** Each gives the incidents of one mishap. Their `at` counts from its start. */
function mishaps(dice, settings, devices) {
  const { pick, between } = dice;
  const gap = () => pick([between(200, 1900), between(500, 8000), between(2000, 25_000)]);
  const edit = (change) => ({ kind: 'edit', ...change, ...pick([{}, { stopsFor: pick([200, gap()]) }]) });
  const edits = () => {
    const change = makeEdit(dice, settings);
    const returns = change.change === 'remove' && dice.chance(0.7);
    return [edit(change), ...(returns ? [{ ...edit({ ...change, change: 'add' }), at: between(1000, 30_000) }] : [])];
  };
  const receiver = () => [
    { kind: 'receiver', receiver: pick(settings.receivers).id, answer: pick(ANSWERS), span: between(1000, 40_000) },
  ];
  const silence = () => [{ kind: 'silence', ...makeSelector(dice, settings.monitors), span: between(3000, 45_000) }];
  return [
    ...[edits, edits, edits, edits, receiver, receiver, receiver, silence, silence],
    () => [{ kind: 'crash', afterRisks: between(0, 14), span: pick([200, gap()]) }],
    () => [{ kind: 'restart', span: pick([200, gap()]), isReboot: dice.chance(0.3) }],
    () => [{ kind: pick(['freeze', 'freeze', 'suspend']), span: gap() }],
    () => [{ kind: 'drops', span: gap() }],
    () => [{ kind: 'clock step', by: pick([-1, 1]) * pick([5000, 600_000]) }],
    () => {
      const span = between(2000, 30_000);
      const stop = { kind: 'restart', at: between(1, span - 1), span: gap() };
      return [{ kind: 'full disk', span }, ...pick([[], [stop]])];
    },
    () => [
      { kind: 'late', device: pick(devices).id, by: between(1, 2 * settings.cycle), span: between(20_000, 90_000) },
    ],
  ];
}

/** lastseen's own troubles, which last long enough for a notice. */
function makeTroubles({ pick, between }, settings, devices, storm) {
  const [at, span] = [between(1, storm), between(5000, 70_000)];
  const peer = pick(devices.filter(({ interval }) => interval));
  const freeze = between(4000, 9000);
  const starved = Array.from({ length: between(2, 8) }, (_, round) => ({
    kind: 'freeze',
    at: at + round * (freeze + 300),
    span: freeze,
  }));
  return pick([
    [{ kind: 'dead resolver', at, span }],
    [{ kind: 'local drops', at, span }],
    peer ? [{ kind: 'shed', device: peer.id, at, span: span >> 1 }] : [],
    [{ kind: 'receiver', receiver: pick(settings.receivers).id, answer: pick(ANSWERS), at, span }],
    [{ kind: 'full disk', at, span }],
    starved,
  ]);
}

/** Someone silences a machine, switches it off, and edits its entry meanwhile. */
function makePlannedWork({ pick, between }, devices, storm) {
  const { id } = pick(devices);
  const [at, span] = [between(1, storm - 40_000), between(20_000, 40_000)];
  const change = pick([{ change: 'rename' }, { change: 'network' }, { change: 'timeout', timeout: pick(TIMEOUTS) }]);
  return [
    { kind: 'silence', monitor: id, at, span },
    { kind: 'outage', device: id, at: at + 1, span: between(span >> 1, span) },
    { kind: 'edit', monitor: id, ...change, ...pick([{}, { stopsFor: 200 }]), at: at + between(1, span) },
  ];
}

function makeOutages({ pick, chance, between }, { id }, storm) {
  const outages = [];
  const [longestUp, longestOut] = pick([
    [25_000, 20_000],
    [90_000, 50_000],
    [90_000, 50_000],
    [300_000, 50_000],
  ]);
  for (let at = chance(0.12) ? 0 : between(3000, longestUp); at < storm;) {
    const span = chance(0.15) ? Infinity : Math.min(storm - at, between(1000, longestOut));
    outages.push({ kind: 'outage', at, device: id, span });
    at += span + between(1000, longestUp);
  }
  return outages;
}

export function makeSchedule(seed) {
  const dice = diceFor(seed);
  const settings = makeSettings(dice);
  const devices = settings.monitors
    .filter(({ kind }) => kind !== 'group')
    .map((monitor, index) => makeDevice(dice, monitor, index + 2));
  const storm = dice.between(50_000, 120_000);
  const incidents = devices.flatMap((device) => makeOutages(dice, device, storm));
  // Few kinds at a time, so that each meets itself and the others often.
  const kinds = dice.some(mishaps(dice, settings, devices), dice.pick([3, 6, 20]));
  const pace = dice.pick([4000, 10_000, 10_000, 30_000]);
  for (let start = 0; (start += dice.between(1, 2 * pace)) < storm;)
    for (const { at = 0, ...incident } of dice.pick(kinds)()) incidents.push({ ...incident, at: start + at });
  const own = diceFor(seed, 100);
  for (let left = own.pick([0, 0, 1, 2]); left > 0; left--)
    incidents.push(...makeTroubles(own, settings, devices, storm));
  if (own.chance(0.1)) incidents.push(...makePlannedWork(own, devices, storm));
  return { seed, settings, devices, incidents: incidents.sort((left, right) => left.at - right.at) };
}
