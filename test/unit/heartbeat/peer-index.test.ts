import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import ipaddr from 'ipaddr.js';
import { parseAddress } from '../../../src/common/address.js';
import { PeerIndex } from '../../../src/heartbeat/peer-index.js';
import { Packet } from '../../../src/icmp/socket.js';
import { load } from '../../support/config.js';
import { holds } from '../../support/properties.js';

function finder(Peers) {
  const index = new PeerIndex(load({ Peers }).config, () => undefined);
  index.renumberInterfaces((name) => Number(name.at(-1)));
  return (source, { interfaceIndex = 0, data = '' } = {}) => {
    const bytes = Uint8Array.from(Buffer.from('00'.repeat(8) + data, 'hex'));
    const packet = Object.assign(new Packet(parseAddress(source).family, new DataView(bytes.buffer)), {
      interfaceIndex,
      length: bytes.length,
    });
    Object.assign(packet.source, parseAddress(source));
    return index.findPing(packet);
  };
}

// Few distinct bytes, so that networks overlap often.
const bytes = (length) => fc.array(fc.constantFrom(0, 0, 0, 1, 128, 254), { minLength: length, maxLength: length });
const addresses = fc.oneof(bytes(4), bytes(16)).map((octets) => ipaddr.fromByteArray(octets));
const networks = fc
  .tuple(addresses, fc.nat(128))
  .map(([address, bits]) => [address, address.kind() === 'ipv4' ? bits % 33 : bits]);
const peers = fc.record({
  networks: fc.array(networks, { minLength: 1, maxLength: 3 }),
  on: fc.constantFrom(0, 0, 1, 2),
});

test('the index agrees with a first-match scan', () => {
  holds(
    fc.array(peers, { minLength: 1, maxLength: 30 }),
    fc.array(addresses, { maxLength: 10 }),
    fc.nat(3),
    (list, strangers, interfaceIndex) => {
      const find = finder(
        list.map(({ networks, on }) => ({
          Name: 'p',
          Network: networks.map((network) => network.join('/')),
          Interface: on ? `eth${on}` : null,
        })),
      );
      for (const source of [...strangers, ...list.flatMap(({ networks }) => networks.map(([address]) => address))]) {
        const covers = ([address, bits]) => address.kind() === source.kind() && source.match(address, bits);
        assert.equal(
          find(String(source), { interfaceIndex }),
          list.findIndex(({ networks, on }) => (!on || on === interfaceIndex) && networks.some(covers)),
        );
      }
    },
  );
});

test('100,000 peers are each found', () => {
  const address = (index) => `10.${index >> 16}.${(index >> 8) & 255}.${index & 255}`;
  const find = finder(Array.from({ length: 100_000 }, (_, index) => ({ Name: `p${index}`, Network: address(index) })));
  for (let index = 0; index <= 100_000; index++) assert.equal(find(address(index)), index < 100_000 ? index : -1);
});

test('a token comes before a network, and with a network both must match', () => {
  const [roaming, bound] = ['0123456789abcdef'.repeat(2), 'fedcba9876543210'.repeat(2)];
  const find = finder([
    { Name: 'all', Network: '10.0.0.0/8' },
    { Name: 'roaming', Token: roaming },
    { Name: 'bound', Token: bound, Network: '10.1.0.0/16' },
  ]);
  for (const timestamp of [0, 8, 16]) assert.equal(find('10.0.0.1', { data: 'aa'.repeat(timestamp) + roaming }), 1);
  assert.equal(find('2001:db8::1', { data: roaming }), 1);
  assert.equal(find('10.1.0.1', { data: bound }), 2);
  assert.equal(find('10.2.0.1', { data: bound }), 0);
  assert.equal(find('10.1.0.1'), 0);
  assert.equal(find('192.0.2.1', { data: roaming.slice(0, 30) }), -1);
});
