import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { holdBreath } from '../../../src/common/lists.js';
import { loadForReload, loadForStart } from '../../../src/daemon/loading.js';
import { LastIncluded } from '../../../src/daemon/included/last-included.js';
import { machineWith } from '../../support/config.js';

const MAIN = { Include: 'sites/*.csv', Defaults: { Depends: 'Router' } };
const SHEET = 'Name,IP\nRouter,10.0.0.1\nNAS,10.0.0.2\n';
const filesOf = (main, files, last) => {
  const machine = machineWith({ '/etc/config.json': JSON.stringify(main), ...files });
  return { path: '/etc/config.json', machine, options: {}, last };
};
const start = (...parts) => loadForStart(filesOf(...parts));
const kept = ({ included }, machine = {}) => LastIncluded.NONE.replacedBy(included, machine, holdBreath, 'reload');
const last = kept(start(MAIN, { '/etc/sites/a.csv': SHEET }));
const namesIn = ({ config }) => String(config.monitors.map(({ name }) => name));

const FAULTS = {
  'a bad cell': [{ '/etc/sites/a.csv': SHEET.replace('10.0.0.1', 'TBD') }, /a.csv:2: Network/],
  'an emptied file': [{ '/etc/sites/a.csv': '' }, /a.csv: is empty/],
  'a new file with an error': [{ '/etc/sites/a.csv': SHEET, '/etc/sites/b.csv': 'Name,IP\n"x' }, /b.csv/],
};
for (const [fault, [files, cause]] of Object.entries(FAULTS))
  test(`a start that meets ${fault} goes on with the included files as they last worked`, () => {
    const loaded = start(MAIN, files, last);
    assert.equal(namesIn(loaded), 'Router,NAS');
    assert.match(loaded.problem.cause, cause);
    assert.throws(() => start(MAIN, files, undefined), cause);
  });

test('a glob that has lost its files is a problem only while the main file has it', () => {
  const loaded = start({ Include: MAIN.Include }, { '/etc/sites/lost+found': '' }, last);
  assert.equal(namesIn(loaded), 'Router,NAS');
  assert.match(loaded.problem.cause, /no longer finds .*a.csv/);
  assert.equal(start({ Defaults: {} }, {}, last).problem, undefined);
});

test('a valid edit counts, and an error in the main file stops the start', () => {
  const files = { '/etc/sites/a.csv': 'Name,IP\nRouter,10.0.0.1\n' };
  assert.equal(namesIn(start(MAIN, files, last)), 'Router');
  assert.equal(start({ Include: 'sites/**/*.csv' }, { '/etc/sites/rome/a.csv': SHEET }, last).problem, undefined);
  assert.throws(() => start({ ...MAIN, MonitorCycle: 'often' }, files, last), /MonitorCycle/);
});

test('the copy is saved sealed', (t) => {
  const directory = mkdtempSync(join(tmpdir(), 'lastseen-test-'));
  t.after(() => rmSync(directory, { recursive: true }));
  last.save(directory);
  assert.ok(!readFileSync(join(directory, 'included'), 'latin1').includes('sites'));
  assert.equal(namesIn(start(MAIN, {}, LastIncluded.read(directory))), 'Router,NAS');
});

test('a first sheet with an error does not stop a start that has worked without any', () => {
  const main = { Include: MAIN.Include, Peers: [{ Name: 'own', Network: '10.0.0.9' }] };
  const loaded = start(main, { '/etc/sites/a.csv': 'Name,IP\nnew,TBD' }, kept(start(main, {})));
  assert.deepEqual([namesIn(loaded), loaded.problem.kind], ['own', 'configuration']);
});

test('a directory that has lost its files is refused by a reload, however Include names it', () => {
  const mounted = { '/etc/sites/own.json': '{}', '/etc/sites/nas/berlin/a.csv': SHEET };
  const earlier = kept(start({ Include: 'sites/**' }, mounted));
  const unmounted = { '/etc/sites/own.json': '{}', '/etc/sites/nas/.mount': '' };
  for (const parts of [
    [{ Include: 'sites/**' }, unmounted, earlier],
    [{ Include: 'sites' }, { '/etc/sites/x': '' }, last],
  ]) {
    assert.throws(() => loadForReload(filesOf(...parts)), /has lost all its included files/);
    assert.equal(namesIn(start(...parts)), 'Router,NAS');
  }
  assert.equal(namesIn(start({ Include: 'sites' }, {}, last)), 'Router,NAS');
  assert.equal(namesIn(loadForReload(filesOf({ Include: 'sites' }, { '/etc/sites/none.json': '{}' }, last))), '');
});

test('a start fails if the main file no longer names the files that last worked', () => {
  const files = { '/etc/routers/a.csv': 'Name,IP\nnew,TBD' };
  assert.throws(() => start({ Include: 'routers/*.csv' }, files, last), /TBD/);
});

test('a start goes on with a sheet that is gone until a reload, and says so even if it cannot', () => {
  const [main, a] = [{ Include: 'sites/*.csv' }, { '/etc/sites/a.csv': SHEET }];
  const lastWith = (more) => kept(start(main, { ...a, ...more }));
  const two = lastWith({ '/etc/sites/b.csv': 'Name,IP\nb,10.0.0.3' });
  assert.equal(namesIn(start(main, a, two)), 'Router,NAS,b');
  assert.equal(namesIn(start(main, { ...a, '/etc/sites/new.csv': 'Name,IP' }, two)), 'Router,NAS,b');
  assert.equal(namesIn(loadForReload(filesOf(main, a, two))), 'Router,NAS');
  assert.equal(namesIn(start({ Include: 'sites/a.csv' }, { '/etc/sites/a.csv': 'Name,IP\nx,TBD' }, two)), 'Router,NAS');

  const secret = lastWith({
    '/etc/sites/b.csv': 'Name,IP,Webhook\nb,10.0.0.3,${file:/etc/sites/hook}',
    '/etc/sites/hook': 'http://h/',
  });
  assert.match(start(main, {}, secret).problem.cause, /without some of its monitors/);
  assert.ok(start(main, {}, secret).lacksFiles);
});

test('a reload is refused if a link to a directory of sheets leads nowhere', () => {
  const [main, own] = [{ Include: 'sites/**' }, { '/etc/sites/own.json': '{}' }];
  const linked = kept(start(main, { ...own, '/etc/sites/berlin/a.csv': SHEET }));
  assert.throws(() => loadForReload(filesOf(main, { ...own, '/etc/sites/berlin': '' }, linked)), /berlin has lost all/);
  assert.equal(namesIn(loadForReload(filesOf(main, own, linked))), '');
});

test('a lost file is missed whatever it held, and so is one that a typo in Include leaves out', () => {
  const main = { Include: ['sites/*.csv', 'nas/*'] };
  const own = { '/etc/sites/a.csv': SHEET };
  for (const lost of ['{"Discover": [{"Network": "10.0.9.0/24"}]}', '[{"Name": "Router", "Network": "10.0.1.1"}]']) {
    const before = kept(start(main, { ...own, '/etc/nas/b.json': lost }));
    assert.match(start(main, own, before).problem.cause, /as they last worked.*b.json/);
  }
  assert.match(start({ Include: 'site/*.csv' }, own, last).problem.cause, /without some of its monitors/);
  assert.throws(() => loadForReload(filesOf({ Include: 'site/*.csv' }, own, last)), /Check "Include"/);
});

test('a lost file is put back although the other old ones no longer fit the main file', () => {
  const [main, sheet] = [{ Include: 'sites/**' }, 'Name,IP\nHQ,10.0.1.1\n'];
  const before = kept(start(main, { '/etc/sites/hq.csv': sheet, '/etc/sites/nas/a.csv': SHEET }));
  const edited = [
    { ...main, Groups: [{ Name: 'g', Members: ['HQ', 'AP'] }] },
    { '/etc/sites/hq.csv': `${sheet}AP,10.0.1.2`, '/etc/sites/nas/.mount': '' },
    before,
  ];
  assert.match(start(...edited).problem.cause, /as they last worked.*a.csv/);
  assert.equal(namesIn(start(...edited)), 'HQ,AP,Router,NAS,g');
  assert.throws(() => loadForReload(filesOf(...edited)), /nas has lost all/);
});

test('monitors that have moved between a deleted sheet and the main file are each watched once', () => {
  const Peers = [{ Name: 'Router', Network: '10.0.0.1' }];
  const { config } = start({ Include: MAIN.Include, Peers }, { '/etc/sites/b.csv': 'Name,IP\nNAS,10.0.0.2' }, last);
  assert.equal(
    namesIn({ config: { monitors: config.monitors.filter(({ policy }) => !policy.isPaused) } }),
    'Router,NAS',
  );
  assert.equal(
    namesIn(start({ Include: MAIN.Include }, { '/etc/sites/all.csv': `${SHEET}own,10.0.0.9` }, last)),
    'Router,NAS,own',
  );
});

test("a start does not judge the peers of a sheet's copy", () => {
  const { config, problem } = start(
    { Include: MAIN.Include },
    { '/etc/sites/a.csv': SHEET, '/etc/sites/b.csv': SHEET },
  );
  assert.deepEqual(
    config.monitors.map(({ policy }) => policy.isPaused === true),
    [false, false, true, true],
  );
  assert.match(problem.cause, /is hidden by/);
});

test('a new row elsewhere does not cost the monitors of a disk that is away', () => {
  const [main, sheet] = [{ Include: 'sites/**' }, 'Name,IP\nHQ,10.0.1.1\n'];
  const before = kept(start(main, { '/etc/sites/hq.csv': sheet, '/etc/sites/nas/a.csv': SHEET }));
  const files = { '/etc/sites/hq.csv': `${sheet}AP,10.0.1.2`, '/etc/sites/nas/.mount': '' };
  assert.equal(namesIn(start(main, files, before)), 'HQ,AP,Router,NAS');
});

const SITES = { Include: 'sites/**' };
const TWO_SHEETS = { '/etc/sites/hq.csv': 'Name,IP\nHQ,10.0.1.1\n', '/etc/sites/nas/a.csv': SHEET };

test('a start reverts only the sheets that have an error', () => {
  const before = kept(start(SITES, TWO_SHEETS));
  const hq = { '/etc/sites/hq.csv': 'Name,IP\nHQ,10.0.1.7\nAP,10.0.1.2\n' };
  for (const broken of [`${SHEET}Half,\n`, '', 'Name,IP\n"x']) {
    const loaded = start(SITES, { ...hq, '/etc/sites/nas/a.csv': broken, '/etc/sites/new.csv': '' }, before);
    assert.equal(namesIn(loaded), 'HQ,AP,Router,NAS');
    assert.match(loaded.config.monitors[0].address, /10.0.1.7/);
  }
});

test('a row that has moved into or out of a broken sheet is watched once', () => {
  const before = kept(start(SITES, TWO_SHEETS));
  for (const [hq, other] of [
    ['Name,IP\n', `${SHEET}HQ,10.0.1.1\nHalf,\n`],
    ['Name,IP\nHQ,10.0.1.1\nNAS,10.0.0.2\n', 'Name,IP\nRouter,10.0.0.1\nHalf,\n'],
  ])
    assert.equal(
      namesIn(start(SITES, { '/etc/sites/hq.csv': hq, '/etc/sites/nas/a.csv': other }, before)),
      'HQ,Router,NAS',
    );
});

test('a reload takes a deleted directory, and refuses a mount point that has gone with its disk', () => {
  const left = { '/etc/sites/hq.csv': TWO_SHEETS['/etc/sites/hq.csv'] };
  assert.equal(namesIn(loadForReload(filesOf(SITES, left, kept(start(SITES, TWO_SHEETS))))), 'HQ');

  const mounted = kept(start(SITES, TWO_SHEETS), { isMountPoint: (path) => path === '/etc/sites/nas' });
  const afterStart = mounted.replacedBy(start(SITES, left, mounted).included, {}, holdBreath, 'start');
  for (const earlier of [mounted, afterStart])
    assert.throws(() => loadForReload(filesOf(SITES, left, earlier)), /nas has lost all/);
});

const sheetOf = (site, ...names) => `Name,IP\n${names.map((name) => `${name},10.0.${site}.${name.length}\n`).join('')}`;
const addressesIn = ({ config }) =>
  config.monitors.flatMap((it) => (it.policy.isPaused ? [] : `${it.name} ${it.address}`));
const sites = (berlin, paris) =>
  Object.fromEntries(
    Object.entries({ berlin, paris, rome: sheetOf(3, 'Printer') }).flatMap(([site, text]) =>
      text === undefined ? [] : [[`/etc/sites/${site}.csv`, text]],
    ),
  );
const [BERLIN, PARIS, HALF] = [sheetOf(1, 'Old'), sheetOf(2, 'Router', 'Printer'), 'Half,\n'];

for (const [edit, berlin] of Object.entries({
  "another site's name": sheetOf(1, 'Old', 'Printer'),
  'a deleted row': sheetOf(1, 'AP'),
}))
  for (const [fault, paris] of Object.entries({ broken: PARIS + HALF, gone: undefined }))
    test(`a sheet with ${edit} counts as it is while another is ${fault}`, () => {
      const loaded = start(SITES, sites(berlin, paris), kept(start(SITES, sites(BERLIN, PARIS))));
      assert.deepEqual(addressesIn(loaded), addressesIn(start(SITES, sites(berlin, PARIS))));
    });

test('a row that has moved into a broken sheet is kept although another site has its name', () => {
  const before = start(SITES, sites(BERLIN, PARIS));
  const loaded = start(SITES, sites(`${BERLIN}Printer,10.0.2.7\n${HALF}`, sheetOf(2, 'Router')), kept(before));
  assert.deepEqual(addressesIn(loaded), addressesIn(before));
});

test('an entry of Discover that has moved into a broken file is kept', () => {
  const entry = '{"Discover": [{"Network": "10.0.9.0/24"}]}';
  const before = kept(start(SITES, { '/etc/sites/a.json': entry, '/etc/sites/b.json': '{}' }));
  const loaded = start(SITES, { '/etc/sites/a.json': '{}', '/etc/sites/b.json': entry.slice(0, -1) }, before);
  assert.equal(loaded.config.discoveries.length, 1);
});

test('a start goes on without a new file that is named outright and does not work', () => {
  const [main, a] = [{ Include: ['sites/a.csv', 'sites/new.csv'] }, { '/etc/sites/a.csv': SHEET }];
  for (const files of [a, { ...a, '/etc/sites/new.csv': `Name,IP\n${HALF}` }]) {
    const loaded = start(main, files, last);
    assert.deepEqual([namesIn(loaded), loaded.problem.cause.includes('new.csv')], ['Router,NAS', true]);
  }
  assert.throws(() => start({ Include: 'sites/new.csv' }, a, last), /new.csv/);
});

test('a start names both a broken sheet and a slip', () => {
  const main = { ...SITES, Defaults: { Webhok: 'http://receiver.test/' } };
  const { cause } = start(main, sites(BERLIN, PARIS + HALF), kept(start(SITES, sites(BERLIN, PARIS)))).problem;
  assert.match(cause, /paris.csv:4.*Webhok/);
});

test('a start does not take the files beneath a mount point for those of its disk, but a reload does', () => {
  const mounted = kept(start(SITES, TWO_SHEETS), { isMountPoint: (path) => path === '/etc/sites/nas' });
  const beneath = { ...TWO_SHEETS, '/etc/sites/nas/a.csv': BERLIN, '/etc/sites/nas/b.csv': sheetOf(4, 'Spare') };
  const loaded = start(SITES, beneath, mounted);
  assert.equal(namesIn(loaded), 'HQ,Router,NAS');
  assert.match(loaded.problem.cause, /nothing is mounted on \/etc\/sites\/nas/);
  assert.equal(start(SITES, TWO_SHEETS, mounted).problem, undefined);
  assert.equal(namesIn(loadForReload(filesOf(SITES, beneath, mounted))), 'HQ,Old,Spare');
});

test('a reload that loses a sheet names the pattern that matches nothing', () => {
  const before = kept(start(SITES, sites(BERLIN, PARIS)));
  const reload = () => loadForReload(filesOf({ Include: ['sites/**', 'more/*'] }, sites(BERLIN), before));
  assert.throws(reload, /no longer finds .*paris.csv, and "more\/\*" matches nothing/);
});

test('a lost sheet is put back although the main file has its addresses', () => {
  const main = { ...SITES, Targets: [{ Name: 'Server', Destination: '10.0.5.1' }] };
  const services = { '/etc/sites/nas/services.csv': 'Name,Destination,Protocol,Port\nDatabase,10.0.5.1,tcp,5432\n' };
  const before = kept(start(main, { ...sites(BERLIN, PARIS), ...services }));
  for (const paris of [PARIS, PARIS + HALF])
    assert.match(namesIn(start(main, sites(BERLIN, paris), before)), /Database/);
});

test('a moved row is known by its address however that is written, and not by a note', () => {
  const noted = (name, address) => `Name,IP,#Firmware\n${name},${address},7.14\n`;
  const before = kept(start(SITES, sites(BERLIN, noted('Router', '10.0.2.1'))));
  assert.equal(namesIn(start(SITES, sites(noted('AP', '10.0.1.2')), before)), 'AP,Router,Printer');
  const moved = sites(`${BERLIN}Router,10.0.2.1/32\n${HALF}`, 'Name,IP\n');
  assert.equal(namesIn(start(SITES, moved, before)), 'Old,Router,Printer');
});

test('a sheet that is renamed and gets a new row is not missed', () => {
  const loaded = start(MAIN, { '/etc/sites/b.csv': `${SHEET}Printer,10.0.0.3\n` }, last);
  assert.deepEqual([namesIn(loaded), loaded.problem], ['Router,NAS,Printer', undefined]);
});

test('a file that has never existed is not taken for one that has been lost', () => {
  const main = { Include: ['sites/a.csv', 'added.csv'] };
  const files = { '/etc/sites/a.csv': SHEET };
  assert.deepEqual(kept(start(main, files, last)).emptiedOn(machineWith(files)), {});
});
