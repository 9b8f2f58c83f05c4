import assert from 'node:assert/strict';
import { existsSync, statSync } from 'node:fs';
import { CANARY, outlast } from '../support/expect.js';
import { QUICK, ROOT, scenario } from '../support/lab.js';

const NODES = ['20.18', '22', '24', '26'];
const SLOW = 400_000;

async function shell(lab, script, env) {
  const { code, stdout, stderr } = await lab.spawn(['sh', '-ec', script], { env }).finish(SLOW);
  assert.equal(code, 0, stdout + stderr);
  return stdout;
}

async function smoke(lab, command, engine) {
  const receiver = await lab.receiver();
  const config = lab.write('c.json', {
    ...QUICK,
    Webhook: receiver.url,
    Peers: [CANARY],
    Targets: [{ Destination: '::1', Period: '200ms' }],
  });
  const daemon = lab.spawn([
    ...command,
    '--config',
    config,
    '--state-dir',
    lab.sh('mktemp -d -p .').trim(),
    ...(engine ? ['--engine', engine] : []),
  ]);
  await daemon.printed(`is ready.* ${engine ?? 'batch'} engine`);
  await outlast(lab, receiver);
  assert.deepEqual([receiver.states('::1'), await daemon.stop(), daemon.stderr], [['Up'], 0, '']);
}

// Packages come from npm before the test enters its private network.
scenario(
  'it installs from the tarball and from git, and runs on every supported Node',
  { needs: ['a private network', 'ip', 'ping', 'git', 'g++'], isolated: false, timeout: 2 * SLOW },
  async (lab) => {
    const install = 'npm install --prefer-offline --no-audit --no-fund --loglevel=error';
    await shell(
      lab,
      `mkdir source bare full git nodes; (cd '${ROOT}' && tar -c --exclude=./node_modules --exclude=./.git .) | tar -x -C source
    cd source; git init -q; git add .; git -c user.name=test -c user.email=test@example.org commit -qm source
    ln -s '${ROOT}/node_modules' .; npm pack --silent --pack-destination ..; mv ../lastseen-*.tgz ../package.tgz; cd ..
    for folder in bare git nodes; do echo {} > $folder/package.json; done
    echo '{"overrides": {"nan": "^2.23.0"}}' > full/package.json
    (cd bare; ${install} --ignore-scripts ../package.tgz)
    (cd full; ${install} ../package.tgz)
    (cd git; ${install} "git+file://${lab.path('source')}")
    (cd nodes; ${install} --ignore-scripts --no-bin-links ${NODES.map((version) => `n${version}@npm:node-linux-${process.arch}@${version}`).join(' ')})`,
    );
    const { size } = statSync(lab.path('package.tgz'));
    assert.ok(size < 600_000, `The tarball has ${size} bytes. Has something been packed by mistake?`);
    for (const file of [
      'dist/index.d.ts',
      'dist/config.schema.json',
      'dist/web/page/index.html',
      'bless.sh',
      'example.config.json',
      'example.service',
    ]) {
      assert.ok(existsSync(lab.path(`bare/node_modules/lastseen/${file}`)), file);
    }
    assert.ok(!existsSync(lab.path('bare/node_modules/raw-socket/build')));
    lab.write(
      'bare/use.mts',
      "import { ping } from 'lastseen';\nexport const loss: number = (await ping('::1', { count: 2 })).lossPercent;",
    );
    await shell(
      lab,
      `cd bare; '${ROOT}/node_modules/.bin/tsc' --noEmit --strict --module nodenext --target es2023 --typeRoots '${ROOT}/node_modules/@types' --types node use.mts`,
    );

    lab.isolate();
    for (const folder of ['bare', 'git']) await smoke(lab, [`${folder}/node_modules/.bin/lastseen`]);
    for (const version of NODES) {
      const home = lab.path(`nodes/node_modules/n${version}`);
      await shell(lab, 'cd full; npm rebuild --loglevel=error raw-socket', { npm_config_nodedir: home });
      for (const engine of ['batch', 'raw-socket'])
        await smoke(lab, [`${home}/bin/node`, 'full/node_modules/.bin/lastseen'], engine);
    }
  },
);

scenario(
  'the demo shows a peer going Up and then Down',
  { needs: ['a private network'], isolated: false },
  async (lab) => {
    const { code, stdout } = await lab
      .spawn(['sh', '.ci/isolate', process.execPath, 'dist/tools/demo.js'], { cwd: ROOT })
      .finish();
    assert.match(stdout, /webhook │ Peer Office is Up[^]*webhook │ Peer Office is Down/);
    assert.equal(code, 0);
  },
);
