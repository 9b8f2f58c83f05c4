import assert from 'node:assert/strict';
import { once } from 'node:events';
import { chownSync, mkdirSync, readFileSync } from 'node:fs';
import { CANARY, expectStates, outlast } from '../support/expect.js';
import { asNobody, MAIN, onBothEngines, QUICK, scenario, until } from '../support/lab.js';
import { icmp, inject, ipv4, ipv6 } from '../support/packets.js';

const VERBOSE = [
  'Maybe Up (1 of 2)',
  'Maybe Up (2 of 2)',
  'Up',
  'Maybe Down (1 of 3)',
  'Maybe Down (2 of 3)',
  'Maybe Down (3 of 3)',
  'Down',
];

for (const [flags, states, TZ, offset] of [
  [[], ['Up', 'Down'], 'Asia/Kolkata', '+05:30'],
  [['-verbose'], VERBOSE, 'America/Bogota', '-05:00'],
]) {
  onBothEngines(
    `ping over IPv4 and IPv6 sends woodwatch's sequence, with [${flags}] in ${TZ}`,
    {},
    async (lab, engine) => {
      const [all, office] = [await lab.receiver(), await lab.receiver()];
      const Peers = [
        { Name: 'Office', Network: '127.1.0.9/16', Webhook: office.url },
        { Name: 'Six', Network: '::1' },
      ];
      await lab.daemon(
        { ...QUICK, UpThreshold: 2, DownThreshold: 3, Webhook: all.url, Peers },
        [...flags, `-engine=${engine}`],
        { env: { TZ } },
      );
      const pings = [lab.ping('127.1.0.5'), lab.ping('::1')];
      await until('both to be Up', () => office.states('Office').includes('Up') && all.states('Six').includes('Up'));
      await Promise.all(pings.map((ping) => ping.stop()));
      await expectStates(office, 'Office', states);
      await expectStates(all, 'Six', states);
      assert.deepEqual(all.states('Office'), []);

      const { title, text, timestamp, lastSeen, prevState, source } = office.events.at(-1);
      const local = new Date(lastSeen)
        .toLocaleTimeString('en-US', { timeZone: TZ, hour: '2-digit', minute: '2-digit', second: '2-digit' })
        .replace(/\s/, ' ');
      assert.equal(
        text,
        `Office (last seen ${lastSeen.slice(0, 10)} ${local} ${offset.replace(':', '')}) was previously Maybe Down (3 of 3) and is now Down`,
      );
      assert.deepEqual(
        [title, prevState, source, timestamp.slice(-6)],
        ['Peer Office is Down', 'Maybe Down (3 of 3)', '127.1.0.5', offset],
      );
      assert.ok(
        Date.parse(timestamp) - Date.parse(lastSeen) >= 1000 && Math.abs(Date.parse(timestamp) - Date.now()) < 60_000,
      );
      assert.equal(office.requests[0].headers['content-type'], 'application/json');
    },
  );
}

onBothEngines('only a whole, valid echo request is a heartbeat', {}, async (lab, engine) => {
  const receiver = await lab.receiver();
  const quoted = Buffer.concat([Buffer.alloc(4), ipv4('127.0.0.1', '127.2.0.1', icmp(8))]);
  const damaged = icmp(8, 0, Buffer.from('abcdefgh')).fill(0, 9, 10);
  const from = (last, message, options) => ipv4(`127.1.0.${last}`, '127.0.0.1', message, options);
  const packets = {
    empty: from(1, icmp(8)),
    odd: from(2, icmp(8, 0, Buffer.from('1234odd'))),
    options: from(3, icmp(8), [1, 1, 1, 1, 1, 1, 1, 0]),
    'odd 6': ipv6(4, icmp(128, 0, Buffer.from('1234odd'))),
    reply: from(5, icmp(0)),
    unreachable: from(6, icmp(3, 1, quoted)),
    'bad checksum': from(7, damaged),
    truncated: from(8, icmp(8, 0, Buffer.alloc(2))),
    'bad code': from(9, icmp(8, 1)),
    'high type': from(10, icmp(128)),
    'reply 6': ipv6(11, icmp(129)),
    'unreachable 6': ipv6(12, icmp(1, 0, quoted)),
    'bad checksum 6': ipv6(13, icmp(128), 1),
    'truncated 6': ipv6(14, icmp(128, 0, Buffer.alloc(2))),
  };
  const Peers = Object.keys(packets).map((Name, index) => ({
    Name,
    Network: [`127.1.0.${index + 1}`, `fd00::${(index + 1).toString(16)}`],
  }));
  const daemon = await lab.daemon({ ...QUICK, Webhook: receiver.url, Peers: [...Peers, CANARY] }, ['--engine', engine]);
  const timer = setInterval(() => inject(Object.values(packets)), 100);
  lab.cleanups.push(() => clearInterval(timer));
  await outlast(lab, receiver);
  assert.deepEqual(
    receiver
      .states()
      .filter((state) => !state.startsWith('Canary'))
      .sort(),
    ['empty: Up', 'odd 6: Up', 'odd: Up', 'options: Up'],
  );
  assert.doesNotMatch(daemon.stdout, /dropped/);
});

onBothEngines('-listen counts only pings addressed there', {}, async (lab, engine) => {
  lab.sh('for n in 1 2 3; do ip address add fd00::$n dev lo nodad; done');
  const receiver = await lab.receiver();
  const Peers = [CANARY, { Name: 'astray', Network: ['127.1.0.1', 'fd00::2'] }, { Name: 'six', Network: 'fd00::3' }];
  await lab.daemon({ ...QUICK, Webhook: receiver.url, Peers }, [
    '-listen',
    '127.0.0.7',
    '--listen=fd00::1',
    '--engine',
    engine,
  ]);
  lab.ping('127.1.0.1');
  lab.ping('fd00::2');
  lab.ping('fd00::3', { to: 'fd00::1' });
  await outlast(lab, receiver, { to: '127.0.0.7' });
  assert.deepEqual([receiver.states('astray'), receiver.states('six')], [[], ['Up']]);
});

onBothEngines(
  'an unprivileged user with only CAP_NET_RAW and no home runs it',
  { needs: ['root', 'setpriv'] },
  async (lab, engine) => {
    const receiver = await lab.receiver();
    const args = [
      '-config',
      lab.write('c.json', { ...QUICK, Webhook: receiver.url, Peers: [CANARY] }),
      '--engine',
      engine,
    ];
    const env = { HOME: '/nonexistent', XDG_STATE_HOME: '' };
    const refused = await lab.run(args, { prefix: asNobody(), env });
    assert.equal(refused.code, 1);
    assert.match(refused.stderr, /needs the CAP_NET_RAW[^]*sudo \S*bless.sh/);
    assert.match(
      (await lab.run([...args, '--state-dir', '/usr/none'], { prefix: asNobody('net_raw'), env })).stderr,
      /not writable/,
    );

    const daemon = lab.lastseen(args, { prefix: asNobody('net_raw'), env });
    await daemon.printed('runs in memory[^]*is ready');
    assert.match(readFileSync(`/proc/${daemon.child.pid}/status`, 'utf8'), /Uid:\s+65534[^]*CapEff:\s+0+2000\n/);
    await outlast(lab, receiver);
  },
);

scenario(
  'the state goes to $STATE_DIRECTORY, else under $XDG_STATE_HOME',
  { needs: ['root', 'setpriv'] },
  async (lab) => {
    mkdirSync(lab.path('own'));
    chownSync(lab.path('own'), 65534, 65534);
    const args = ['-f', lab.write('c.json', { Peers: [CANARY] })];
    for (const env of [{ STATE_DIRECTORY: lab.path('own/s') }, { XDG_STATE_HOME: lab.path('own') }]) {
      await lab.lastseen(args, { prefix: asNobody('net_raw'), env }).printed('is ready');
    }
    assert.equal(lab.sh('stat -c %a own/s/lastseen.db own/lastseen/lastseen.db'), '600\n600\n');
  },
);

onBothEngines('SIGTERM and SIGINT exit 0, even while a receiver hangs', {}, async (lab, engine) => {
  const receiver = await lab.receiver();
  receiver.answer = () => new Promise(() => undefined);
  lab.ping('127.9.9.9');
  for (const [index, signal] of ['SIGTERM', 'SIGINT'].entries()) {
    const daemon = await lab.daemon({ ...QUICK, Webhook: receiver.url, Peers: [CANARY] }, ['--engine', engine]);
    await until('a request', () => receiver.requests.length > index);
    assert.equal(await daemon.stop(signal), 0);
    assert.doesNotMatch(daemon.stdout, /timed out/);
  }
});

scenario('a hanging receiver delays no other, and is tried again after a timeout', {}, async (lab) => {
  const [slow, quick] = [await lab.receiver(), await lab.receiver()];
  slow.answer = () => (slow.requests.length === 1 ? new Promise(() => undefined) : 200);
  await lab.daemon({ ...QUICK, Webhook: [slow.url, quick.url], Peers: [CANARY] });
  await outlast(lab, quick);
  assert.equal(slow.requests.length, 1);
  await expectStates(slow, 'Canary', ['Up', 'Down']);
});

scenario('unknown sources draw one hint, and a closed stdout kills nothing', {}, async (lab) => {
  const receiver = await lab.receiver();
  const daemon = await lab.daemon({ ...QUICK, Webhook: `${receiver.url}/s3cret`, Peers: [CANARY] });
  lab.ping('127.5.5.5');
  await outlast(lab, receiver);
  await daemon.printed('is Down');
  const lines = daemon.stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .flatMap(({ msg, gap }) => (gap ? [] : msg));
  assert.deepEqual(
    lines
      .slice(1)
      .map((line) => line.replace(/^\d+ pings? |\. If.*/g, ''))
      .sort(),
    ['Peer Canary is Down.', 'Peer Canary is Up.', 'matched no peer, most recently from 127.5.5.5'],
  );
  daemon.child.stdout.destroy();
  await outlast(lab, receiver);
  assert.equal(await daemon.stop(), 0);
});

onBothEngines('a host without IPv6 runs on IPv4', { needs: ['cc'] }, async (lab, engine) => {
  lab.write(
    'deny.c',
    `#include <linux/filter.h>\n#include <linux/seccomp.h>\n#include <sys/prctl.h>\n#include <sys/syscall.h>\n#include <unistd.h>
    int main(int count, char **args) {
      struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0), BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_socket, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 16), BPF_JUMP(BPF_JMP | BPF_JEQ, 10 /* AF_INET6 */, 0, 1),
        BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | 97 /* EAFNOSUPPORT */), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)};
      return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){6, rules}) || execv(args[1], args + 1);
    }`,
  );
  lab.sh('cc -o deny deny.c');
  const receiver = await lab.receiver();
  const daemon = await lab.daemon({ ...QUICK, Webhook: receiver.url, Peers: [CANARY] }, ['--engine', engine], {
    prefix: ['./deny'],
  });
  assert.match(daemon.stdout, /listening on IPv4,/);
  await outlast(lab, receiver);
});

scenario('test-webhook reports each answer, with URL credentials, HTTPS_PROXY and NO_PROXY', {}, async (lab) => {
  const [direct, proxy] = [await lab.receiver({ host: '127.0.0.2' }), await lab.receiver()];
  const tunnel = once(proxy.server, 'connect').then(
    ([request, socket]) => socket.end('HTTP/1.1 502 No\r\n\r\n') && request.url,
  );
  const Webhook = [direct.url.replace('//', '//me:p%40ss@'), 'http://127.0.0.3:1/via', 'https://127.0.0.4:1/s3cret'];
  const env = {
    http_proxy: proxy.url,
    HTTPS_PROXY: proxy.url,
    https_proxy: undefined,
    NO_PROXY: '127.0.0.2',
    no_proxy: undefined,
  };
  const { code, stdout } = await lab
    .spawn([process.execPath, MAIN, 'test-webhook', '-f', lab.write('c.json', { Webhook, Peers: [CANARY] })], { env })
    .finish();
  assert.match(
    stdout,
    /^webhook 1 \(json\): accepted \(HTTP 200\)\nwebhook 2 \(json\): accepted \(HTTP 200\)\nwebhook 3 \(json\): NOT accepted/,
  );
  assert.deepEqual(
    [code, await tunnel, proxy.requests.map(({ path }) => path)],
    [1, '127.0.0.4:1', ['http://127.0.0.3:1/via']],
  );
  assert.equal(direct.requests[0].headers.authorization, `Basic ${btoa('me:p@ss')}`);
  assert.ok(direct.events[0].test && direct.events[0].text.startsWith('[TEST]'));
});
