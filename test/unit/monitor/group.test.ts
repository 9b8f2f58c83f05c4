import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, EDITS, peers, Story, targets } from '../../support/story.js';

const FAMILY = {
  Peers: peers(
    { Name: 'router', PeerTimeout: '20s' },
    { Name: 'nas', Depends: 'router' },
    { Name: 'vm', Depends: 'nas' },
  ),
};

test('a group whose members are hidden by their parent is not known to be up', async () => {
  const story = await allUp({ ...FAMILY, Groups: [{ Name: 'g', Members: ['nas', 'vm'] }] }, 'router', 'nas', 'vm');
  await story.pass(60);
  assert.deepEqual([story.news(), story.node.monitor('g').isCovered], [['router is Down'], true]);
  await story.pass(6, 'router', 'nas', 'vm');
  assert.deepEqual([story.news(), story.node.monitor('g').isCovered], [['router is Up'], false]);
});

const quiet = (more, ...names) => names.map((Name) => ({ Name, Webhook: [], ...more }));
const trio = (group, member) => ({
  Peers: peers(...quiet(member, 'a', 'b', 'c')),
  Groups: [{ Name: 'g', Members: ['a', 'b', 'c'], DownLimit: 2, ...group }],
});

test('a group is Down at its DownLimit, and not below', async () => {
  const story = await allUp(trio(), 'a', 'b', 'c');
  await story.pass(14, 'a', 'b');
  await story.pass(10, 'a');
  assert.deepEqual(story.timedNews(), ['25: g is Down']);
  assert.equal(story.events.at(-1).detail, '2 of 3 members down: b, c');
});

test('a group is Up only after StableFor without a relapse', async () => {
  const story = await allUp(trio({ StableFor: '20s' }), 'a', 'b', 'c');
  await story.pass(14, 'a');
  await story.pass(10, 'a', 'b');
  await story.pass(10, 'a');
  await story.pass(30, 'a', 'b');
  assert.deepEqual(story.timedNews(), ['11: g is Down', '62: g is Up']);
});

test('members that are only assumed Down do not bring their group down, and missed ones do', async () => {
  const story = new Story(trio({}, { InitialState: 'down', PeerTimeout: '30s' }));
  await story.pass(40);
  assert.deepEqual(story.timedNews(), ['31: g is Down']);
});

test('members that are only assumed Up do not bring their group up, and heard ones do', async () => {
  const story = new Story(trio({}, { InitialState: 'up', PeerTimeout: '30s' }));
  await story.pass(20, 'a');
  await story.pass(5, 'a', 'b');
  assert.deepEqual(story.timedNews(), ['21: g is Up']);
});

for (const how of EDITS) {
  test(`a member that a ${how} adds ends its group's outage only when it is heard`, async () => {
    const story = await allUp({ Peers: peers(...quiet({}, 'a')), Groups: [{ Name: 'g', Members: ['a'] }] }, 'a');
    await story.pass(10);
    await story.edit(how, {
      Peers: peers(...quiet({}, 'a'), ...quiet({ InitialState: 'up', PeerTimeout: '1h' }, 'b')),
      Groups: [{ Name: 'g', Members: ['a', 'b'] }],
    });
    await story.pass(20);
    assert.deepEqual(story.news(), ['g is Down']);
    await story.pass(3, 'b');
    assert.deepEqual(story.news(), ['g is Up']);
  });
}

test('a group that holds a parent and its child is Down when the parent is', async () => {
  const story = await allUp({ ...FAMILY, Groups: [{ Name: 'g', Members: ['router', 'nas'] }] }, 'router', 'nas', 'vm');
  await story.pass(60);
  assert.deepEqual(story.news(), ['router is Down', 'g is Down']);
});

for (const [pinging, expected] of [
  [['a'], []],
  [[], ['g is Down']],
]) {
  test(`a group that was away with its late parent is ${pinging.length ? 'not ' : ''}Down if its peers ${pinging.length ? 'follow' : 'stay away'}`, async () => {
    const Peers = peers({ Name: 'router', PeerTimeout: '20s' }, ...quiet({}, 'a'));
    const story = await allUp({ Peers, Groups: [{ Name: 'g', Members: ['a'], Depends: 'router' }] }, 'router', 'a');
    await story.pass(12);
    await story.pass(2, 'router');
    await story.pass(15, 'router', ...pinging);
    assert.deepEqual(story.news(), expected);
  });
}

for (const how of EDITS) {
  test(`a group that a ${how} renames together with its members keeps its incident`, async () => {
    const named = (Name, member) => ({ Peers: peers(...quiet({}, member)), Groups: [{ Name, Members: [member] }] });
    const story = await allUp(named('g', 'a'), 'a');
    await story.pass(10);
    await story.edit(how, named('site', 'b'));
    await story.pass(10);
    await story.pass(5, 'b');
    assert.deepEqual(story.news(), ['g is Down', 'site is Up']);
    assert.equal(story.events.at(-1).incident, story.events.at(-2).id);
  });
}

const SITE = peers(...quiet({}, 'ups', 'router'), ...quiet({ Depends: ['ups', 'router'] }, 's1', 's2'));
for (const [shape, Groups, expected] of [
  ['a second parent', [{ Name: 'g', Members: ['router', 's1'] }], ['g is Down']],
  [
    'a group of children',
    [
      { Name: 'g', Members: ['router', 'in'] },
      { Name: 'in', Members: ['s1', 's2'], Webhook: [] },
    ],
    ['g is Down'],
  ],
  [
    'a group with the parent',
    [
      { Name: 'g', Members: ['in', 's1'] },
      { Name: 'in', Members: ['router'], Webhook: [] },
    ],
    ['g is Down'],
  ],
  [
    'no parent',
    [
      { Name: 'g', Members: ['in', 's1'] },
      { Name: 'in', Members: ['s2'], Webhook: [] },
    ],
    [],
  ],
]) {
  test(`hidden members are lost if the cause is inside the group, which here holds ${shape}`, async () => {
    const story = await allUp({ Peers: SITE, Groups }, 'ups', 'router', 's1', 's2');
    await story.pass(30);
    assert.deepEqual(story.news(), expected);
  });
}

test("a restart just after its parent's return leaves a group's peers their time to follow", async () => {
  const Peers = peers({ Name: 'router', Webhook: [] }, ...quiet({ PeerTimeout: '20s' }, 'a'));
  const story = await allUp({ Peers, Groups: [{ Name: 'g', Members: ['a'], Depends: 'router' }] }, 'router', 'a');
  await story.pass(60);
  await story.pass(3, 'router');
  await story.restart();
  await story.pass(10, 'router');
  await story.pass(30, 'router', 'a');
  assert.deepEqual(story.news(), []);
});

const HOME = peers(...quiet({}, 'router'), ...quiet({ Depends: 'router' }, 's1'));

test('a group inside a group ends no outage until its members are heard', async () => {
  const Groups = [
    { Name: 'g', Members: ['router', 'in'], DownLimit: 1 },
    { Name: 'in', Members: ['s1'], Webhook: [] },
  ];
  const story = await allUp({ Peers: HOME, Groups }, 'router', 's1');
  await story.pass(20);
  await story.pass(20, 'router');
  assert.deepEqual(story.news(), ['g is Down']);
  await story.pass(5, 'router', 's1');
  assert.deepEqual(story.news(), ['g is Up']);
});

for (const how of EDITS) {
  test(`a longer timeout by ${how} brings no hidden member back`, async () => {
    const config = { Peers: HOME, Groups: [{ Name: 'g', Members: ['router', 's1'] }] };
    const story = await allUp(config, 'router', 's1');
    await story.pass(20);
    await story.edit(how, { ...config, PeerTimeout: '5m' });
    await story.pass(20);
    assert.deepEqual([story.news(), story.node.monitor('s1').isCovered], [['g is Down'], true]);
  });
}

test("a member behind a dead one is not lost for having missed lastseen's own stop", async () => {
  const story = await allUp({ Peers: HOME, Groups: [{ Name: 'g', Members: ['router', 's1'] }] }, 'router', 's1');
  await story.pass(20, 's1');
  await story.restart(undefined, 30);
  await story.pass(3);
  await story.pass(5, 's1');
  assert.deepEqual(story.news(), []);
  await story.pass(10);
  assert.deepEqual(story.news(), ['g is Down']);
});

for (const [state, pinging] of [
  ['healthy', ['daily']],
  ['never heard', []],
]) {
  test(`a slow member that is ${state} does not hold back the Down of a group behind a parent`, async () => {
    const Peers = peers(...quiet({}, 'router', 'a', 'b'), ...quiet({ PeerTimeout: '25h' }, 'daily'));
    const Groups = [{ Name: 'g', Members: ['a', 'b', 'daily'], DownLimit: 2, Depends: 'router', InitialState: 'up' }];
    const story = await allUp({ Peers, Groups }, 'router', 'a', 'b', ...pinging);
    await story.pass(10, 'router');
    assert.deepEqual(story.news(), ['g is Down']);
  });
}

test('StableFor begins when a member that was hidden is heard, not when its parent is', async () => {
  const Peers = peers(...quiet({}, 'router'), ...quiet({ Depends: 'router', PeerTimeout: '30s' }, 's1'));
  const Groups = [{ Name: 'g', Members: ['router', 's1'], DownLimit: 1, StableFor: '20s' }];
  const story = await allUp({ Peers, Groups }, 'router', 's1');
  await story.pass(54);
  await story.pass(20, 'router');
  await story.pass(30, 'router', 's1');
  assert.deepEqual(story.timedNews(), ['11: g is Down', '101: g is Up']);
});

test('a member that was hidden is probed as soon as its parent is back, and a target in no group is not', async () => {
  const Targets = targets(...quiet({ Depends: 'router' }, 'member', 'other'));
  const Groups = [{ Name: 'g', Members: ['router', 'member'], DownLimit: 1 }];
  const story = await allUp({ Peers: peers(...quiet({}, 'router')), Targets, Groups }, 'router');
  for (const name of ['member', 'other']) story.check(name, true);
  await story.pass(20);
  assert.deepEqual(story.node.hurried, []);
  await story.pass(4, 'router');
  assert.deepEqual([...new Set(story.node.hurried)], ['member']);
  story.check('member', true);
  story.node.hurried = [];
  await story.pass(2, 'router');
  assert.deepEqual([story.news(), story.node.hurried], [['g is Up', 'g is Down', 'g is Up'], []]);
});

for (const how of EDITS) {
  test(`a group that a ${how} puts back when its members are well skips StableFor`, async () => {
    const config = { Peers: peers('link'), Groups: [{ Name: 'uplink', Members: ['link'], StableFor: '1h' }] };
    const story = await allUp(config, 'link');
    await story.pass(10);
    await story.edit(how, { Peers: peers('link') });
    await story.pass(10, 'link');
    await story.edit(how, config);
    await story.pass(4, 'link');
    assert.equal(story.node.monitor('uplink').standing.settled, 'up');
  });
}

test("separate dips of an inner group do not add up to an outer one's threshold", async () => {
  const Groups = [
    { Name: 'inner', Members: ['link'], StableFor: '1m' },
    { Name: 'outer', Members: ['inner'], DownThreshold: 8 },
  ];
  const story = new Story({ Targets: targets('link'), Groups });
  for (const isUp of [true, false, true, false, true, false]) {
    story.check('link', isUp);
    await story.pass(5);
  }
  assert.ok(!story.news().includes('outer is Down'));
  await story.pass(6);
  assert.deepEqual(story.news(), ['outer is Down']);
});

test('the children of a group are judged while only a recovering inner group keeps it Up', async () => {
  const wan = (Name, link) => ({ Name, Members: [link], StableFor: '1h' });
  const config = {
    Peers: peers('fibre', 'lte', { Name: 'nas', Depends: 'internet' }),
    Groups: [wan('a', 'fibre'), wan('b', 'lte'), { Name: 'internet', Members: ['a', 'b'] }],
  };
  const story = await allUp(config, 'fibre', 'lte', 'nas');
  await story.pass(10, 'lte', 'nas');
  await story.pass(5, 'fibre', 'lte', 'nas');
  await story.pass(10, 'fibre', 'nas');
  story.news();
  await story.pass(12, 'fibre');
  assert.deepEqual(story.news(), ['nas is Down']);
});

/** Link a has been out and is waiting out its StableFor, and link b is hidden behind its dead modem. */
async function onRecoveringLink({ Targets, Groups = [] }) {
  const wan = (Name, link) => ({ Name, Members: [link], StableFor: '1h' });
  const story = new Story({
    Targets: targets({ Name: 'a', DownThreshold: 1 }, 'modem', { Name: 'b', Depends: 'modem' }, ...Targets),
    Groups: [wan('wanA', 'a'), wan('wanB', 'b'), { Name: 'internet', Members: ['wanA', 'wanB'] }, ...Groups],
  });
  const checks = async (isUp, ...names) => {
    for (const name of names) {
      story.check(name, isUp);
      await story.pass(2);
    }
  };
  await checks(true, 'a', 'modem', 'b', ...Targets.map(({ Name }) => Name));
  await checks(false, 'a', 'a');
  await checks(true, 'a');
  await checks(false, 'modem');
  story.news();
  return { story, checks };
}

test('a group that a recovering inner group keeps Up can bring its own outer group Up', async () => {
  const config = {
    Targets: [{ Name: 'core' }],
    Groups: [{ Name: 'site', Members: ['internet', 'core'], DownLimit: 1 }],
  };
  const { story, checks } = await onRecoveringLink(config);
  await checks(false, 'core');
  await checks(true, 'core');
  assert.deepEqual(story.news(), ['core is Down', 'site is Down', 'core is Up', 'site is Up']);
});

test('one lost check on the recovering link does not hide the children', async () => {
  const config = { Targets: [{ Name: 'nas', Depends: 'internet' }] };
  const { story, checks } = await onRecoveringLink(config);
  await checks(false, 'a');
  assert.equal(story.node.monitor('nas').isCovered, false);
});

for (const [dip, news] of [
  [3, []],
  [9, ['outer is Down']],
]) {
  test(`a dip of ${dip} s in respite is held against the inner group's threshold of 5`, async () => {
    const Groups = [
      { Name: 'inner', Members: ['a'], StableFor: '1h', DownThreshold: 5, Webhook: [] },
      { Name: 'outer', Members: ['inner', 'b'] },
    ];
    const story = new Story({ Targets: targets({ Name: 'a', Webhook: [] }, { Name: 'b', Webhook: [] }), Groups });
    const check = (name, isUp, seconds) => {
      story.check(name, isUp);
      return story.pass(seconds);
    };
    await check('b', true, 1);
    await check('a', true, 2);
    await check('a', false, 9);
    await check('a', true, 2);
    await check('b', false, 2);
    assert.equal(story.node.monitor('outer').detail, '1 of 2 members down: b');
    story.news();
    await check('a', false, dip);
    await check('a', true, 5);
    assert.deepEqual(story.news(), news);
  });
}

for (const [every, at] of [
  [Infinity, 28],
  // Three timeouts, and the four outages in them.
  [15, 83],
]) {
  test(`a group of peers is Down at ${at} s if its parent drops out every ${every} s`, async () => {
    const story = new Story({
      Peers: peers({ Name: 'job', PeerTimeout: '20s', Webhook: [] }),
      Targets: targets({ Name: 'router', Webhook: [] }),
      Groups: [{ Name: 'g', Members: ['job'], Depends: 'router' }],
    });
    for (let second = 0; second < 100; second++) {
      story.check('router', second < 10 || second % every > 2);
      await story.pass(1, ...(second < 5 ? ['job'] : []));
    }
    assert.deepEqual(story.timedNews().slice(1), [`${at}: g is Down`]);
  });
}

test("a parent's outage of under a tenth of the timeout earns a group's peers only its own length", async () => {
  const story = new Story({
    Peers: peers({ Name: 'job', PeerTimeout: '100s', Webhook: [] }),
    Targets: targets({ Name: 'router', Webhook: [] }),
    Groups: [{ Name: 'g', Members: ['job'], Depends: 'router' }],
  });
  for (let second = 0; second < 120; second++) {
    story.check('router', second !== 90);
    await story.pass(1, ...(second < 5 ? ['job'] : []));
  }
  assert.deepEqual(story.timedNews().slice(1), ['109: g is Down']);
});

for (const isBack of [true, false]) {
  test(`a member whose failure is older than the other's last pass is checked again, and ${isBack ? 'passes' : 'fails'}`, async () => {
    const story = new Story({
      Targets: targets({ Name: 'a', Webhook: [] }, { Name: 'b', Webhook: [] }),
      Groups: [{ Name: 'pair', Members: ['a', 'b'], InitialState: 'up' }],
    });
    for (const [name, isUp] of [
      ['a', false],
      ['b', true],
      ['b', false],
    ]) {
      story.check(name, isUp);
      await story.pass(2);
    }
    assert.deepEqual([story.news(), story.node.hurried.includes('a')], [[], true]);
    story.check('a', isBack);
    await story.pass(2);
    assert.deepEqual(story.news(), isBack ? [] : ['pair is Down']);
  });
}

for (const [dip, news] of [
  [2, []],
  [8, ['g is Down']],
]) {
  test(`after a silenced outage, a dip of ${dip} s in respite is held against the threshold of 5`, async () => {
    const story = new Story({
      Targets: targets({ Name: 'a', Webhook: [] }),
      Groups: [{ Name: 'g', Members: ['a'], StableFor: '1h', DownThreshold: 5, InitialState: 'up' }],
    });
    story.silence({ name: 'g', for: '15s' });
    for (const [isUp, seconds] of [
      [false, 9],
      [true, 9],
      [false, dip],
      [true, 3],
    ]) {
      story.check('a', isUp);
      await story.pass(seconds);
    }
    assert.deepEqual(story.news(), news);
  });
}

/** The second at which each monitor was first announced Down, while the router is out for 2 s in every 6. */
async function downsBehindBlips(config, pinging) {
  const story = new Story({ ...config, Targets: targets({ Name: 'router', Webhook: [] }) });
  for (let second = 0; second < 120; second++) {
    story.check('router', second < 10 || second % 6 > 1);
    await story.pass(1, ...pinging(second));
  }
  const downs = story.timedNews().filter((line) => line.endsWith('is Down'));
  return Object.fromEntries(downs.map((line) => [line.split(' ')[1], parseInt(line)]));
}

test('a group follows peers that die at different times behind a parent that keeps dropping out', async () => {
  const peer = (Name) => ({ Name, Depends: 'router', PeerTimeout: '6s' });
  const Groups = [
    { Name: 'plain', Members: ['a', 'b'] },
    { Name: 'behind', Members: ['a', 'b'], Depends: 'router' },
  ];
  const { a, b, plain, behind } = await downsBehindBlips({ Peers: peers(peer('a'), peer('b')), Groups }, (second) =>
    second < 10 ? ['a', 'b'] : second < 20 ? ['b'] : [],
  );
  assert.ok(a < b && plain === b && behind - b <= 6, JSON.stringify({ a, b, plain, behind }));
});

test('a threshold or an outer group does not multiply the wait for a parent that keeps dropping out', async () => {
  const Groups = [
    { Name: 'prompt', Members: ['job'], Depends: 'router' },
    { Name: 'patient', Members: ['job'], Depends: 'router', DownThreshold: 3 },
    { Name: 'outer', Members: ['prompt'], Depends: 'router' },
  ];
  const { prompt, patient, outer } = await downsBehindBlips(
    { Peers: peers({ Name: 'job', PeerTimeout: '6s' }), Groups },
    (second) => (second < 10 ? ['job'] : []),
  );
  assert.ok(patient - prompt <= 12 && outer - prompt <= 6, JSON.stringify({ prompt, patient, outer }));
});

for (const [isBack, news] of [
  [true, []],
  [false, ['g is Down']],
]) {
  test(`after a parent's outage, a group's target is checked again while its peer gets time, which ${isBack ? 'is' : 'is not'} enough`, async () => {
    const story = new Story({
      Peers: peers({ Name: 'nas', Webhook: [] }),
      Targets: targets({ Name: 'router', Webhook: [] }, { Name: 'server', Webhook: [] }),
      Groups: [{ Name: 'g', Members: ['server', 'nas'], DownLimit: 1, Depends: 'router', InitialState: 'up' }],
    });
    for (const [isUp, seconds] of [
      [true, 3],
      [false, 12],
    ]) {
      for (const name of ['router', 'server']) story.check(name, isUp);
      await story.pass(seconds, ...(isUp ? ['nas'] : []));
    }
    for (let second = 0; second < 10; second++) {
      story.check('router', true);
      if (second === 3) story.check('server', true);
      await story.pass(1, ...(isBack && second >= 3 ? ['nas'] : []));
      if (second === 2) assert.deepEqual([story.news(), story.node.hurried.includes('server')], [[], true]);
    }
    assert.deepEqual(story.news(), news);
  });
}

for (const [Depends, at] of [
  [['router', 'other'], 31],
  ['other', 31],
  [undefined, 28],
]) {
  test(`a group's peer keeps its time to follow the router back when Depends becomes ${Depends}`, async () => {
    const file = (Depends) => ({
      Peers: peers({ Name: 'job', PeerTimeout: '8s', Webhook: [] }),
      Targets: targets({ Name: 'router', Webhook: [] }, { Name: 'other', Webhook: [] }),
      Groups: [{ Name: 'g', Members: ['job'], Depends, InitialState: 'up' }],
    });
    const story = new Story(file('router'));
    for (let second = 0; second < 35; second++) {
      story.check('router', second < 3 || second >= 20);
      story.check('other', true);
      if (second === 22) story.reload(file(Depends));
      await story.pass(1, ...(second < 3 ? ['job'] : []));
    }
    assert.deepEqual(story.timedNews(), [`${at}: g is Down`]);
  });
}

for (const [dip, upAt] of [
  [2, 30],
  [8, 43],
]) {
  test(`after a dip of ${dip} s against a threshold of 5, StableFor ends at ${upAt} s`, async () => {
    const story = new Story({
      Targets: targets({ Name: 'a', Webhook: [] }),
      Groups: [{ Name: 'g', Members: ['a'], StableFor: '20s', DownThreshold: 5, InitialState: 'up' }],
    });
    for (const [isUp, seconds] of [
      [false, 9],
      [true, 5],
      [false, dip],
      [true, 30],
    ]) {
      story.check('a', isUp);
      await story.pass(seconds);
    }
    assert.deepEqual(story.timedNews(), ['6: g is Down', `${upAt}: g is Up`]);
  });
}

test("a group's repair needs a failed check from after its cooldown", async () => {
  const Actions = [{ Action: 'command', Cmd: ':', RunIf: 'down', Cooldown: '18s' }];
  const story = new Story({ Targets: targets('a'), Groups: [{ Name: 'g', Members: ['a'], Actions }] });
  for (const isUp of [true, false, false, false, false, true]) {
    story.check('a', isUp);
    await story.pass(10);
  }
  assert.deepEqual(
    story.ran.map(({ at }) => at),
    [11, 31],
  );
});

test('groups that an outside parent hides do not bring down their outer group, or the group of their children', async () => {
  const quiet = (Name, more) => ({ Name, InitialState: 'up', ...more });
  const story = new Story({
    Targets: targets(quiet('router'), quiet('tunnel'), quiet('server', { Depends: 'vpn' })),
    Groups: [
      quiet('vpn', { Members: ['tunnel'], Depends: 'router' }),
      quiet('outer', { Members: ['vpn'] }),
      quiet('servers', { Members: ['server'] }),
    ],
  });
  for (const name of ['router', 'tunnel', 'server']) story.check(name, true);
  await story.pass(2);
  for (const name of ['router', 'tunnel']) story.check(name, false);
  await story.pass(10);
  assert.deepEqual(story.news(), ['router is Down', 'tunnel is Down']);
});

test("StableFor starts again after the members were out behind the group's parent", async () => {
  const story = new Story({
    Targets: targets({ Name: 'router', Webhook: [] }, { Name: 'a', Webhook: [] }),
    Groups: [{ Name: 'g', Members: ['a'], Depends: 'router', StableFor: '10s', InitialState: 'up' }],
  });
  for (let second = 0; second < 40; second++) {
    const isRouterUp = second < 12 || second >= 22;
    story.check('router', isRouterUp);
    story.check('a', isRouterUp && (second < 2 || second >= 9));
    await story.pass(1);
  }
  assert.deepEqual(story.timedNews().slice(1), ['33: g is Up']);
});

for (const [backAt, news] of [
  [23, []],
  [Infinity, ['28: g is Down']],
]) {
  test(`after its parent's outage, a group gives its target the whole threshold, which is back at ${backAt}`, async () => {
    const story = new Story({
      Targets: targets({ Name: 'router', Webhook: [] }, { Name: 'a', Period: '1s', DownThreshold: 5, Webhook: [] }),
      Groups: [{ Name: 'g', Members: ['a'], Depends: 'router', InitialState: 'up' }],
    });
    for (let second = 0; second < 40; second++) {
      story.check('router', second < 3 || second >= 20);
      story.check('a', second < 3 || second >= backAt);
      await story.pass(1);
    }
    assert.deepEqual(story.timedNews(), news);
  });
}

test("a parent that is only late does not use up the threshold of a group's target", async () => {
  const story = new Story({
    Peers: peers({ Name: 'router', PeerTimeout: '20s', Webhook: [] }),
    Targets: targets({ Name: 'a', Period: '1s', DownThreshold: 3, Webhook: [] }),
    Groups: [{ Name: 'g', Members: ['a'], Depends: 'router', InitialState: 'up' }],
  });
  for (let second = 0; second < 50; second++) {
    story.check('a', second < 10 || (second >= 21 && second < 40));
    await story.pass(1, ...(second < 10 || second >= 18 ? ['router'] : []));
  }
  assert.deepEqual(story.timedNews(), ['47: g is Down']);
});

test("a restart does not cut short the time that a group's peer has to follow a late parent", async () => {
  const story = await allUp(
    {
      Peers: peers({ Name: 'router', PeerTimeout: '60s' }, { Name: 'job', PeerTimeout: '20s', Webhook: [] }),
      Groups: [{ Name: 'g', Members: ['job'], Depends: 'router' }],
    },
    'router',
    'job',
  );
  await story.pass(60, 'router', 'job');
  await story.pass(23);
  await story.pass(2, 'router');
  await story.restart(undefined, 1);
  await story.pass(5, 'router');
  await story.pass(5, 'router', 'job');
  assert.deepEqual(story.news(), []);
});

test('a target that has passed a check in its outage is not repaired for a failure that its parent has yet to vouch for', async () => {
  const Actions = [{ Action: 'command', Cmd: ':', RunIf: 'down', Delay: '5s' }];
  const story = new Story({
    Targets: targets('gateway', { Name: 'tunnel', UpThreshold: 1, Depends: 'gateway', Actions }),
  });
  for (let second = 0; second < 12; second++) {
    story.check('tunnel', second < 2 || second === 5);
    await story.pass(1);
    if (second < 5) story.check('gateway', true);
  }
  assert.deepEqual([story.news().at(-1), story.ran], ['tunnel is Down', []]);
});
