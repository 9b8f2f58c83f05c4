// The body of the stand-in's thread.
import { workerData } from 'node:worker_threads';
import { BATCH_SIZE, Receiver } from './receiver.js';
import { DISMISSED, MODE, ON_CALL, READS, RESTING, SpoolWriter } from './spool.js';
import type { Briefing } from './stand-in.js';

const { descriptor, memory, patience, ...options } = workerData as Briefing;
const { counters } = memory;
const spool = new SpoolWriter(memory);
// The main thread has set the socket's options already.
const access = { set: () => undefined, get: () => undefined };
const receiver = new Receiver(descriptor, access, { ...options, types: [], onPacket: spool.append }, false);

for (let mode; (mode = Atomics.load(counters, MODE)) !== DISMISSED;) {
  const reads = Atomics.load(counters, READS);
  Atomics.wait(counters, MODE, mode, mode === RESTING ? Infinity : patience);
  const isNeeded = (): boolean =>
    mode === ON_CALL && Atomics.load(counters, MODE) === ON_CALL && Atomics.load(counters, READS) === reads;
  for (let count = BATCH_SIZE; count === BATCH_SIZE && isNeeded() && spool.begin(BATCH_SIZE); spool.publish())
    count = receiver.read();
}
