import assert from 'node:assert/strict';
import { CANARY, outlast } from '../support/expect.js';
import { onBothEngines, QUICK, scenario } from '../support/lab.js';
import { icmp, inject, ipv4, ipv6 } from '../support/packets.js';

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
