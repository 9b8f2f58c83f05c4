import koffi from 'koffi';

// Written apart from the product's codec, so that the two check each other.

const libc = koffi.load(null);
const socket = libc.func('int socket(int, int, int)');
const sendto = libc.func('long sendto(int, void *, size_t, int, void *, int)');
const close = libc.func('int close(int)');

export function checksum(bytes) {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += bytes[at] * 256 + (bytes[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum % 0x10000) + Math.floor(sum / 0x10000);
  return 0xffff - sum;
}

export function icmp(type, code = 0, rest = Buffer.alloc(4)) {
  const message = Buffer.concat([Buffer.from([type, code, 0, 0]), rest]);
  message.writeUInt16BE(checksum(message), 2);
  return message;
}

const octets = (address) => address.split('.').map(Number);

export function ipv4(source, destination, message, options = []) {
  const header = Buffer.from([
    0x45 + options.length / 4,
    0,
    0,
    0,
    0,
    0,
    0,
    0,
    64,
    1,
    0,
    0,
    ...octets(source),
    ...octets(destination),
    ...options,
  ]);
  header.writeUInt16BE(header.length + message.length, 2);
  return Buffer.concat([header, message]);
}

/** From fd00::`last` to ::1, with the checksum made right and then changed by `damage`. */
export function ipv6(last, message, damage = 0) {
  const addresses = Buffer.alloc(32);
  [addresses[0], addresses[15], addresses[31]] = [0xfd, last, 1];
  const body = Buffer.from(message).fill(0, 2, 4);
  body.writeUInt16BE(checksum(Buffer.concat([addresses, Buffer.from([0, body.length, 0, 58]), body])) ^ damage, 2);
  return Buffer.concat([Buffer.from([0x60, 0, 0, 0, 0, body.length, 58, 64]), addresses, body]);
}

/** Sends whole IP packets, each `times` times, to the address in their header. */
export function inject(packets, times = 1) {
  for (const packet of packets) {
    const isIpv4 = packet[0] >> 4 === 4;
    const descriptor = socket(isIpv4 ? 2 : 10, 3, 255);
    const address = Buffer.alloc(28);
    new Uint16Array(address.buffer, address.byteOffset)[0] = isIpv4 ? 2 : 10;
    if (isIpv4) packet.copy(address, 4, 16, 20);
    else packet.copy(address, 8, 24, 40);
    for (let sent = 0; sent < times; sent++) {
      if (sendto(descriptor, packet, packet.length, 0, address, 28) < 0)
        throw new Error(`sendto failed with errno ${koffi.errno()}`);
    }
    close(descriptor);
  }
}
