import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { load } from '../../support/config.js';
import { peers } from '../../support/story.js';

const parentsIn = (file) => {
  const { monitors } = load(file).config;
  return Object.fromEntries(
    monitors.map(({ name, parents }) => [name, String(parents.map((it) => monitors[it].name))]),
  );
};

test('Defaults reads as if each monitor had the keys that apply to it and that it lacks', () => {
  const common = { Remind: '1h', Tags: 'x', Webhook: 'http://h/', DownThreshold: 3 };
  const own = {
    Peers: peers('a', { Name: 'b', Tags: [], PeerTimeout: '9s', DownThreshold: 0 }),
    Targets: [{ Destination: 'h' }, { Url: 'http://h/' }, { Destination: 'i', NumPings: 2 }],
    Groups: [{ Name: 'g', Members: ['a', 'b'] }],
  };
  const probes = { Period: '5s', Count: 4, MaxLoss: 10, Ttl: 9, Match: 'ok' };
  const Defaults = { ...common, ...probes, PeerTimeout: '1m', StableFor: '2m', DownLimit: 5 };
  const [counted, Period] = [{ Count: 4, MaxLoss: 10 }, '5s'];
  const spelt = {
    Peers: [
      { ...common, PeerTimeout: '1m', ...own.Peers[0] },
      { ...common, ...own.Peers[1], DownThreshold: 3 },
    ],
    Targets: [{ ...counted, Ttl: 9 }, { ...counted, Match: 'ok' }, { Ttl: 9 }].map((keys, at) => ({
      ...{ ...common, Period, ...keys },
      ...own.Targets[at],
    })),
    Groups: [{ ...common, StableFor: '2m', ...own.Groups[0] }],
  };
  assert.deepEqual(load({ Defaults, ...own }).config.monitors, load(spelt).config.monitors);
});

test('a bad default is one error, at its own place', () => {
  const text = `{"Peers": ${JSON.stringify(peers('a', 'b'))},\n"Targets": [{"Destination": "h"}, {"Destination": "i"}],
"Defaults": {"Remind": "often",\n"Period": "never", "Depends": "nobody"}}`;
  assert.throws(
    () => load(text),
    ({ message }) => {
      const places = message
        .split('\n')
        .flatMap((line) => /^\S+json:(\d+):\d+: (\S+):/.exec(line)?.slice(1, 3).join(' ') ?? []);
      assert.deepEqual(places, ['3 Defaults.Remind', '4 Defaults.Period', '4 Defaults.Depends']);
      return true;
    },
  );
});

test('the default parent goes to neither itself, nor what it relies on, nor a group that it is in', () => {
  const Peers = peers('modem', { Name: 'dsl', Depends: 'modem' }, 'lte', 'pc', { Name: 'free', Depends: [] }, 'far');
  const Groups = [
    { Name: 'uplink', Members: ['dsl', 'lte'] },
    { Name: 'any', Members: ['uplink', 'far'] },
    { Name: 'pcs', Members: 'pc' },
  ];
  assert.deepEqual(parentsIn({ Defaults: { Depends: 'uplink' }, Peers, Groups }), {
    ...{ modem: '', dsl: 'modem', lte: '', pc: 'uplink', free: '', far: 'uplink' },
    ...{ uplink: '', any: '', pcs: 'uplink' },
  });
});

test('a default Depends never makes a loop, and each monitor is judged after what it relies on', () => {
  const links = fc.array(fc.option(fc.uniqueArray(fc.nat(7), { maxLength: 2 })), { minLength: 8, maxLength: 8 });
  fc.assert(
    fc.property(links, fc.uniqueArray(fc.nat(7), { minLength: 1, maxLength: 3 }), (lists, defaults) => {
      // Links lead only to lower numbers, so the file has no loop of its own.
      const earlier = (at) => lists[at]?.filter((it) => it < at).map(String);
      const Peers = peers(...[0, 1, 2, 3, 4].map((at) => ({ Name: String(at), Depends: earlier(at) })));
      const Groups = [5, 6, 7].map((at) => ({ Name: String(at), Members: [String(at - 3), ...(earlier(at) ?? [])] }));
      const { monitors, order } = load({ Defaults: { Depends: defaults.map(String) }, Peers, Groups }).config;
      monitors.forEach(({ parents, members = [] }, index) => {
        for (const other of [...parents, ...members]) assert.ok(order.indexOf(other) < order.indexOf(index));
      });
    }),
    { seed: 16 },
  );
});

test('monitors with one Depends share one list of parents, however many have that name', () => {
  const Peers = peers('router', 'router', { Name: 'a', Depends: 'router' }, { Name: 'b', Depends: ['router'] });
  const { monitors } = load({ Peers }).config;
  assert.equal(monitors[2].parents, monitors[3].parents);
  assert.throws(() => load({ Peers: peers({ Name: 'r', Depends: 'r' }, { Name: 'r', Depends: 'r' }) }), /loop/);
});

test('links by the million are refused', () => {
  const Peers = Array.from({ length: 4000 }, () => ({ Name: 'r', Network: '::1' }));
  const Groups = Peers.map((_, at) => ({ Name: `g${at}`, Members: 'r' }));
  assert.throws(() => load({ Peers, Groups }), /links between monitors above 10000000/);
});
