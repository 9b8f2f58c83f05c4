import assert from 'node:assert/strict';
import { until } from './lab.js';

/** Waits until the receiver has that many events for the name, and requires them to be exactly these. */
export async function expectStates(receiver, name, states) {
  await until(`${name} to go ${states.join(', ')}`, () => receiver.states(name).length >= states.length);
  assert.deepEqual(receiver.states(name), states);
}

/**
 * Takes a peer Up and then Down. Once that has been reported, a whole timeout has passed, so anything else that was
 * going to be reported has been.
 */
export async function outlast(
  lab,
  receiver,
  { name = 'Canary', source = '127.9.9.9', before = receiver.states(name), ...options } = {},
) {
  const ping = lab.ping(source, options);
  await expectStates(receiver, name, [...before, 'Up']);
  await ping.stop();
  await expectStates(receiver, name, [...before, 'Up', 'Down']);
}

export const CANARY = { Name: 'Canary', Network: '127.9.9.9' };

export async function statusOf(lab) {
  return JSON.parse((await lab.run(['status', '--json', '--state-dir', 'state'])).stdout);
}

/** Waits until lastseen lists a problem of this kind, and returns it. */
export function problemOf(lab, kind) {
  return until(`the problem ${kind}`, async () =>
    (await statusOf(lab)).problemDetails.find((problem) => problem.kind === kind),
  );
}

export function endOfProblem(lab, kind) {
  return until(`the end of ${kind}`, async () =>
    (await statusOf(lab)).problemDetails.every((problem) => problem.kind !== kind),
  );
}
