import { endianness } from 'node:os';
import { writeWords, type Address, type Family } from '../../common/address.js';
import { AF_INET, AF_INET6, libc, type Koffi } from '../../system/libc.js';
import { LARGEST_PACKET } from '../socket.js';

export const NATIVE = endianness() === 'LE';
export const SOCKADDR_LENGTH = { 4: 16, 6: 28 } as const;
/** Where the address lies in a sockaddr. */
export const SOCKADDR_ADDRESS = { 4: 4, 6: 8 } as const;

const NAME_ROOM = 32;
const CONTROL_ROOM = 224;
// A stride that is not a power of two keeps the slots from competing for the same cache lines.
const DATA_ROOM = LARGEST_PACKET + 192;

export function writeSockaddr(address: Address, view: DataView, offset: number): void {
  view.setUint16(offset, address.family === 4 ? AF_INET : AF_INET6, NATIVE);
  writeWords(address, address.family, view, offset + SOCKADDR_ADDRESS[address.family]);
  if (address.family === 4) return;
  const { zone } = address;
  view.setUint32(offset + 24, zone === undefined ? 0 : libc().interfaceIndex(zone) || Number(zone), NATIVE);
}

function describeStructs(koffi: Koffi): Record<'iovec' | 'msghdr' | 'mmsghdr', ReturnType<Koffi['struct']>> {
  const pointer = 'uintptr_t';
  const msghdr = koffi.struct({
    name: pointer,
    nameLength: 'uint32_t',
    vector: pointer,
    vectorLength: 'size_t',
    control: pointer,
    controlLength: 'size_t',
    flags: 'int',
  });
  return {
    iovec: koffi.struct({ base: pointer, length: 'size_t' }),
    msghdr,
    mmsghdr: koffi.struct({ header: msghdr, length: 'unsigned int' }),
  };
}

let structs: ReturnType<typeof describeStructs> | undefined;

/**
 * An array of `struct mmsghdr` and all the memory that it points to, made once. Each slot has room for the largest
 * packet, but only the pages that packets touch are ever resident.
 */
export class Messages {
  readonly headers: Uint8Array;
  readonly data: DataView;
  /** Addresses and control messages. */
  readonly extras: DataView;
  /** The size of `long`, `size_t` and pointers. */
  readonly wordSize: number;
  readonly #fields: DataView;
  readonly #vectors: DataView;
  readonly #stride: number;
  readonly #lengthAt: number;
  readonly #controlLengthAt: number;
  readonly #controlRoom: number;

  constructor(
    readonly capacity: number,
    family: Family,
    parts: { readonly hasName: boolean; readonly hasControl: boolean },
  ) {
    const { koffi } = libc();
    const { iovec, msghdr, mmsghdr } = (structs ??= describeStructs(koffi));
    this.wordSize = koffi.sizeof('size_t');
    this.#stride = koffi.sizeof(mmsghdr);
    this.#lengthAt = koffi.offsetof(mmsghdr, 'length');
    this.#controlLengthAt = koffi.offsetof(msghdr, 'controlLength');
    this.#controlRoom = parts.hasControl ? CONTROL_ROOM : 0;
    this.#fields = new DataView(new ArrayBuffer(capacity * this.#stride));
    this.#vectors = new DataView(new ArrayBuffer(capacity * koffi.sizeof(iovec)));
    this.headers = new Uint8Array(this.#fields.buffer);
    this.data = new DataView(new ArrayBuffer(capacity * DATA_ROOM));
    this.extras = new DataView(new ArrayBuffer(capacity * (NAME_ROOM + CONTROL_ROOM)));

    const pointerTo = (view: DataView, offset: number): bigint =>
      koffi.address(new Uint8Array(view.buffer)) + BigInt(offset);
    for (let slot = 0; slot < capacity; slot++) {
      const vectorAt = slot * koffi.sizeof(iovec);
      koffi.encode(new Uint8Array(this.#vectors.buffer), vectorAt, iovec, {
        base: pointerTo(this.data, this.dataAt(slot)),
        length: LARGEST_PACKET,
      });
      koffi.encode(this.headers, slot * this.#stride, msghdr, {
        name: parts.hasName ? pointerTo(this.extras, this.nameAt(slot)) : 0,
        nameLength: parts.hasName ? SOCKADDR_LENGTH[family] : 0,
        vector: pointerTo(this.#vectors, vectorAt),
        vectorLength: 1,
        control: parts.hasControl ? pointerTo(this.extras, this.controlAt(slot)) : 0,
        controlLength: this.#controlRoom,
        flags: 0,
      });
    }
  }

  dataAt(slot: number): number {
    return slot * DATA_ROOM;
  }

  nameAt(slot: number): number {
    return slot * (NAME_ROOM + CONTROL_ROOM);
  }

  controlAt(slot: number): number {
    return this.nameAt(slot) + NAME_ROOM;
  }

  receivedLength(slot: number): number {
    return this.#fields.getUint32(slot * this.#stride + this.#lengthAt, NATIVE);
  }

  /** The kernel overwrites the room with the length that it used, so this also restores it for the next read. */
  takeControlLength(slot: number): number {
    const at = this.lowHalf(slot * this.#stride + this.#controlLengthAt);
    const length = this.#fields.getUint32(at, NATIVE);
    this.#fields.setUint32(at, this.#controlRoom, NATIVE);
    return length;
  }

  setSendLength(slot: number, length: number): void {
    this.#vectors.setUint32(this.lowHalf((slot * 2 + 1) * this.wordSize), length, NATIVE);
  }

  headersFrom(slot: number): Uint8Array {
    return slot === 0 ? this.headers : this.headers.subarray(slot * this.#stride);
  }

  /** Where the low 32 bits of the word at `offset` lie. */
  lowHalf(offset: number): number {
    return NATIVE ? offset : offset + this.wordSize - 4;
  }
}
