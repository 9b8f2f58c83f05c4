import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, EDITS, peers, Story, targets } from '../../support/story.js';

const TARGETS = {
  DownThreshold: 1,
  Targets: [
    { Name: 'gateway', Destination: '10.0.0.1' },
    { Name: 'site', Destination: '10.0.0.2', Depends: 'gateway', DownThreshold: 0 },
  ],
};

test("a target's failure counts only once its parent has answered since", async () => {
  for (const [isParentUp, expected] of [
    [true, ['site is Down']],
    [false, ['gateway is Down']],
  ]) {
    const story = new Story(TARGETS);
    for (const name of ['gateway', 'gateway', 'site', 'site']) story.check(name, true);
    await story.pass(1);
    story.check('site', false);
    await story.pass(5);
    assert.deepEqual(story.news(), ['gateway is Up', 'site is Up']);
    story.check('gateway', isParentUp);
    story.check('site', false);
    story.check('gateway', isParentUp);
    await story.pass(5);
    assert.deepEqual(story.news(), expected);
  }
});

test('a check that spans a freeze is excused, but not for ever', async () => {
  const story = new Story({ Targets: [{ Name: 'a', Destination: '10.0.0.1', DownThreshold: 0, InitialState: 'up' }] });
  for (const expected of [[], [], ['a is Down']]) {
    const startedAt = story.node.pipeline.timeline.now();
    story.node.freeze(5000);
    await story.pass(30);
    story.check('a', false, { startedAt });
    await story.pass(1);
    assert.deepEqual(story.monitorNews(), expected);
  }
});

for (const [stoppedFor, expected] of [
  [5, ['a is Down']],
  [3600, []],
]) {
  test(`failures before and after a stop of ${stoppedFor} s are ${expected.length ? '' : 'not '}in a row`, async () => {
    const story = new Story({ Targets: targets({ Name: 'a', DownThreshold: 2, InitialState: 'up' }) });
    for (const isUp of [true, false, false]) await story.pass(1).then(() => story.check('a', isUp));
    await story.restart(undefined, stoppedFor);
    await story.pass(1);
    story.check('a', false);
    await story.pass(1);
    assert.deepEqual(story.news(), expected);
  });
}

/** "gateway" and "site" behind it have both answered. */
async function behindGateway(gateway) {
  const story = new Story({ Targets: targets({ Name: 'gateway', ...gateway }, { Name: 'site', Depends: 'gateway' }) });
  for (const name of ['gateway', 'site']) story.check(name, true);
  await story.pass(1);
  story.news();
  return story;
}

test("a child's failure has the parent probed, then the child, then the parent, and no more", async () => {
  const story = await behindGateway();
  story.check('site', false);
  assert.deepEqual(story.node.hurried.splice(0), ['gateway']);
  story.check('gateway', true);
  await story.time.advance(10);
  story.check('site', false);
  assert.deepEqual(story.node.hurried.splice(0), ['site', 'gateway']);
  story.check('gateway', true);
  await story.pass(10);
  assert.deepEqual([story.news(), story.node.hurried], [['site is Down'], []]);
});

test('a parent that has failed a check keeps its period, so that a blip cannot use up its threshold', async () => {
  const story = await behindGateway({ DownThreshold: 2 });
  story.check('site', false);
  story.check('gateway', false);
  story.node.hurried = [];
  await story.pass(10);
  assert.deepEqual([story.news(), story.node.hurried], [[], []]);
});

test("a grandchild learns of its parent's failure at the next cycle, though its own check came between", async () => {
  const story = new Story({
    Targets: targets(
      'top',
      { Name: 'middle', Depends: 'top', DownThreshold: 2, InitialState: 'up' },
      { Name: 'low', Depends: 'middle' },
    ),
  });
  for (const name of ['top', 'middle', 'low']) story.check(name, true);
  await story.pass(2);
  for (let round = 0; round < 2; round++) {
    story.check('middle', false);
    story.check('top', true);
  }
  story.check('low', true);
  await story.pass(1);
  assert.equal(story.node.monitor('low').blockedBy?.spec.name, 'middle');
});

test('a target in a Maybe state is owed its period after a restart, and a steady one is not', async () => {
  const story = new Story({
    Targets: targets(...['a', 'b'].map((Name) => ({ Name, Period: '30s', DownThreshold: 1, InitialState: 'up' }))),
  });
  story.check('a', false);
  story.check('b', true);
  await story.pass(10);
  await story.restart(undefined, 2);
  const waits = ['a', 'b'].map((name) => story.node.monitor(name).noCheckBefore - story.node.pipeline.timeline.now());
  assert.deepEqual(waits, [18_000, -Infinity]);
});

const REBOOT = [{ Action: 'command', Cmd: 'x' }];

test('checks that are not made change nothing, and after a period the target is not known', async () => {
  const story = new Story({ Targets: targets({ Name: 'a', InitialState: 'up', DownThreshold: 1, Actions: REBOOT }) });
  const skip = () => story.check('a', undefined, { detail: 'no buffer' });
  story.check('a', false);
  skip();
  assert.deepEqual(
    [story.node.monitor('a').isCovered, story.node.monitor('a').detail],
    [false, 'not checked: no buffer'],
  );
  for (let round = 0; round < 4; round++) await story.pass(10).then(skip);
  assert.equal(story.node.monitor('a').isCovered, true);
  story.check('a', false);
  await story.pass(1);
  assert.deepEqual([story.news(), story.ran, story.node.monitor('a').isCovered], [[], [], false]);
  skip();
  story.check('a', false);
  await story.pass(1);
  assert.deepEqual([story.news(), story.ran.length], [['a is Down'], 1]);
});

for (const [isBack, expected] of [
  [true, []],
  [false, ['nas is Down']],
]) {
  test(`a failure during a short absence of its parent is checked again, and ${isBack ? 'passes' : 'fails'}`, async () => {
    const Peers = peers({ Name: 'router', PeerTimeout: '1m' });
    const story = await allUp(
      { Peers, Targets: targets({ Name: 'nas', Depends: 'router', InitialState: 'up' }) },
      'router',
    );
    await story.pass(3);
    story.check('nas', false);
    await story.pass(3);
    await story.pass(2, 'router');
    assert.deepEqual([story.news(), story.node.hurried[0]], [[], 'nas']);
    story.check('nas', isBack);
    await story.pass(2, 'router');
    assert.deepEqual(story.news(), expected);
  });
}

test('the threshold counts from that extra check', async () => {
  const Targets = targets({ Name: 'nas', Depends: 'router', InitialState: 'up', DownThreshold: 1 });
  const story = await allUp({ Peers: peers('router'), Targets }, 'router');
  for (const [wait, expected] of [
    [2, []],
    [30, []],
    [2, ['nas is Down']],
  ]) {
    story.check('nas', false);
    await story.pass(wait, 'router');
    assert.deepEqual(story.news(), expected);
  }
});

test('while lastseen says that it cannot judge, every such check is excused', async () => {
  const story = new Story({ Targets: targets({ Name: 'a', InitialState: 'up' }) });
  for (let round = 0; round < 10; round++) {
    const startedAt = story.node.pipeline.timeline.now();
    story.node.freeze(5000);
    await story.pass(6);
    story.check('a', false, { startedAt });
  }
  assert.deepEqual(story.news(), ['lastseen cannot judge its peers']);
});

/** A router that may be silent for a minute, and behind it a target that is Down at its third failure. */
function behindRouter(more) {
  const Targets = targets({ Name: 'nas', Depends: 'router', InitialState: 'up', DownThreshold: 2, ...more });
  return allUp({ Peers: peers({ Name: 'router', PeerTimeout: '1m' }), Targets }, 'router');
}

/** The target fails that many checks, 10 s apart. */
async function fail(story, checks, ...pinging) {
  for (let round = 0; round < checks; round++) {
    story.check('nas', false);
    await story.pass(10, ...pinging);
  }
}

test("failures in its parent's absence leave a target its whole threshold to follow it back", async () => {
  const story = await behindRouter();
  await fail(story, 4);
  await story.pass(2, 'router');
  await fail(story, 2, 'router');
  assert.deepEqual(story.news(), []);
  await fail(story, 1, 'router');
  assert.deepEqual(story.news(), ['nas is Down']);
});

for (const [isBack, expected] of [
  [true, []],
  [false, ['nas is Down']],
]) {
  test(`failures that waited for the parent make a Down only if the next check fails, and it ${isBack ? 'passes' : 'fails'}`, async () => {
    const story = await behindRouter({ Actions: REBOOT });
    await fail(story, 2, 'router');
    await fail(story, 4);
    story.node.hurried = [];
    await story.pass(2, 'router');
    assert.deepEqual([story.news(), story.ran, story.node.hurried[0]], [[], [], 'nas']);
    story.check('nas', isBack);
    await story.pass(1);
    assert.deepEqual([story.news(), story.ran.length], [expected, expected.length]);
  });
}

test('a restart does not make the parents vouch for a run of failures again', async () => {
  const story = await behindRouter();
  await fail(story, 3, 'router');
  await story.restart();
  await story.pass(1, 'router');
  await fail(story, 1, 'router');
  assert.deepEqual(story.news(), ['nas is Down']);
});

test('behind a parent too, an outage starts with the first failed check', async () => {
  const story = await behindRouter({ Actions: [{ ...REBOOT[0], RunIf: 'down-new', Delay: '50s' }] });
  await story.pass(1, 'router');
  story.check('nas', true);
  await story.pass(3, 'router');
  await fail(story, 8, 'router');
  assert.deepEqual(
    story.ran.map(({ at }) => at),
    [60],
  );
});

test('no Up ends Flapping while a failure waits for the parent', async () => {
  const story = await behindRouter({ DownThreshold: 0, Flapping: { Changes: 2, Window: '30s' } });
  story.check('nas', true);
  await fail(story, 2, 'router');
  story.check('nas', true);
  await story.pass(10, 'router');
  assert.deepEqual(story.news(), ['nas is Down', 'nas is Flapping']);
  await fail(story, 4);
  assert.deepEqual(story.news(), []);
  story.check('nas', true);
  await story.pass(2, 'router');
  assert.deepEqual(story.news(), ['nas is Up']);
});

for (const how of EDITS) {
  test(`a target that a ${how} puts back while Down has its whole threshold to fail again`, async () => {
    const config = { Targets: targets('kept', { Name: 'nas', DownThreshold: 2 }) };
    const story = new Story(config);
    const checks = async (...results) => {
      for (const isUp of results) {
        story.check('nas', isUp);
        await story.pass(1);
      }
      return story.news();
    };
    assert.deepEqual(await checks(false, false, false), ['nas is Down']);
    await story.edit(how, { Targets: targets('kept') });
    await story.pass(2);
    story.news();
    await story.edit(how, config);
    assert.deepEqual([await checks(false, false), await checks(false)], [[], ['nas is Down']]);
  });
}

for (const [outage, isUp, news] of [
  [3, false, ['nas is Down']],
  [3, true, ['nas is Up']],
  [40, false, []],
  [40, true, []],
]) {
  test(`a parent's outage of ${outage} s ${news.length ? 'leaves' : 'ends'} a run of ${isUp ? 'passes' : 'failures'}`, async () => {
    const nas = { Name: 'nas', Depends: 'router', UpThreshold: 1, DownThreshold: 1, Period: '30s' };
    const story = new Story({ Targets: targets({ Name: 'router', Webhook: [] }, nas) });
    const check = async (name, passes, seconds = 1) => {
      story.check(name, passes);
      if (name === 'nas') story.check('router', true);
      await story.pass(seconds);
    };
    await check('router', true);
    for (let round = 0; round < 3; round++) await check('nas', !isUp);
    // The first failure is put down to the parent.
    if (!isUp) await check('nas', false);
    await check('nas', isUp);
    story.news();
    await check('router', false, outage);
    await check('router', true, 2);
    await check('nas', isUp);
    assert.deepEqual(story.news(), news);
  });
}
