import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fill } from '../../../src/actions/placeholders.js';
import { allUp, peers, Story, targets } from '../../support/story.js';

process.env.TZ = 'UTC';

/** One check every 10 s, from 10 s on: + passes and - fails. Before a check, R restarts and S silences for 25 s. */
async function timeline(checks, action, more) {
  const story = new Story({
    DatetimeFormat: '%M:%S.%%ms',
    Targets: [
      {
        Name: 'n',
        Destination: '10.0.0.1',
        UpThreshold: 0,
        DownThreshold: 0,
        Actions: [{ Action: 'command', Cmd: 'x', ...action }],
        ...more,
      },
    ],
  });
  for (const step of checks) {
    const { node } = story;
    if ('+-'.includes(step)) await story.pass(10).then(() => story.check('n', step === '+', { latency: 1.234 }));
    else await story.time.advance(2);
    if (step === 'S')
      node.pipeline.silences.add({ id: 's', names: ['n'], tags: [], until: node.pipeline.timeline.now() + 25_000 });
    if (step === 'R') node.crash();
    if (step === 'R') node.start();
  }
  await story.pass(1);
  return story.ran;
}

const times = async (...args) => (await timeline(...args)).map(({ at }) => at);
const CHECKS = '++-+----++';
// A command gets its values when its turn comes, a millisecond after the check.
const TEMPLATE = '%ip %name %state %status %lat_ms %loss now %now %timestamp down %sdt %downtime up %sut %uptime 5% %x';
const FIRST_FAILURE =
  '10.0.0.1 n down failed -1.0 100 now 00:30.001 1767614430 down 00:30.000 00:00:00 up 00:10.000 00:00:10 5% %x';
const LASTING =
  '10.0.0.1 n down failed -1.0 100 now 01:10.001 1767614470 down 00:50.000 00:00:20 up 00:40.000 00:00:00 5% %x';
const FIRST_SUCCESS =
  '10.0.0.1 n up success 1.23 0 now 00:10.001 1767614410 down  00:00:00 up 00:10.000 00:00:00 5% %x';
const ALL = [10, 20, 30, 40, 50, 60, 70, 80, 90, 100];

for (const [RunIf, Delay, expected, firstValues] of [
  ['down', '0', [30, 50, 60, 70, 80], FIRST_FAILURE],
  ['down', '15s', [70, 80], LASTING],
  ['down-new', '0', [30, 50], FIRST_FAILURE],
  ['down-new', '15s', [70], LASTING],
  ['up', '0', [10, 20, 40, 90, 100], FIRST_SUCCESS],
  ['up', '15s', [10, 20, 40, 90, 100], FIRST_SUCCESS],
  [
    'up-new',
    '0',
    [40, 90],
    '10.0.0.1 n up success 1.23 0 now 00:40.001 1767614440 down 00:30.000 00:00:10 up 00:40.000 00:00:00 5% %x',
  ],
  [
    'up-again',
    '15s',
    [90],
    '10.0.0.1 n up success 1.23 0 now 01:30.001 1767614490 down 00:50.000 00:00:40 up 01:30.000 00:00:00 5% %x',
  ],
  ['always', '0', ALL, FIRST_SUCCESS],
  ['always', '15s', ALL, FIRST_SUCCESS],
]) {
  test(`${RunIf} with a delay of ${Delay}`, async () => {
    const ran = await timeline(CHECKS, { RunIf, Delay });
    assert.deepEqual(
      ran.map(({ at }) => at),
      expected,
    );
    assert.equal(fill(TEMPLATE, ran[0].values, String), firstValues);
  });
}

test('down-new needs an up before it, and downtime counts from start-up without one', async () => {
  assert.deepEqual(await times('--+', { RunIf: 'down-new' }), []);
  assert.deepEqual(await times('--+', { RunIf: 'down-new' }, { InitialState: 'up' }), [10]);
  assert.deepEqual(await times('++', { RunIf: 'up-new' }, { InitialState: 'down' }), [10]);
  assert.equal((await timeline('--+', { RunIf: 'up-new' }))[0].values.downtime, '00:00:30');
});

test('a restart repeats no down-new, loses no up-new, and keeps a cooldown', async () => {
  assert.deepEqual(await times('+-R--R+', { RunIf: 'down-new' }), [20]);
  assert.deepEqual(await times('+-R--R+R+', { RunIf: 'up-new' }), [50]);
  assert.deepEqual(await times('+--R----', { Cooldown: '25s' }), [20, 50]);
});

test('a reboot waits its whole delay of listening after every start', async () => {
  assert.deepEqual(await times('+----R--R---', { Action: 'reboot', Cmd: null, Delay: '25s' }), [50, 100]);
});

test('a silence holds back repairs, which catch up, and never logs', async () => {
  assert.deepEqual(await times('+S----', { RunIf: 'down-new' }), [40]);
  assert.deepEqual(await times('+-S++++', { RunIf: 'up-new' }), [50]);
  assert.deepEqual(await times('+S-+++', { RunIf: 'up-new' }), []);
  assert.deepEqual(await times('+S--', { Action: 'log', Cmd: null, Path: 'p', Message: 'm' }), [20, 30]);
});

test('for a peer each cycle is a check, and its first ping is no recovery', async () => {
  const story = new Story({
    Peers: peers({
      Name: 'a',
      Actions: [
        { Action: 'command', Cmd: 'x' },
        { Action: 'command', Cmd: 'y', RunIf: 'up-new' },
      ],
    }),
  });
  await story.pass(3, 'a');
  await story.pass(7);
  await story.pass(3, 'a');
  assert.deepEqual(
    story.ran.map(({ at, action, values }) => `${at} ${action.command} ${values.ip}`),
    ['8 x 127.1.0.5', '9 x 127.1.0.5', '10 x 127.1.0.5', '12 y 127.1.0.5'],
  );
});

const REPAIR = { Name: 'a', Actions: [{ Action: 'command', Cmd: 'x', RunIf: 'down-new' }] };

for (const [meanwhile, happen, starts] of [
  ['nothing has changed', (story) => story.pass(3), true],
  ['the monitor has recovered', (story) => story.pass(3, 'a'), false],
  ['the monitor has been heard once', (story) => story.pass(1, 'a'), false],
  ['the monitor has been silenced', (story) => story.silence({ names: ['a'], for: '1h' }), false],
  ['the monitor has left the file', (story) => story.reload({ Peers: [{ Name: 'b', Network: '10.9.9.9' }] }), false],
  ['the action has left the file', (story) => story.reload({ Peers: peers('a') }), false],
]) {
  test(`a repair that waited its turn ${starts ? 'starts' : 'does not start'} if ${meanwhile}`, async () => {
    const story = await allUp({ Peers: peers(REPAIR) }, 'a');
    const waiting = [];
    story.node.runAction = (monitor, action, claim) => waiting.push(claim);
    await story.pass(6);
    await happen(story);
    assert.equal(waiting[0]()?.state, starts ? 'down' : undefined);
  });
}

test('a down-new that was queued twice starts once', async () => {
  const story = await allUp({ Peers: peers(REPAIR) }, 'a');
  const waiting = [];
  story.node.runAction = (monitor, action, claim) => waiting.push(claim);
  await story.pass(7);
  assert.deepEqual(
    waiting.map((claim) => claim()?.state),
    ['down', undefined],
  );
});

test('a record that waited its turn is of its own check, whatever has happened since', async () => {
  const story = await allUp(
    { Peers: peers({ Name: 'a', Actions: [{ Action: 'log', Path: 'p', Message: 'm' }] }) },
    'a',
  );
  const waiting = [];
  story.node.runAction = (monitor, action, claim) => waiting.push(claim);
  await story.pass(6);
  await story.pass(3, 'a');
  assert.equal(waiting[0]().state, 'down');
});

test("a group's Delay is counted up to its members' latest checks", async () => {
  const Actions = [{ Action: 'command', Cmd: 'true', Delay: '5s', Cooldown: '1h' }];
  const story = new Story({ Targets: targets('link'), Groups: [{ Name: 'site', Members: ['link'], Actions }] });
  story.check('link', false);
  await story.pass(10);
  assert.equal(story.ran.length, 0);
  story.check('link', false);
  await story.pass(2);
  assert.equal(story.ran.length, 1);
});

const site = (action, more) => ({
  Targets: targets('link'),
  Groups: [
    {
      Name: 'site',
      Members: ['link'],
      Actions: [action].flat().map((it) => ({ Action: 'command', Cmd: 'true', ...it })),
      ...more,
    },
  ],
});

const FAILOVER = ['down-new', 'up-new'].map((RunIf) => ({ RunIf, Delay: '8s' }));

async function hold(story, isUp, seconds) {
  for (let second = 0; second < seconds; second++) {
    story.check('link', isUp);
    await story.pass(1);
  }
}

test('the time that a group waits out StableFor counts towards no Delay', async () => {
  const story = new Story(site(FAILOVER, { StableFor: '12s' }));
  for (const healthy of [3, 9, 9, 20]) {
    await hold(story, true, healthy);
    await hold(story, false, 3);
  }
  assert.deepEqual(story.ran, []);
  await hold(story, false, 10);
  await hold(story, true, 20);
  assert.deepEqual(
    story.ran.map(({ action }) => action.runIf),
    ['down-new', 'up-new'],
  );
});

test("one failed check of a group's target earns one repair", async () => {
  const story = new Story(site({}));
  for (const expected of [1, 2]) {
    story.check('link', false);
    await story.pass(10);
    assert.equal(story.ran.length, expected);
  }
});

test('a group that an edit takes out of a silence is not repaired for a check made inside it', async () => {
  const story = new Story(site({}, { Tags: ['work'] }));
  story.silence({ tags: ['work'], for: '1h' });
  story.check('link', false);
  await story.pass(5);
  story.reload(site({}));
  await story.pass(5);
  assert.equal(story.ran.length, 0);
  await hold(story, false, 2);
  assert.notEqual(story.ran.length, 0);
});

test("nor does an inner group's wait", async () => {
  const { Targets, Groups } = site(FAILOVER, { Members: ['inner'] });
  const story = new Story({ Targets, Groups: [...Groups, { Name: 'inner', Members: ['link'], StableFor: '12s' }] });
  for (const healthy of [3, 9, 20]) {
    await hold(story, true, healthy);
    await hold(story, false, 3);
  }
  assert.deepEqual([story.ran, story.news().filter((title) => title === 'site is Down').length], [[], 2]);
});

for (const relapse of [0, 3]) {
  test(`nor does a wait that a restart interrupts, with a relapse of ${relapse} s`, async () => {
    const story = new Story(site(FAILOVER, { StableFor: '12s' }));
    await hold(story, true, 3);
    await hold(story, false, 3);
    await hold(story, true, 10);
    await story.restart();
    await hold(story, false, relapse);
    await hold(story, true, 20);
    assert.deepEqual([story.ran, story.news().at(-1)], [[], 'site is Up']);
  });
}

test('a short relapse does not hide a long outage from up-new', async () => {
  const story = new Story(site({ RunIf: 'up-new', Delay: '8s' }, { StableFor: '6s' }));
  for (const [isUp, seconds] of [
    [true, 3],
    [false, 18],
    [true, 4],
    [false, 3],
    [true, 10],
  ])
    await hold(story, isUp, seconds);
  assert.deepEqual(
    story.ran.map(({ values }) => values.downtime),
    ['00:00:25'],
  );
});

test("a member's recovery earns its group no further repair", async () => {
  const Actions = [{ Action: 'command', Cmd: 'x' }];
  const story = new Story({
    Targets: targets('web', 'api'),
    Groups: [{ Name: 'app', Members: ['web', 'api'], DownLimit: 1, Actions }],
  });
  for (const [name, isUp] of [
    ['api', false],
    ['web', false],
    ['web', true],
  ]) {
    story.check(name, isUp);
    await story.pass(2);
  }
  assert.equal(story.ran.length, 2);
});

test("an inner group's StableFor breaks the spell of a site whose other members it hides", async () => {
  const Actions = [{ Action: 'command', Cmd: 'x', Delay: '10s' }];
  const story = new Story({
    Targets: targets('link', { Name: 'server', Depends: 'uplink' }),
    Groups: [
      { Name: 'uplink', Members: ['link'], StableFor: '1h' },
      { Name: 'site', Members: ['uplink', 'server'], DownLimit: 1, Actions },
    ],
  });
  const checks = async (isUp, count) => {
    for (; count > 0; count--) await story.pass(1).then(() => story.check('link', isUp));
  };
  await checks(true, 3);
  await checks(false, 4);
  assert.equal(story.node.monitor('site').detail, '2 of 2 members down: uplink, server');
  await checks(true, 20);
  await checks(false, 6);
  assert.equal(story.ran.length, 0);
  await checks(false, 10);
  assert.ok(story.ran.length > 0);
});
