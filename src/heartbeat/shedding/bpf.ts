// A small assembler for classic socket filters. See the kernel's Documentation/networking/filter.rst.

/** A place in the program. Jumps go forward only. */
export type Label = symbol;

interface Instruction {
  readonly code: number;
  readonly value: number | Label;
  readonly ifTrue?: Label | undefined;
  readonly ifFalse?: Label | undefined;
}

export type Code = readonly (Instruction | Label | Code)[];

/** Offsets that reach the IP header, and what the kernel knows of a packet. */
export const IP_HEADER = -0x100000;
export const INTERFACE_INDEX = -0x1000 + 8;
export const RANDOM = -0x1000 + 56;

const LONGEST_BRANCH = 255;

type Branches = Pick<Instruction, 'ifTrue' | 'ifFalse'>;

/** A load past the end of a packet drops it, so check the length first. */
export const loadWord = (offset: number): Instruction => ({ code: 0x20, value: offset });
export const loadByte = (offset: number): Instruction => ({ code: 0x30, value: offset });
export const loadLength: Instruction = { code: 0x80, value: 0 };
export const and = (mask: number): Instruction => ({ code: 0x54, value: mask });
export const save: Instruction = { code: 0x07, value: 0 };
export const addSaved: Instruction = { code: 0x0c, value: 0 };
export const multiply = (factor: number): Instruction => ({ code: 0x24, value: factor });
export const jump = (label: Label): Instruction => ({ code: 0x05, value: label });
export const isEqual = (value: number, branches: Branches): Instruction => ({ code: 0x15, value, ...branches });
export const isAbove = (value: number, branches: Branches): Instruction => ({ code: 0x25, value, ...branches });
export const isAtLeast = (value: number, branches: Branches): Instruction => ({ code: 0x35, value, ...branches });
export const keep: Instruction = { code: 0x06, value: -1 };
export const drop: Instruction = { code: 0x06, value: 0 };

/** Returns an array of `struct sock_filter`. */
export function assemble(code: Code): Uint8Array {
  const instructions: Instruction[] = [];
  const places = new Map<Label, number>();
  const add = (item: Code[number]): void => {
    if (typeof item === 'symbol') places.set(item, instructions.length);
    else if ('code' in item) instructions.push(item);
    else item.forEach(add);
  };
  add(code);

  const bytes = new Uint8Array(instructions.length * 8);
  const [shorts, words] = [new Uint16Array(bytes.buffer), new Int32Array(bytes.buffer)];
  instructions.forEach(({ code: opcode, value, ifTrue, ifFalse }, position) => {
    const distanceTo = (label: Label | undefined, longest: number): number => {
      const distance = label ? (places.get(label) ?? NaN) - position - 1 : 0;
      if (distance >= 0 && distance <= longest) return distance;
      throw new RangeError(`A filter cannot jump to ${label?.description}.`);
    };
    shorts[position * 4] = opcode;
    bytes[position * 8 + 2] = distanceTo(ifTrue, LONGEST_BRANCH);
    bytes[position * 8 + 3] = distanceTo(ifFalse, LONGEST_BRANCH);
    words[position * 2 + 1] = typeof value === 'symbol' ? distanceTo(value, Infinity) : value;
  });
  return bytes;
}
