import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readPeerOrder } from '../../../src/config/peer-order.js';
import { exported } from '../../../src/daemon/peers/export.js';
import { takeoverWarnings } from '../../../src/daemon/peers/reload-warnings.js';
import { ClusterStory } from '../../support/cluster-story.js';
import { load } from '../../support/config.js';
import { BASE } from '../../support/story.js';

/** A single receiver. */
function start(entry = {}, more = {}) {
  const story = new ClusterStory();
  const file = { Discover: [{ Network: '10.0.0.0/25', ...entry }], ...more };
  story.startSingle(0, file);
  const [node] = story.nodes;
  return {
    ...{ story, node, file },
    add: (order) => node.keeper.add(readPeerOrder(order)),
    names: () => node.judging.fleet.monitors.map(({ spec }) => spec.name),
    said: () => story.accepted.map(({ name, newState }) => `${name} ${newState}`),
  };
}

test('an address is a peer from its third ping on, and is reported even if that was its last', async () => {
  const { story, names, said } = start({ Name: 'Sensor %ip' });
  await story.pass(2, [7, 200]);
  await story.pass(5, [200]);
  assert.deepEqual(names(), []);
  await story.pass(1, [7]);
  await story.pass(10);
  assert.deepEqual(said(), ['Sensor 10.0.0.7 Up', 'Sensor 10.0.0.7 Down']);
});

test('pings that lie over an hour apart do not add up', async () => {
  const { story, names } = start({}, { MonitorCycle: '3s' });
  await story.pass(2, [7]);
  await story.time.advance(3_700_000);
  await story.pass(2, [7]);
  await story.pass(2);
  assert.deepEqual(names(), []);
});

test('a configured peer wins, even a paused one', async () => {
  const Peers = [
    { Name: 'nas', Network: '10.0.0.7' },
    { Name: 'guests', Network: '10.0.0.64/26', Paused: true },
  ];
  const { story, names } = start({}, { Peers });
  await story.pass(6, [7, 8, 70]);
  assert.deepEqual(names(), ['nas', 'guests', '10.0.0.8']);
});

test('discovered and added peers outlast a power cut, with their incidents', async () => {
  const { story, file, add, said } = start({}, { Defaults: { InitialState: 'up' } });
  await add({ name: 'nas', network: '10.0.0.200' });
  await story.pass(6, [7, 200]);
  await story.pass(10, [200]);
  story.restart(0, file);
  await story.pass(10);
  await story.pass(5, [7]);
  assert.deepEqual(said(), ['10.0.0.7 Down', 'nas Down', '10.0.0.7 Up']);
});

test('Limit bounds it and is a problem, until ForgetAfter has made room', async () => {
  const { story, names, said } = start({ Limit: 2, ForgetAfter: '30s' }, { Defaults: { InitialState: 'up' } });
  await story.pass(6, [1, 2]);
  await story.pass(20, [1, 3]);
  assert.deepEqual(names(), ['10.0.0.1', '10.0.0.2']);
  await story.pass(25, [1]);
  const expected = ["lastseen's discovery At Limit", '10.0.0.2 Down', '10.0.0.2 Unknown'];
  assert.deepEqual(said().sort(), [...expected, "lastseen's discovery Below Limit"].sort());
  await story.pass(5, [1, 3]);
  assert.deepEqual(names(), ['10.0.0.1', '10.0.0.3']);
});

test('an outage that a silence holds back is not forgotten before it has been told', async () => {
  const { story, node, said } = start({ ForgetAfter: '5s', Tags: 'lab' });
  await story.pass(8, [1]);
  node.silence([], ['lab'], 60_000);
  await story.pass(80);
  assert.deepEqual(said(), ['10.0.0.1 Up', '10.0.0.1 Down', '10.0.0.1 Unknown']);
});

test('an added peer takes Defaults, and is hidden behind the default parent', async () => {
  const more = { Defaults: { InitialState: 'up', Depends: 'gw' }, Peers: [{ Name: 'gw', Network: '10.0.0.254' }] };
  const { story, add, said } = start({}, more);
  await add({ name: 'nas', network: '10.0.0.200' });
  await story.pass(6, [200, 254]);
  await story.pass(30);
  assert.deepEqual(said(), ['gw Down']);
});

test('a name or an address that is taken is refused, and a narrower network goes before a wider', async () => {
  const { story, add, said } = start({}, { Peers: [{ Name: 'office', Network: '10.0.1.0/24' }] });
  await add({ name: 'lab', network: '10.0.0.128/25' });
  await add({ name: 'nas', network: '10.0.0.200' });
  await assert.rejects(add({ name: 'office', token: true }), /is named "office" already/);
  await assert.rejects(add({ name: 'pc', network: '10.0.1.5' }), /"office" gets those pings already/);
  await assert.rejects(add({ name: 'nas2', network: '10.0.0.200' }), /"nas" gets those pings already/);
  await story.pass(6, [200]);
  assert.deepEqual(said(), ['nas Up']);
});

test('an added peer that an edit hides is a problem, and is back when the edit is undone', async () => {
  const { story, file, add, names, said } = start();
  await add({ name: 'nas', network: '10.0.0.200' });
  story.edit(0, { ...file, Peers: [{ Name: 'all', Network: '10.0.0.0/8' }] });
  await story.pass(35);
  assert.deepEqual([names(), said()], [['all'], ["lastseen's added peers Not Watched"]]);
  story.edit(0, file);
  await story.pass(1);
  assert.deepEqual(names(), ['nas']);
});

test('exported peers go on in the file with their incidents and settings, and leave the store', async () => {
  const { story, node, file, add, names, said } = start({ Tags: 'found', PeerTimeout: '6s' });
  await add({ name: 'nas', network: '10.0.0.200', tags: ['a'], peerTimeout: '5s' });
  await add({ name: 'van', token: true });
  await story.pass(8, [7, 200]);
  await story.pass(15);
  const settings = () =>
    node.judging.config.monitors.map(({ name, policy, timeout, token }) => [name, policy.tags, timeout, token]).sort();
  const before = settings();
  story.edit(0, { ...file, Peers: JSON.parse(JSON.stringify(exported(node.keeper.roll).Peers)) });
  await story.pass(5);
  assert.deepEqual(settings(), before);
  assert.deepEqual(said(), ['nas Up', '10.0.0.7 Up', 'nas Down', '10.0.0.7 Down']);
  assert.deepEqual(node.keeper.roll.list.present, []);
  story.edit(0, file);
  await story.pass(5);
  assert.deepEqual(names(), []);
});

test("a discovered peer that gets a name keeps its entry's settings, and a network that holds some is refused", async () => {
  const { story, add, names, said } = start({ PeerTimeout: '20s', Webhook: 'http://own/' });
  await story.pass(8, [7, 8]);
  await add({ name: 'fridge', network: '10.0.0.7/32' });
  await assert.rejects(add({ name: 'all', network: '10.0.0.0/24' }), /holds 1 discovered peer: 10.0.0.8/);
  await story.pass(15, [8]);
  assert.deepEqual([names(), said().length], [['fridge', '10.0.0.8'], 2]);
  await story.pass(15, [8]);
  assert.deepEqual([said().at(-1), story.accepted.at(-1).url], ['fridge Down', 'http://own/']);
});

test('a discovered peer keeps its incident and settings when it gets a name and another address', async () => {
  const { story, add, said } = start({ Webhook: 'http://own/' });
  await story.pass(8, [7]);
  await story.pass(10);
  await add({ name: 'cam', network: ['10.0.0.200', '10.0.0.7'] });
  await story.pass(6, [200]);
  assert.deepEqual([said(), story.accepted.at(-1).url], [['10.0.0.7 Up', '10.0.0.7 Down', 'cam Up'], 'http://own/']);
});

test("the narrowest network wins, whatever a peer's others are", async () => {
  const { story, add, said } = start();
  await add({ name: 'site', network: '10.0.0.192/26' });
  await add({ name: 'router', network: ['10.0.0.200', '10.6.0.0/16'] });
  await story.pass(6, [200]);
  assert.deepEqual(said(), ['router Up']);
});

test('an order can set no action, URL or reference', () => {
  const refusals = [
    [{ Actions: [{ Action: 'reboot' }] }, /"Actions" cannot be set/],
    [{ webhook: 'http://a/' }, /"webhook" cannot be set/],
    [{ token: '${HOME}' }, /holds "\$\{"/],
    [{ name: '${file:/etc/shadow}' }, /holds "\$\{"/],
    [{ tags: ['a\nb'] }, /control character/],
    [{ network: 'http://a/' }, /is a URL/],
    [{ network: [] }, /needs the address/],
    [{ name: { a: 1 } }, /must be text/],
  ];
  for (const [more, message] of refusals)
    assert.throws(() => readPeerOrder({ name: 'a', network: '10.0.0.1', ...more }), message);
});

test('an added peer follows a shorter default timeout', async () => {
  const { story, node, file, add } = start({}, { PeerTimeout: '20s' });
  await add({ name: 'nas', network: '10.0.0.200' });
  story.edit(0, { ...file, PeerTimeout: '5s' });
  await story.pass(3);
  assert.equal(node.judging.config.monitors[0].timeout, 5000);
});

test("a reload that would take its entry's tags from a named discovery is refused", async () => {
  const { story, node, add } = start({ Tags: 'cam' });
  await story.pass(8, [7]);
  await add({ name: 'door', network: '10.0.0.7' });
  await assert.rejects(
    node.keeper.reload(() => load({ ...BASE, Discover: [] }).config),
    /door would lose/,
  );
});

test("a named discovery keeps its entry's longer timeout when the entry goes", async () => {
  const { story, node, add, names, said } = start({ PeerTimeout: '20s' });
  await story.pass(8, [7]);
  await add({ name: 'fridge', network: '10.0.0.7' });
  story.edit(0, { Peers: [{ Name: 'other', Network: '10.0.0.200' }] });
  await story.pass(1, [7]);
  await story.pass(15);
  assert.deepEqual([names(), said()], [['other', 'fridge'], ['10.0.0.7 Up']]);
  assert.equal(exported(node.keeper.roll).Peers[0].PeerTimeout, '20s');
});

test("a named discovery does not lose its entry's only webhook in silence", async () => {
  const { story, node, add } = start({ Webhook: 'http://own/' }, { Webhook: [] });
  await story.pass(8, [7]);
  await add({ name: 'fridge', network: '10.0.0.7' });
  const edited = {
    Webhook: [],
    Discover: [],
    Peers: [{ Name: 'other', Network: '10.0.0.200', Webhook: 'http://own/' }],
  };
  await assert.rejects(
    node.keeper.reload(() => load(edited).config),
    /fridge would lose/,
  );
  story.restart(0, edited);
  await story.pass(5, [7]);
  assert.match(node.keeper.problems[0].cause, /fridge \(it has no webhook/);
});

test('a reload that would leave an added peer without a webhook is refused', async () => {
  const { node, add } = start();
  await add({ name: 'Office', network: '10.0.1.1' });
  const moved = { Peers: [{ Name: 'nas', Network: '10.0.2.1', Webhook: BASE.Webhook }] };
  await assert.rejects(
    node.keeper.reload(() => load(moved).config),
    /Nobody would be told of Office/,
  );
});

test('a peer that is being set up is not reported until that time is over, or it has pinged', async () => {
  const { story, add, said } = start({}, { Defaults: { InitialState: 'up' } });
  await add({ name: 'quick', network: '10.0.0.200', setUpTime: '1m' });
  await add({ name: 'never', network: '10.0.0.201', setUpTime: '1m' });
  await story.pass(30);
  await story.pass(1, [200]);
  await story.pass(7);
  assert.deepEqual(said(), ['quick Down']);
  await story.pass(30);
  assert.deepEqual(said(), ['quick Down', 'never Down']);
});

test('a peer that is removed and added again has its time to be set up too', async () => {
  const { story, node, add, said } = start({}, { Defaults: { InitialState: 'up' } });
  await add({ name: 'Shop', network: '10.0.0.200' });
  await story.pass(5, [200]);
  await node.keeper.remove(node.keeper.find('Shop'));
  await story.pass(1);
  await add({ name: 'Shop', token: true, setUpTime: '1m' });
  await story.pass(50);
  assert.deepEqual(said(), []);
  await story.pass(20);
  assert.deepEqual(said(), ['Shop Down']);
});

test('a discovered peer that has died is reported on time, although it is given a name', async () => {
  const { story, add, said } = start({}, { Defaults: { InitialState: 'up' } });
  await story.pass(5, [7]);
  await story.pass(1);
  await add({ name: 'cam', network: '10.0.0.7', setUpTime: '10m' });
  await story.pass(10);
  assert.deepEqual(said(), ['cam Down']);
});

test('a crash does not give a peer that has pinged its time to be set up again', async () => {
  const { story, file, add, said } = start({}, { Defaults: { InitialState: 'up' } });
  await add({ name: 'cam', network: '10.0.0.200', setUpTime: '10m' });
  await story.pass(4, [200]);
  story.restart(0, file);
  await story.pass(15);
  assert.deepEqual(said(), ['cam Down']);
});

test('an export names the peers that must come after narrower ones of the files', async () => {
  const { node, add } = start({}, { Peers: [{ Name: 'Till', Network: '10.0.1.5' }] });
  await add({ name: 'Office', network: '10.0.1.0/24' });
  await add({ name: 'Shop', network: '10.0.2.0/24' });
  assert.deepEqual(exported(node.keeper.roll).wider, ['Office']);
  await node.keeper.reload(() => load({ ...BASE, Peers: [{ Name: 'all', Network: '10.0.2.0/23' }] }).config);
  assert.deepEqual(exported(node.keeper.roll).hidden, ['Shop']);
});

test('a discovered peer that a configured network takes in does not come back as an outage', async () => {
  const { story, file, names, said } = start({}, { Defaults: { InitialState: 'up' } });
  await story.pass(5, [7, 8]);
  story.edit(0, { ...file, Peers: [{ Name: 'site', Network: '10.0.0.0/25' }] });
  await story.pass(10, [8]);
  story.edit(0, file);
  await story.pass(15, [8]);
  assert.deepEqual([names(), said()], [['10.0.0.8'], []]);
});

test('a discovered peer that dies while its network is paused is reported afterwards', async () => {
  const { story, file, said } = start({}, { Defaults: { InitialState: 'up' } });
  await story.pass(5, [7, 8]);
  story.edit(0, { ...file, Peers: [{ Name: 'site', Network: '10.0.0.0/25', Paused: true }] });
  await story.pass(10, [8]);
  story.edit(0, file);
  await story.pass(15, [8]);
  assert.deepEqual(said(), ['10.0.0.7 Down']);
});

test('a row with an Interface takes over a discovered address, which is found again if its pings come another way', async () => {
  const { story, file, names, said } = start({}, { Defaults: { InitialState: 'up' } });
  await story.pass(5, [7]);
  story.edit(0, { ...file, Peers: [{ Name: 'cam', Network: '10.0.0.7', Interface: 'wg9', PeerTimeout: '1h' }] });
  await story.pass(15);
  assert.deepEqual([names(), said()], [['cam'], []]);
  await story.pass(8, [7]);
  assert.deepEqual(names(), ['cam', '10.0.0.7']);
});

for (const Network of ['10.0.0.192/28', '10.0.0.128/25'])
  test(`an exported peer whose network is corrected to ${Network} before the reload is taken over`, async () => {
    const { story, node, file, add, names, said } = start({}, { Defaults: { InitialState: 'up' } });
    await add({ name: 'shop', network: '10.0.0.192/26' });
    await story.pass(5, [200]);
    story.edit(0, { ...file, Peers: [{ Name: 'shop', Network }] });
    await story.pass(40, [200]);
    assert.deepEqual([names(), said(), node.keeper.roll.list.present], [['shop'], [], []]);
  });

test('a reload warns of a row that has the name of an added peer at another address', async () => {
  const { node, add } = start();
  await add({ name: 'shop', network: '10.0.0.200' });
  assert.deepEqual(takeoverWarnings(node.keeper.roll), []);
  await node.keeper.reload(() => load({ ...BASE, Peers: [{ Name: 'shop', Network: '10.0.0.201' }] }).config);
  assert.match(String(takeoverWarnings(node.keeper.roll)), /^shop: an added peer has the same name/);
});

test('an export puts a peer before any that would get its pings, in either family', async () => {
  const { node, add } = start();
  await add({ name: 'region', network: '2001:db8::/32' });
  await add({ name: 'site', network: ['10.0.1.0/24', '2001:db8:1::/64'] });
  await add({ name: 'router', network: ['10.0.1.1', '2001:db9::/48'] });
  assert.equal(String(exported(node.keeper.roll).Peers.map(({ Name }) => Name)), 'router,site,region');
});

const NEW_SHOP = { Discover: [], Peers: [{ Name: 'new shop', Network: '10.0.0.200' }] };
const reload = (node, file) => node.keeper.reload(() => load({ ...BASE, ...file }).config);

for (const network of ['10.0.0.200', ['10.0.0.199', '10.0.0.200']])
  test(`a row with another name and an address of the peer that was added at ${network} is refused`, async () => {
    const { story, node, add, names } = start();
    await add({ name: 'shop', network });
    await assert.rejects(reload(node, NEW_SHOP), /"new shop" has the address of the added peer "shop"/);
    await assert.rejects(add({ name: 'other', network: ['10.0.0.201', '10.0.0.200'] }), /"shop" gets those pings/);
    await story.pass(3);
    assert.deepEqual(names(), ['shop']);
  });

test('a start with such a row raises a problem, and the added peer is watched again once it is corrected', async () => {
  const { story, add, said } = start({}, { Defaults: { InitialState: 'up' } });
  await add({ name: 'shop', network: '10.0.0.200' });
  await story.pass(3, [200]);
  story.restart(0, { ...NEW_SHOP, Defaults: { InitialState: 'up' } });
  await story.pass(40, [200]);
  assert.deepEqual(said(), ["lastseen's added peers Not Watched"]);
  story.edit(0, { Peers: [{ Name: 'new shop', Network: '10.0.0.201' }], Defaults: { InitialState: 'up' } });
  await story.pass(10, [201]);
  assert.equal(
    said()
      .filter((it) => it.endsWith('Down'))
      .join(),
    'shop Down',
  );
});

for (const pings of [0, 1, 5])
  test(`an address that is named after ${pings} pings has its entry's settings, and its tags beside its own`, async () => {
    const { story, node, add } = start({ PeerTimeout: '20s', Tags: 'shop' });
    await story.pass(pings, [7]);
    await add({ name: 'till', network: '10.0.0.7', tags: ['east'] });
    const [{ timeout, policy }] = node.keeper.roll.config.monitors;
    assert.deepEqual([timeout, policy.tags], [20_000, ['shop', 'east']]);
  });

test('a discovered peer that is given a token is one peer, and has its time to be set up', async () => {
  const { story, add, names, said } = start({}, { Defaults: { InitialState: 'up' } });
  await story.pass(5, [7]);
  await story.pass(1);
  await add({ name: 'van', network: '10.0.0.7', token: true, setUpTime: '1m' });
  await story.pass(50, [7]);
  assert.deepEqual([names(), said()], [['van'], []]);
  await story.pass(20, [7]);
  assert.deepEqual(said(), ['van Down']);
});

test("a reload warns of a row that takes a discovered peer's place and has no webhook", async () => {
  const { story, node, file } = start({ Webhook: 'http://own/' });
  await story.pass(5, [7]);
  await reload(node, { ...file, Webhook: undefined, Peers: [{ Name: 'cam', Network: '10.0.0.7' }] });
  assert.match(String(takeoverWarnings(node.keeper.roll)), /^cam: has no Webhook/);
});

test("a peer is refused if one entry's settings would not suit all its addresses", async () => {
  const Discover = [
    { Network: '10.0.0.0/26', PeerTimeout: '30s' },
    { Network: '10.0.0.64/26', Interface: 'wg0' },
    { Network: '2001:db8::/64', PeerTimeout: '30s', Name: 'v6 %ip' },
  ];
  const { add, names } = start({}, { Discover });
  await assert.rejects(add({ name: 'a', network: ['10.0.0.1', '10.0.0.65'] }), /do not suit the other addresses/);
  await assert.rejects(add({ name: 'b', network: ['10.0.0.200', '10.0.0.65'] }), /do not suit the other addresses/);
  await add({ name: 'c', network: ['10.0.0.1', '2001:db8::1'] });
  assert.deepEqual(names(), ['c']);
});
