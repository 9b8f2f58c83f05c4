import { readWords, writeWords, type Family } from '../../common/address.js';
import { LARGEST_PACKET, Packet } from '../socket.js';

/** About three seconds at 100,000 pings a second. Only the part that gets used is ever resident. */
const SPOOL_SIZE = 32 * 1024 * 1024;
// A record is the message's length, its interface and its source, and then the message.
const [LENGTH, INTERFACE, SOURCE, MESSAGE] = [0, 4, 8, 24];
// The shared counters.
export const [WRITTEN, READS, MODE] = [0, 1, 2];
export const [RESTING, ON_CALL, DISMISSED] = [0, 1, 2];

export interface SpoolMemory {
  readonly records: SharedArrayBuffer;
  readonly counters: Int32Array;
}

export function newSpoolMemory(): SpoolMemory {
  return { records: new SharedArrayBuffer(SPOOL_SIZE), counters: new Int32Array(new SharedArrayBuffer(12)) };
}

/** The stand-in's end. It appends a batch, and then publishes it. */
export class SpoolWriter {
  readonly #counters: Int32Array;
  readonly #view: DataView;
  #start = 0;
  #end = 0;

  constructor({ records, counters }: SpoolMemory) {
    this.#counters = counters;
    this.#view = new DataView(records);
  }

  /** Says whether there is room for a batch of that many packets. */
  begin(packets: number): boolean {
    this.#start = this.#end = Atomics.load(this.#counters, WRITTEN);
    return this.#end + packets * (MESSAGE + LARGEST_PACKET) <= SPOOL_SIZE;
  }

  readonly append = ({ view, start, length, interfaceIndex, source }: Packet): void => {
    const at = this.#end;
    this.#view.setInt32(at + LENGTH, length);
    this.#view.setInt32(at + INTERFACE, interfaceIndex);
    writeWords(source, 6, this.#view, at + SOURCE);
    for (let offset = 0; offset < length; offset += 4)
      this.#view.setInt32(at + MESSAGE + offset, view.getInt32(start + offset));
    this.#end += MESSAGE + length;
  };

  publish(): void {
    if (Atomics.compareExchange(this.#counters, WRITTEN, this.#start, this.#end) === this.#start) return;
    // The reader has caught up meanwhile, and gone back to the beginning.
    new Uint8Array(this.#view.buffer).copyWithin(0, this.#start, this.#end);
    Atomics.store(this.#counters, WRITTEN, this.#end - this.#start);
  }
}

/** The main thread's end. */
export class SpoolReader {
  readonly #counters: Int32Array;
  readonly #packet: Packet;
  #position = 0;

  constructor({ records, counters }: SpoolMemory, family: Family) {
    this.#counters = counters;
    this.#packet = new Packet(family, new DataView(records));
  }

  /** Hands over at most `most` packets, and returns how many. */
  read(most: number, onPacket: (packet: Packet) => void): number {
    const packet = this.#packet;
    const end = Atomics.load(this.#counters, WRITTEN);
    let count = 0;
    for (; count < most && this.#position < end; count++) {
      packet.start = this.#position + MESSAGE;
      packet.length = packet.view.getInt32(this.#position + LENGTH);
      packet.interfaceIndex = packet.view.getInt32(this.#position + INTERFACE);
      readWords(packet.source, 6, packet.view, this.#position + SOURCE);
      this.#position = packet.start + packet.length;
      onPacket(packet);
    }
    if (end > 0 && this.#position === end && Atomics.compareExchange(this.#counters, WRITTEN, end, 0) === end)
      this.#position = 0;
    return count;
  }
}
