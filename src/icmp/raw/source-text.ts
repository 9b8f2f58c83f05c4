import type { Words } from '../../common/address.js';

const COLON = 58;
const DOT = 46;
const groups = new Uint16Array(8);

/** Reads an IPv6 address as the kernel prints it, without allocating: raw-socket gives each source as text. */
export function readIpv6Text(text: string, into: Words): void {
  let count = 0;
  let gapAt = -1;
  let hexadecimal = 0;
  let decimal = 0;
  let dotted = 0;
  let hasDots = false;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === COLON) {
      if (text.charCodeAt(index - 1) === COLON) gapAt = count;
      else if (index > 0) groups[count++] = hexadecimal;
      hexadecimal = decimal = 0;
    } else if (code === DOT) {
      dotted = (dotted | decimal) << 8;
      decimal = 0;
      hasDots = true;
    } else {
      hexadecimal = (hexadecimal << 4) | ((code & 15) + (code > COLON ? 9 : 0));
      decimal = decimal * 10 + (code & 15);
    }
  }
  if (hasDots) groups[count++] = dotted >>> 16;
  if (gapAt !== count || !text.endsWith(':')) groups[count++] = hasDots ? dotted | decimal : hexadecimal;
  if (gapAt >= 0) groups.copyWithin(8 - count + gapAt, gapAt, count).fill(0, gapAt, 8 - count + gapAt);
  into.a = word(0);
  into.b = word(2);
  into.c = word(4);
  into.d = word(6);
}

function word(group: number): number {
  return ((groups[group] ?? 0) << 16) | (groups[group + 1] ?? 0);
}
