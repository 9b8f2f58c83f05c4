import assert from 'node:assert/strict';
import { existsSync, readdirSync, renameSync, statSync, symlinkSync } from 'node:fs';
import { CANARY, outlast } from '../support/expect.js';
import { asNobody, onBothEngines, QUICK, scenario, until } from '../support/lab.js';
import { answerPings } from '../support/network.js';

const target = (Name, ...Actions) => ({ Name, Destination: '127.2.0.1', Period: '100ms', UpThreshold: 0, Actions });
const once = (action) => ({ Action: 'command', RunIf: 'up', Cooldown: '1h', ...action });
const written = (lab, name, pattern = /\n$/) => until(name, () => pattern.test(lab.read(name)) && lab.read(name));

const FOREIGN = {
  srd: [
    'srd',
    'srd/a.conf',
    `destination = "127.2.0.1"\nperiod = 0.2\ntimeout = 1\nactions = (
    { action = "command"; run_if = "up"; cmd = "touch checked"; },
    { action = "command"; run_if = "down-new"; cmd = "echo gone %ip >> out"; },
    { action = "log"; run_if = "up-new"; path = "out"; message = "back %status"; })`,
    'gone 127.2.0.1\nback success\n',
  ],
  ICMPmonitor: [
    'i.ini',
    'i.ini',
    `[Box]\nhost = 127.2.0.1\ninterval = 1\nmax_delay = 2\nstart_condition = down
    up_cmd = "echo up %ip >> out; touch checked"\ndown_cmd = "echo gone >> out"`,
    'up %ip\ngone\nup %ip\n',
  ],
};

for (const [tool, [path, file, content, expected]] of Object.entries(FOREIGN)) {
  for (const isImported of [false, true]) {
    scenario(`${tool}'s files run through an outage${isImported ? ', once imported' : ''}`, {}, async (lab) => {
      lab.write(file, content);
      await lab.daemon(isImported ? lab.write('imported.json', (await lab.run(['import', path])).stdout) : path, [
        '-v',
      ]);
      await until('the first check', () => existsSync(lab.path('checked')));
      answerPings(lab, false);
      await written(lab, 'out', /gone/);
      answerPings(lab, true);
      assert.equal(await written(lab, 'out', /gone.*\n.+\n/), expected);
    });
  }
}

onBothEngines(
  'a child gets text, and no socket, capability or secret',
  { needs: ['root', 'setpriv'] },
  async (lab, engine) => {
    lab.sh('chmod 777 .');
    const Name = `it's "$(touch owned)" \`touch owned\`;\ntouch owned`;
    const Cmd = `{ printf '[%s]' %name "%name" '%name' "$LASTSEEN_NAME"; env; grep ^Cap /proc/$$/status; ls -l /proc/$$/fd; echo end; } > out`;
    const options = { prefix: asNobody('net_raw'), env: { HOOK_SECRET: 'hunter2', INVOCATION_ID: 'hunter2' } };
    const daemon = await lab.daemon(
      { Peers: [CANARY], Targets: [target(Name, once({ Cmd }), once({ Cmd: 'true', User: 'root' }))] },
      ['--engine', engine],
      options,
    );
    const output = await written(lab, 'out', /end\n$/);
    assert.ok(output.startsWith(`[${Name}]`.repeat(4)) && !existsSync(lab.path('owned')));
    assert.doesNotMatch(output, /hunter2|Cap(Inh|Prm|Eff|Amb):\s+0*[1-9a-f]/);
    const rawSockets = lab.sh(`awk '$10 + 0 { print $10 }' /proc/net/raw /proc/net/raw6`).trim().split('\n');
    assert.deepEqual([rawSockets.length, rawSockets.filter((inode) => output.includes(`socket:[${inode}]`))], [3, []]);
    assert.match(output, /CapAmb:\s+0+\n/);
    assert.match(
      daemon.stdout + (await lab.run(['check', '-f', 'state.json'], options)).stderr,
      /(needs CAP_SETUID and CAP_SETGID[^]*){2}/,
    );
  },
);

scenario('User sets the user, groups and home, and the owner of a new log', { needs: ['root'] }, async (lab) => {
  lab.sh('chmod 777 .');
  await lab.daemon({
    Targets: [
      target(
        'a',
        once({ Action: 'log', Path: 'log', Message: 'm', User: 'nobody' }),
        once({ Cmd: 'echo $(id -u) $(id -G) $HOME > out', User: 'nobody' }),
      ),
    ],
  });
  assert.equal(await written(lab, 'out'), '65534 65534 /nonexistent\n');
  assert.equal(statSync(lab.path('log')).uid, 65534);
});

scenario('a stuck command delays no alert, and its timeout ends the whole group', {}, async (lab) => {
  const receiver = await lab.receiver();
  const stubborn = once({
    Cmd: 'trap "" TERM; sleep 99 & echo $! > pid; yes | head -c 999999; echo last words; wait',
    Timeout: '1s',
  });
  const Targets = [
    target('stuck', { Action: 'command', RunIf: 'always', Cmd: 'trap "" TERM; echo $$ >> runs; exec sleep 99' }),
    target('stubborn', stubborn),
  ];
  const daemon = await lab.daemon({ ...QUICK, Webhook: receiver.url, Peers: [CANARY], Targets });
  await outlast(lab, receiver);
  await daemon.printed('timed out after 1s: .*last words');
  const isGone = (name) => !/\) [^Z]/.test(lab.sh(`cat /proc/${lab.read(name).trim()}/stat 2>&1 || true`));
  await until('the grandchild to end', () => isGone('pid'));
  assert.ok(daemon.stdout.length < 10_000 && /^\d+\n$/.test(lab.read('runs')));
  await daemon.stop();
  await until('the stuck command to end', () => isGone('runs'));
});

scenario(
  'a log survives rotation, has one header, keeps values in their cells, and follows no link',
  {},
  async (lab) => {
    symlinkSync(lab.write('precious', 'mine'), lab.path('planted.log'));
    const log = { Action: 'log', RunIf: 'always', Path: 'all.csv', Header: 'name,state', Message: '%name,%state' };
    const daemon = await lab.daemon({
      Targets: [target('=1,"2"\n3', log), target('planted', { ...log, Path: '%name.log' }, log)],
    });
    for (let rotations = 0; rotations < 2; rotations++) {
      const [header, ...lines] = (await written(lab, 'all.csv', /(planted[^]*=1[^]*){2}\n$/)).trim().split('\n');
      assert.deepEqual([header, [...new Set(lines)].sort()], ['name,state', [`"'=1,""2"" 3",up`, 'planted,up']]);
      renameSync(lab.path('all.csv'), lab.path('all.csv.1'));
    }
    assert.deepEqual([lab.read('precious'), daemon.stdout.match(/is a symbolic link/g).length], ['mine', 1]);
  },
);

scenario('--dry-run logs what would happen, and does and stores nothing', {}, async (lab) => {
  const receiver = await lab.receiver();
  const daemon = await lab.daemon(
    {
      Webhook: receiver.url,
      Targets: [target('a', once({ Cmd: 'touch %name' }), once({ Action: 'log', Path: 'log', Message: 'm' }))],
    },
    ['--dry-run'],
  );
  for (const line of ['would run touch a', 'would append', 'would send .*Target a is Up']) await daemon.printed(line);
  await daemon.stop();
  assert.deepEqual([readdirSync(lab.directory), receiver.requests], [['state.json'], []]);
});

scenario(
  'lines reach a real InfluxDB, those written while it was stopped included',
  { needs: ['influxd'] },
  async (lab) => {
    lab.write(
      'influx.conf',
      `reporting-disabled = true\n[meta]\ndir = "meta"\n[data]\ndir = "data"\nwal-dir = "wal"\n[http]\nbind-address = "127.0.0.1:8086"\nlog-enabled = false`,
    );
    const query = (q) =>
      fetch(`http://127.0.0.1:8086/query?${new URLSearchParams({ db: 'net', epoch: 'ms', q })}`, {
        method: 'POST',
      }).then(
        (answer) => answer.json(),
        () => undefined,
      );
    const points = async () => (await query('SELECT host, value FROM latency'))?.results[0].series?.[0].values ?? [];
    const start = () => lab.spawn(['influxd', '-config', 'influx.conf']);
    const server = start();
    await until('InfluxDB', () => query('CREATE DATABASE net'));
    const action = {
      Action: 'influx',
      RunIf: 'always',
      Host: '127.0.0.1',
      Endpoint: '/write?db=net&precision=ms',
      Linedata: 'latency,host=%name value=%lat_ms',
      BackupPath: 'backup',
    };
    await lab.daemon({ Targets: [target('a b,c="d"', action)] });
    assert.equal((await until('a point', async () => (await points())[0]))[1], 'a b,c="d"');
    await server.stop();
    const kept = (await written(lab, 'backup', /(.*\n){15}/))
      .trim()
      .split('\n')
      .filter((line) => !line.startsWith('#'))
      .map((line) => Number(line.split(' ').at(-1)));
    start();
    await until('the replay', () => lab.read('backup') === '');
    const times = (await points()).map(([time]) => time);
    assert.deepEqual(
      kept.filter((time) => !times.includes(time)),
      [],
    );
  },
);

scenario(
  'a backup is replayed at a start though its action does not run, in the precision now in use',
  {},
  async (lab) => {
    const server = await lab.receiver({ port: 8086 });
    server.answer = () => 204;
    lab.write('backup', 'old v=1 1798761600\nold v=2 1798761601000000000\nold v=3 1798761602000\n');
    const [Endpoint, Linedata] = ['/write?db=net&precision=ms', 'latency value=%lat_ms'];
    const action = { Action: 'influx', RunIf: 'down-new', Host: '127.0.0.1', Endpoint, Linedata, BackupPath: 'backup' };
    await lab.daemon({ Targets: [target('a', action)] });
    const { body } = await until('the replay', () => server.requests.find((it) => it.body.startsWith('old')));
    assert.equal(body, 'old v=1 1798761600000\nold v=2 1798761601000\nold v=3 1798761602000');
  },
);

scenario("a shared backup's lines reach their own database after a new password", {}, async (lab) => {
  const configWith = (password) => {
    const actionFor = (db) => ({
      ...{ Action: 'influx', RunIf: 'up', Host: '127.0.0.1', BackupPath: 'backup' },
      ...{ Endpoint: `/write?db=${db}&p=${password}`, Linedata: `${db},password=${password} v=1` },
    });
    return { Targets: [{ ...target('a'), Actions: ['one', 'two'].map(actionFor) }] };
  };
  const daemon = await lab.daemon(configWith('old'));
  await written(lab, 'backup', /one,[^]*two,|two,[^]*one,/);
  await daemon.stop();
  const server = await lab.receiver({ port: 8086 });
  server.answer = () => 204;
  await lab.daemon(configWith('new'));
  const replayed = await until('the replays', () => {
    const requests = server.requests.filter(({ body }) => body.includes('password=old'));
    return requests.length >= 2 && requests;
  });
  assert.deepEqual(replayed.map(({ path, body }) => [path, ...new Set(body.match(/^\w+/gm))]).sort(), [
    ['/write?db=one&p=new', 'one'],
    ['/write?db=two&p=new', 'two'],
  ]);
});

scenario('the lines of a Host that hangs go to the one that a reload puts in its place', {}, async (lab) => {
  const [old, fresh] = [await lab.receiver({ port: 8086 }), await lab.receiver({ port: 8087 })];
  let release;
  old.answer = () => new Promise((resolve) => (release = resolve));
  fresh.answer = () => 204;
  const configWith = (Port) => {
    const action = { Action: 'influx', RunIf: 'up', Host: '127.0.0.1', Port, Endpoint: '/write?db=net' };
    return { Targets: [target('a', { ...action, Linedata: `port${Port} v=1`, BackupPath: 'backup' })] };
  };
  const daemon = await lab.daemon(configWith(8086));
  await until('the request that hangs', () => release);
  await lab.reload(daemon, configWith(8087));
  await until('the new stream', () => fresh.requests.length >= 2);
  release(500);
  await until('the replay', () => fresh.requests.some(({ body }) => body.includes('port8086')));
  const seen = fresh.requests.length;
  await until('more batches', () => fresh.requests.length >= seen + 2);
  assert.equal(old.requests.length, 1);
});

scenario('a backup that cannot be opened is named once, and the lines still go out', {}, async (lab) => {
  const server = await lab.receiver({ port: 8086 });
  server.answer = () => 204;
  const action = { Action: 'influx', RunIf: 'up', Host: '127.0.0.1', Endpoint: '/write?db=net', Linedata: 'm v=1' };
  const daemon = await lab.daemon({ Targets: [target('a', { ...action, BackupPath: 'state.json/backup' })] });
  await until('four batches', () => server.requests.length >= 4);
  assert.equal(daemon.stdout.match(/cannot replay its backup/g).length, 1);
});

scenario("version 2's request has the documented form, and lines are batched", {}, async (lab) => {
  const server = await lab.receiver({ port: 8086 });
  server.answer = () => 204;
  const action = {
    Action: 'influx',
    RunIf: 'up',
    Host: '127.0.0.1',
    Endpoint: '/api/v2/write&org=o&bucket=b',
    Authorization: 'Token t',
    Linedata: 'latency,host=%ip, value=%lat_ms %timestamp',
  };
  await lab.daemon({ Targets: [target('a', action)] });
  const { method, path, headers, body } = await until('a batch', () =>
    server.requests.find((request) => request.body.includes('\n')),
  );
  assert.deepEqual(
    [method, path, headers.authorization, headers['content-type']],
    ['POST', '/api/v2/write?org=o&bucket=b&precision=s', 'Token t', 'text/plain; charset=utf-8'],
  );
  assert.match(body, /^(latency,host=127\.2\.0\.1 value=\d+\.\d\d \d{10}\n?)+$/);
});
