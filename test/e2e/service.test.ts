import assert from 'node:assert/strict';
import { copyFileSync } from 'node:fs';
import { bootContainer, CONTAINER_NEEDS } from '../support/container.js';
import { blocksOf } from '../support/docs.js';
import { CANARY, expectStates, outlast } from '../support/expect.js';
import { asNobody, MAIN, QUICK, ROOT, scenario, until } from '../support/lab.js';
import { filterInput } from '../support/network.js';

const property = (name) => `systemctl show --value --property=${name} lastseen`;

scenario(
  'the installed unit runs, reloads, survives a freeze, and stops at a bad file',
  { needs: CONTAINER_NEEDS },
  async (lab) => {
    const [receiver, { sh, run }] = [await lab.receiver(), await bootContainer(lab)];
    await sh(
      'mkdir /etc/systemd/system/lastseen.service.d; printf "[Service]\\nWatchdogSec=4\\n" > /etc/systemd/system/lastseen.service.d/quick.conf',
    );
    assert.match(
      await sh('lastseen install-service --dry-run; test ! -e /etc/lastseen'),
      /Would write a starter[^]*ExecStart=\/opt\/node /,
    );
    assert.match(await sh('lastseen install-service'), /lastseen is running/);
    assert.match(await sh(`cat /proc/$(${property('MainPID')})/status`), /Uid:\s+[1-9][^]*CapEff:\s+0+2000\n/);
    assert.match((await run(`${asNobody().join(' ')} cat /etc/lastseen/config.json`)).stderr, /Permission denied/);
    assert.match(
      (await run(`${asNobody().join(' ')} /opt/node /opt/lastseen/dist/cli/main.js status`)).stderr,
      /with sudo/,
    );

    lab.write('c.json', { Webhook: '${HOOK}', Peers: [{ ...CANARY, Webhook: '${HOOK}/${MINE}' }] });
    await sh(`echo HOOK=${receiver.url} > /etc/lastseen/environment; cat /lab/c.json > /etc/lastseen/config.json`);
    const checks = await run('export MINE=1; lastseen doctor; lastseen check -f /etc/lastseen/config.json');
    assert.match(checks.stdout, /ok +webhooks[^]*2 webhooks/);
    assert.match(checks.stderr, /MINE comes from this shell/);

    lab.write('c.json', { ...QUICK, Webhook: receiver.url, Peers: [CANARY, { Name: 'Live', Network: '127.1.0.1' }] });
    await sh('cat /lab/c.json > /etc/lastseen/config.json; systemctl reload lastseen');
    lab.ping('127.1.0.1');
    await outlast(lab, receiver);
    assert.match(await sh('lastseen status'), /Canary +Down[^]*Live +Up/);
    assert.deepEqual([await sh(property('StatusText')), await sh(property('NRestarts'))], ['2 monitors, 1 down', '0']);

    await sh(`kill -STOP $(${property('MainPID')})`);
    await until('the watchdog', async () => (await sh(property('NRestarts'))) === '1');
    await outlast(lab, receiver);
    await sh('lastseen install-service; cmp /lab/c.json /etc/lastseen/config.json');
    await expectStates(receiver, 'Live', ['Up']);
    assert.equal(receiver.events.findLast(({ newState }) => newState === 'Up').reason, 'up');

    assert.notEqual((await run('echo { > /etc/lastseen/config.json; systemctl reload lastseen')).code, 0);
    assert.match((await run('lastseen install-service')).stderr, /did not start/);
    assert.equal(await sh(property('SubState')), 'failed');
  },
);

scenario(
  'with the documented rule and drop-in, the service restarts a unit, runs as another user and reboots',
  { needs: [...CONTAINER_NEEDS, 'pkaction'] },
  async (lab) => {
    const { sh, nspawn } = await bootContainer(lab);
    const once = (action) => ({ RunIf: 'up', Cooldown: '1h', ...action });
    const configure = (...Actions) =>
      lab.write('c.json', { Targets: [{ Destination: '127.0.0.1', Period: '200ms', Actions: Actions.map(once) }] });
    lab.write('rule', blocksOf('docs/actions.md', 'js')[0]);
    lab.write(
      'drop-in',
      `${blocksOf('docs/actions.md', 'ini')
        .join('')
        .replace(/^ReadWritePaths=.*/m, 'ReadWritePaths=/lab')}`,
    );
    lab.write('vpn', '[Service]\nType=oneshot\nExecStart=/usr/bin/touch /lab/%p');
    configure(
      { Action: 'service-restart', Name: 'wg-quick@wg0.service' },
      { Action: 'service-restart', Name: 'other@x.service' },
      { Action: 'command', User: 'nobody', Cmd: 'id -un > /lab/user' },
    );
    await sh(`chmod 777 /lab; cd /etc; mkdir -p lastseen polkit-1/rules.d systemd/system/lastseen.service.d
    cp /lab/rule polkit-1/rules.d/50-lastseen.rules; cp /lab/drop-in systemd/system/lastseen.service.d/more.conf; cp /lab/c.json lastseen/config.json
    cp /lab/vpn systemd/system/wg-quick@.service; cp /lab/vpn systemd/system/other@.service
    systemctl start dbus polkit systemd-logind; lastseen install-service`);
    assert.equal(await until('the command', () => lab.read('user')), 'nobody\n');
    assert.equal(await sh('ls /lab | grep -E "^(wg-quick|other)$"'), 'wg-quick');
    assert.match(await sh('journalctl -u lastseen'), /service-restart action .* failed/);

    configure({ Action: 'reboot' });
    await sh('cat /lab/c.json > /etc/lastseen/config.json; systemctl kill -s HUP lastseen');
    // How systemd-nspawn reports that its container asked to reboot.
    assert.equal((await nspawn.finish()).code, 133);
  },
);

scenario('example.service is rated 2.0 or lower', { needs: ['systemd-analyze'], isolated: false }, (lab) => {
  const rating = /exposure level for \S+: ([\d.]+)/.exec(
    lab.sh(`systemd-analyze security --offline=true '${ROOT}/example.service'`),
  )[1];
  assert.ok(Number(rating) <= 2, rating);
});

scenario('install-service notices a Node that the service could not reach', { isolated: false }, async (lab) => {
  copyFileSync(process.execPath, lab.path('node'));
  const { stdout, stderr } = await lab
    .spawn([lab.path('node'), MAIN, 'install-service', '--dry-run', '-f', '/etc/a "b" 5%.json'])
    .finish();
  assert.match(stderr, /Node, \S+, is (under|in) .* Install Node for the whole system/);
  assert.match(stdout, /--config "\/etc\/a \\"b\\" 5%%.json"\n/);
});

scenario(
  "a blessed install hears pings as an ordinary user, and the system's node gains nothing",
  { needs: ['root', 'setcap', 'setpriv'] },
  async (lab) => {
    const receiver = await lab.receiver();
    lab.sh(`PREFIX=$PWD '${ROOT}/bless.sh' nobody '${process.execPath}'; chmod 777 .`);
    const args = [
      '-f',
      lab.write('c.json', { ...QUICK, Webhook: receiver.url, Peers: [CANARY] }),
      '--state-dir',
      'state',
    ];
    await lab.spawn([...asNobody(), 'sh', 'lib/lastseen/65534/lastseen', ...args]).printed('is ready');
    await outlast(lab, receiver);
    assert.equal(lab.sh(`getcap "$(readlink -f '${process.execPath}')"`), '');
    assert.match(
      (
        await lab
          .spawn(['setpriv', '--reuid=1', '--regid=65534', '--clear-groups', 'sh', 'lib/lastseen/65534/lastseen', '-V'])
          .finish()
      ).stderr,
      /Permission denied/,
    );
  },
);

scenario(
  'doctor passes a sound installation, sends no alert, and names each fault',
  { needs: ['nft', 'setpriv'] },
  async (lab) => {
    const receiver = await lab.receiver();
    const doctor = (Webhook, options) =>
      lab.run(['doctor', '-f', lab.write('c.json', { Webhook, Peers: [CANARY] }), '--state-dir', 'state'], options);
    const sound = await doctor(receiver.url);
    assert.deepEqual([sound.code, receiver.requests], [0, []]);
    for (const topic of ['capability', 'batch', 'IPv4', 'IPv6', 'state directory', 'receive buffer', 'webhooks'])
      assert.match(sound.stdout, new RegExp(`^ok +${topic}`, 'm'));

    const through = (proxy) => doctor('http://hook.invalid/', { env: { http_proxy: proxy } });
    assert.match((await through(receiver.url)).stdout, /^ok +webhooks/m);
    assert.match(
      (await doctor(receiver.url, { env: { ALL_PROXY: '127.0.0.1:9' } })).stdout,
      /^WARN +webhooks .*bypassed/m,
    );
    const unused = await doctor('https://hook.invalid/', { env: { http_proxy: '127.0.0.1:9' } });
    assert.match(unused.stdout, /^FAIL +webhooks/m);
    receiver.answer = () => 403;
    assert.match((await doctor(receiver.url, { env: { ALL_PROXY: '127.0.0.1:9' } })).stdout, /^(?!.*403).*bypassed/m);
    receiver.answer = () => 407;
    assert.match((await through(receiver.url)).stdout, /^FAIL +webhooks .*refuses the login/m);
    assert.match(
      (await through('127.0.0.1:9')).stdout,
      /^FAIL +webhooks .*proxy cannot be reached: connection refused/m,
    );

    filterInput(lab, 'icmp type echo-request drop');
    lab.sh('echo 1 > /proc/sys/net/ipv6/conf/lo/disable_ipv6');
    lab.write('state', 'a file');
    const faulty = await doctor('http://no..such/s3cret');
    assert.equal(faulty.code, 1);
    assert.match(
      faulty.stdout,
      /FAIL +IPv4 .*firewall.*\nWARN +IPv6[^]*FAIL +state directory[^]*webhooks .*does not resolve/,
    );
    const contained = await doctor(5, { prefix: ['setpriv', '--bounding-set=-net_raw'] });
    assert.match(
      contained.stdout,
      /FAIL +capability .*container[^]*--cap-add NET_RAW[^]*FAIL +configuration .*c.json:1:2/,
    );
  },
);

scenario('help ends quietly when its reader has left', { isolated: false }, (lab) => {
  lab.sh(`'${process.execPath}' '${MAIN}' silence --help 2>errors | true`);
  assert.equal(lab.sh('cat errors'), '');
});

scenario('every command has help with examples, and a slip gets a suggestion', { isolated: false }, async (lab) => {
  const commands = [
    ...(await lab.run(['-help'])).stdout.split('Commands:')[1].matchAll(/^ {2}(?!help|lastseen)([a-z-]+)/gm),
  ].map(([, name]) => name);
  assert.equal(commands.length, 16);
  for (const command of commands)
    assert.match((await lab.run([command, '--help'])).stdout, new RegExp(`Examples:\n  lastseen ${command}`));
  assert.match((await lab.run(['--version'])).stdout, /^\d+\.\d+\.\d+\n$/);
  for (const [args, hint] of [
    [['statsu'], 'Did you mean status'],
    [['-confg', 'x'], 'Did you mean --config'],
    [['check'], 'Name the file with --config'],
    [['-verbose=false', '-f=none'], 'none: cannot be read'],
  ]) {
    const { code, stderr } = await lab.run(args);
    assert.deepEqual([code, stderr.includes(hint)], [2, true], stderr);
  }
});
