import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, EDITS, peers, Story, targets } from '../../support/story.js';

const repair = (more) => [{ Action: 'command', Cmd: 'x', Cooldown: '1h', ...more }];
const starts = ({ ran }) => ran.map(({ at }) => at);

/** A failed check of "a" at the end of each second. */
async function fail(story, seconds) {
  for (let second = 0; second < seconds; second++) {
    await story.pass(1);
    story.check('a', false);
  }
}

for (const how of EDITS) {
  const editedAt = how === 'reload' ? 100 : 101;

  for (const action of [{}, { Action: 'reboot', Cmd: null }]) {
    test(`a ${action.Action ?? 'command'}'s Delay counts from the ${how} that added a dead target`, async () => {
      const story = new Story({ Targets: targets('old') });
      await story.pass(100);
      await story.edit(how, { Targets: targets('old', { Name: 'a', Actions: repair({ Delay: '20s', ...action }) }) });
      await fail(story, 30);
      assert.deepEqual(starts(story), [editedAt + 20 + (action.Action && how === 'reload' ? 1 : 0)]);
    });
  }

  test(`Delay counts from the ${how} that gave a Down target its first action`, async () => {
    const story = new Story({ Targets: targets('a') });
    await fail(story, 100);
    await story.edit(how, { Targets: targets({ Name: 'a', Actions: repair({ Delay: '20s' }) }) });
    await fail(story, 30);
    assert.deepEqual(starts(story), [editedAt + 20]);
  });

  test(`Delay starts again at a ${how} that changes the address, and runs on through any other`, async () => {
    for (const [edit, expected] of [
      [{ Destination: '10.9.9.9' }, editedAt + 110],
      [{ Tags: 'new' }, 110],
    ]) {
      const target = { Name: 'a', Actions: repair({ Delay: '110s' }) };
      const story = new Story({ Targets: targets(target) });
      await fail(story, 100);
      await story.edit(how, { Targets: targets({ ...target, ...edit }) });
      await fail(story, 120);
      assert.deepEqual(starts(story), [expected]);
    }
  });

  test(`Delay starts again for a target that a ${how} puts back`, async () => {
    const Targets = targets('other', { Name: 'a', Actions: repair({ Delay: '60s' }) });
    const story = new Story({ Targets });
    await fail(story, 50);
    story.reload({ Targets: targets('other') });
    await story.pass(50);
    await story.edit(how, { Targets });
    await fail(story, 70);
    assert.deepEqual(starts(story), [editedAt + 60]);
  });
}

test('for a target that has answered, Delay counts from its first failed check', async () => {
  const story = new Story({ Targets: targets({ Name: 'a', DownThreshold: 3, Actions: repair({ Delay: '20s' }) }) });
  story.check('a', true);
  await story.pass(99);
  await fail(story, 30);
  assert.deepEqual(starts(story), [120]);
});

test('an assumed Down runs no repair, and a proven one does', async () => {
  const story = new Story({
    Targets: targets({ Name: 'a', InitialState: 'down', DownThreshold: 2, Actions: repair() }),
  });
  await fail(story, 5);
  assert.deepEqual(starts(story), [3]);
});

test('a peer that starts Down is repaired only once it has really been missed', async () => {
  for (const [pinging, expected] of [
    [[], [5]],
    [['a'], []],
  ]) {
    const story = new Story({ Peers: peers({ Name: 'a', Actions: repair() }) });
    await story.pass(3);
    await story.pass(10, ...pinging);
    assert.deepEqual(starts(story), expected);
  }
});

test('an assumed Up runs no action, and a heartbeat does', async () => {
  const story = new Story({ Peers: peers({ Name: 'a', InitialState: 'up', Actions: repair({ RunIf: 'up' }) }) });
  await story.pass(2);
  await story.pass(3, 'a');
  assert.deepEqual(starts(story), [3]);
});

test('a child is repaired behind a live parent, and not behind a dead one', async () => {
  for (const [pinging, count] of [
    [['router'], 1],
    [[], 0],
  ]) {
    const Peers = peers('router', { Name: 'a', Depends: 'router', Actions: repair() });
    const story = await allUp({ Peers }, 'router', 'a');
    await story.pass(60, ...pinging);
    assert.equal(story.ran.length, count);
  }
});

for (const how of EDITS) {
  const withCommand = (Cmd) => ({
    Targets: targets({ Name: 'a', Actions: Cmd ? repair({ RunIf: 'down-new', Cmd }) : [] }),
  });

  for (const [before, expected] of [
    [undefined, ['right']],
    ['wrong', ['wrong', 'right']],
    ['right', ['right']],
  ]) {
    test(`a down-new that was ${before ?? 'missing'} before a ${how} runs once for the outage`, async () => {
      const story = new Story(withCommand(before));
      story.check('a', true);
      await fail(story, 5);
      await story.edit(how, withCommand('right'));
      await fail(story, 5);
      assert.deepEqual(
        story.ran.map(({ action }) => action.command),
        expected,
      );
    });
  }
}

/** "a" has answered, and has a repair that undoes an outage. */
function withFailback() {
  const story = new Story({ Targets: targets({ Name: 'a', Actions: repair({ RunIf: 'up-new', Delay: '5s' }) }) });
  story.check('a', true);
  return story;
}

test('an up-new that a silence held back still runs after a short second outage', async () => {
  const story = withFailback();
  await fail(story, 10);
  story.silence({ names: ['a'], for: '20s' });
  story.check('a', true);
  await fail(story, 1);
  story.check('a', true);
  await story.pass(30);
  story.check('a', true);
  await story.pass(1);
  assert.deepEqual(starts(story), [41]);
});

test('an up-new repair does not run for an outage that lay wholly inside a silence', async () => {
  const story = withFailback();
  story.silence({ names: ['a'], for: '20s' });
  await fail(story, 10);
  story.check('a', true);
  await story.pass(30);
  story.check('a', true);
  await story.pass(1);
  assert.deepEqual(starts(story), []);
});

test("a group's Delay runs on through the renaming of a member", async () => {
  const named = (Name) => ({
    Targets: targets(Name),
    Groups: [{ Name: 'g', Members: [Name], Actions: repair({ Delay: '20s' }) }],
  });
  const story = new Story(named('b'));
  story.check('b', true);
  await story.pass(1);
  story.check('b', false);
  await story.pass(10);
  story.reload(named('a'));
  await fail(story, 30);
  // Down at 2, the check at 22 shows that it has lasted, and the next cycle acts.
  assert.deepEqual(starts(story), [23]);
});

test("a peer's first ping is no recovery, however late it comes", async () => {
  const story = new Story({ Peers: peers({ Name: 'a', Actions: repair({ RunIf: 'up-new' }) }) });
  await story.pass(20);
  await story.pass(5, 'a');
  assert.deepEqual(starts(story), []);
});

test('a down-new that is added under a silence runs at its end', async () => {
  const story = await allUp({ Peers: peers('a') }, 'a');
  story.silence({ names: ['a'], for: '30s' });
  await story.pass(10);
  story.reload({ Peers: peers({ Name: 'a', Actions: repair({ RunIf: 'down-new' }) }) });
  await story.pass(30);
  assert.deepEqual(starts(story), [36]);
});

test('a down-new that is taken out in one outage and put back in the next runs for each', async () => {
  const config = (Actions) => ({ Peers: peers({ Name: 'a', Actions }) });
  const actions = repair({ RunIf: 'down-new', Cooldown: '0s' });
  const story = await allUp(config(actions), 'a');
  await story.pass(10);
  story.reload(config([]));
  await story.pass(5, 'a');
  await story.pass(10);
  story.reload(config(actions));
  await story.pass(5);
  assert.equal(story.ran.length, 2);
});

test('an up-new undoes a down-new of the same Delay, though it was an edit that ended the outage', async () => {
  const Actions = ['down-new', 'up-new'].flatMap((RunIf) => repair({ RunIf, Cmd: RunIf, Delay: '10s' }));
  const story = new Story({ Targets: targets({ Name: 'a', Actions }) });
  story.check('a', true);
  await fail(story, 15);
  story.reload({ Targets: targets({ Name: 'a', Actions, Destination: '10.9.9.9' }) });
  story.check('a', true);
  await story.pass(1);
  assert.deepEqual(
    story.ran.map(({ action }) => action.command),
    ['down-new', 'up-new'],
  );
});

test('the first action of a target that has answered before counts its Delay from the first failure', async () => {
  const story = new Story({ Targets: targets('a') });
  story.check('a', true);
  story.reload({ Targets: targets({ Name: 'a', Actions: repair({ Delay: '20s' }) }) });
  await story.pass(100);
  await fail(story, 30);
  assert.deepEqual(starts(story), [121]);
});

test('an up-new that is corrected while a silence holds it back runs as corrected', async () => {
  const story = withFailback();
  await fail(story, 10);
  story.silence({ names: ['a'], for: '20s' });
  story.check('a', true);
  story.reload({ Targets: targets({ Name: 'a', Actions: repair({ RunIf: 'up-new', Cmd: 'right' }) }) });
  for (let round = 0; round < 2; round++) await story.pass(30).then(() => story.check('a', true));
  await story.pass(1);
  assert.deepEqual(
    story.ran.map(({ action }) => action.command),
    ['right'],
  );
});
