import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ClusterStory } from '../support/cluster-story.js';
import { BASE } from '../support/story.js';
import { seeded } from '../support/virtual-time.js';

// Several edits of the same monitors in a row, which one node takes one by one and the other late and in jumps,
// while the database comes and goes. A machine answers at all the addresses that it ever has.

const [FIRST, COUNT] = (process.env.EDIT_SEEDS ?? '0,40').split(',').map(Number);
const KINDS = ['peer', 'peer', 'peer', 'target', 'target'];
const MOST_MOVES = 8;

function fileOf(machines) {
  const listed = (kind) => machines.filter((machine) => machine.kind === kind && machine.isListed);
  const nameOf = ({ number, renames }) => `m${number}-${renames}`;
  const lastOf = ({ number, moves }) => 10 * number + moves;
  return {
    Peers: [
      { Name: 'steady', Network: '10.0.0.200' },
      ...listed('peer').map((it) => ({ Name: nameOf(it), Network: `10.0.0.${lastOf(it)}` })),
    ],
    Targets: listed('target').map((it) => ({ Name: nameOf(it), Destination: `10.1.0.${lastOf(it)}`, Period: '1s' })),
  };
}

/** As on a single receiver, where a new peer starts Down without an alert. */
const mayPassForNew = ({ kind, wasRemoved, renames, moves }) => kind === 'peer' && wasRemoved && renames && moves;

const numberIn = (name) => Number(/^m(\d)/.exec(name)?.[1]);

/** The machines whose incidents a receiver has open, if it ignores a repeated id. */
function openAt(url, { accepted }) {
  const [seen, open] = [new Set(), new Map()];
  for (const { id, incident, reason, name } of accepted.filter((event) => event.url === url)) {
    if (seen.has(id) || !numberIn(name)) continue;
    seen.add(id);
    if (reason === 'down') open.set(incident, numberIn(name));
    else if (reason !== 'reminder') open.delete(incident);
  }
  return [...open.values()].sort();
}

async function play(seed) {
  const random = seeded(seed);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const machines = KINDS.map((kind, index) => ({
    ...{ kind, number: index + 1, renames: 0, moves: 0, isListed: true },
    ...{ hearers: pick([[0], [1], [0, 1]]), isAlive: true, hasDied: false },
  }));
  const [leader, log] = [pick([0, 1]), []];
  const files = [fileOf(machines), fileOf(machines)];
  const story = new ClusterStory(...files);
  const reaches = (node, { isAlive, hearers }) => isAlive && hearers.includes(node);
  story.reachesTargets = (node, name) => reaches(node, machines[numberIn(name) - 1]);
  const addressesOf = ({ number }) => Array.from({ length: MOST_MOVES }, (_, moves) => 10 * number + moves);
  const pingsAt = (node) => machines.filter((it) => it.kind === 'peer' && reaches(node, it)).flatMap(addressesOf);
  const pass = (seconds) => story.pass(seconds, ...[0, 1].map((node) => [200, ...pingsAt(node)]));
  const give = (node, file) => {
    const how = pick(['edit', 'edit', 'restart']);
    story[how](node, (files[node] = file));
    return `${how} n${node}`;
  };
  const edit = (change) => (machine) => {
    change(machine);
    return give(leader, { ...fileOf(machines), Webhook });
  };
  let [hasDatabase, Webhook] = [true, BASE.Webhook];
  story.hasDatabase = () => hasDatabase;
  const steps = {
    // Only what is in the file can be edited.
    rename: edit((machine) => (machine.renames += Number(machine.isListed))),
    move: edit((machine) => (machine.moves = Math.min(MOST_MOVES - 1, machine.moves + Number(machine.isListed)))),
    list: edit((machine) => Object.assign(machine, { isListed: !machine.isListed, wasRemoved: true })),
    follow: () => give(1 - leader, files[leader]),
    fate: (machine) => Object.assign(machine, { isAlive: !machine.isAlive, hasDied: true }).isAlive,
    webhook: edit(() => (Webhook = `http://receiver.test/${pick(['a', 'b', 'c'])}`)),
    database: () => (hasDatabase = !hasDatabase),
  };

  await pass(15);
  const busy = [pick(machines), pick(machines)];
  for (let count = 0; count < 12; count++) {
    const [step, machine, seconds] = [pick(Object.keys(steps)), pick(busy), pick([2, 8, 15, 25])];
    log.push(`${step} m${machine.number}: ${steps[step](machine)}, ${seconds} s`);
    await pass(seconds);
  }
  log.push(steps.follow());
  await pass(pick([0, 15]));
  hasDatabase = true;
  await pass(60);

  const events = story.accepted.filter(({ name }) => numberIn(name));
  const told = events.map(({ url, name, reason, id, incident }) =>
    [url.slice(-1), name, reason, id.slice(0, 4), incident?.slice(0, 4)].join(' '),
  );
  const account = [JSON.stringify(busy), ...log, ...told].join('\n');
  const falseDowns = events.filter(({ name, reason }) => reason === 'down' && !machines[numberIn(name) - 1].hasDied);
  assert.deepEqual(falseDowns, [], account);
  const dead = machines.filter(({ isAlive, isListed }) => isListed && !isAlive);
  for (const url of new Set([Webhook, ...events.map((event) => event.url)])) {
    const open = openAt(url, story);
    const due = url === Webhook ? dead.filter((it) => open.includes(it.number) || !mayPassForNew(it)) : [];
    const expected = due.map(({ number }) => number);
    assert.deepEqual(open, expected, `${url}\n${account}`);
  }
}

for (let seed = FIRST; seed < FIRST + COUNT; seed++)
  test(`a receiver comes to believe the truth after the edits of seed ${seed}`, () => play(seed));
