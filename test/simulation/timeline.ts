import { fileOf } from './settings.js';

const MOST_LINES = 60;

const seconds = (ms) => (ms === Infinity ? 'ever' : `${(ms / 1000).toFixed(3)} s`);

const on = (node) => (node ? ` on ${node}` : '');

function describeIncident({ kind, span, stopsFor, ...details }) {
  const words = Object.entries(details).flatMap(([key, value]) => (key === 'at' ? [] : `${key}=${value}`));
  const how = kind === 'edit' && (stopsFor ? `by a restart of ${seconds(stopsFor)}` : 'by a reload');
  return [kind === 'crash' ? 'crash armed' : kind, ...words, how, span && `for ${seconds(span)}`]
    .filter(Boolean)
    .join(' ');
}

/** Of a steady run of pings, only the first and the last. */
function describePings(id, pings, timeout) {
  const isBreak = (from, to) => !(to - from < timeout / 2);
  return pings.flatMap((at, index) => {
    const [isFirst, isLast] = [isBreak(pings[index - 1], at), isBreak(at, pings[index + 1])];
    return isFirst || isLast
      ? [[at, `${id} ${isFirst && isLast ? 'pings' : isFirst ? 'pings from now' : 'pings, and pauses'}`]]
      : [];
  });
}

/** Of a run of like checks, the first three and the last. */
function describeChecks(id, checks) {
  return checks
    .filter(({ passed }, index) => [-3, -2, -1, 1].some((offset) => checks[index + offset]?.passed !== passed))
    .map(({ start, end, passed, node }) => [
      end,
      `${id} ${passed ? 'passes' : 'fails'} the check from ${seconds(start)}${on(node)}`,
    ]);
}

function describeRequest(receiver, { at, status, isAccepted, events, node }) {
  const news = events.map(({ name, news, id }) => `${name} ${news} (${id})`).join(', ');
  return [
    at,
    `-> ${receiver} ${isAccepted ? 'gets' : 'does not take'} ${news}${node ? ` from ${node}` : ''}${status === 200 ? '' : `: status ${status}`}`,
  ];
}

function entriesOf({ incidents, stops, receivers, settings, pings, checks, skips, runs }, complaint) {
  return [
    ...incidents.map((incident) => [incident.at, describeIncident(incident)]),
    ...stops.flatMap(({ at, span, isCrash, node = 'lastseen' }) => [
      [at, `${node} ${isCrash ? 'crashes' : 'stops'}`],
      [at + span, `${node} starts`],
    ]),
    ...settings.monitors.flatMap(({ id, timeout }) => [
      ...describePings(id, pings[id], timeout),
      ...describeChecks(id, checks[id]),
      ...(skips?.[id] ?? [])
        .filter((_, index, all) => index === 0 || index === all.length - 1)
        .map(({ end }) => [end, `${id} cannot be checked`]),
      ...runs[id].map(({ at, index, takes, node }) => [
        at,
        `-> action ${index} of ${id} runs for ${seconds(takes)}${on(node)}`,
      ]),
    ]),
    ...receivers
      .filter(({ id }) => id === (complaint.receiver ?? id))
      .flatMap(({ id, requests }) => requests.map((request) => describeRequest(id, request))),
    [complaint.at, `!! ${complaint.fault}`],
  ];
}

/** A failure, for a person: the law, the file at the start, and what led up to it. */
export function describeFailure(seed, record, complaint) {
  const { law, fault, monitor, receiver, at } = complaint;
  const file = Object.entries(fileOf(record.settings)).flatMap(([key, value]) =>
    [value ?? []].flat().map((entry) => `  ${key}: ${JSON.stringify(entry).replaceAll('"', '')}`),
  );
  const later = record.settings.monitors.filter(({ isListed }) => !isListed);
  const entries = entriesOf(record, complaint).sort((left, right) => left[0] - right[0]);
  const shown = entries.slice(0, entries.findLastIndex(([time]) => time <= at) + 5).slice(-MOST_LINES);
  return [
    `Seed ${seed} breaks law ${law}: ${fault} (${[monitor, receiver].filter(Boolean).join(' at ')})`,
    ...file,
    ...(record.notes ?? []).map((note) => `  ${note}`),
    ...later.map((entry) => `  Not yet listed: ${JSON.stringify(entry).replaceAll('"', '')}`),
    ...shown.map(([time, text]) => `${seconds(time).padStart(12)}  ${text}`),
  ].join('\n');
}
