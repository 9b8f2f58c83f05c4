import assert from 'node:assert/strict';
import { formatWords, parseAddress } from '../../src/common/address.js';
import { holdBreath } from '../../src/common/lists.js';
import { PeerIndex } from '../../src/heartbeat/peer-index.js';
import { buildFilter } from '../../src/heartbeat/shedding/filter.js';
import { Senders } from '../../src/heartbeat/shedding/senders.js';
import { ECHO_REQUEST } from '../../src/icmp/codec.js';
import { loadEngine } from '../../src/icmp/engines.js';
import { diceFor } from '../simulation/dice.js';
import { load } from '../support/config.js';
import { CANARY, expectStates, outlast, problemOf } from '../support/expect.js';
import { onBothEngines, QUICK, until } from '../support/lab.js';
import { answerPings } from '../support/network.js';
import { icmp, inject, ipv4, ipv6 } from '../support/packets.js';

/** So sparse that no sample is kept. */
const NONE_IN = 2 ** 30;

function randomCase(dice, family) {
  const { between, pick, chance } = dice;
  const address = () =>
    family === 4 ? `127.1.${between(0, 3)}.${between(1, 15)}` : `fd00::${between(1, 255).toString(16)}`;
  const tokens = Array.from({ length: pick([0, 0, 3, 40]) }, () =>
    Buffer.from(Array.from({ length: 16 }, () => between(0, 255))),
  );
  const width = family === 4 ? 32 : 128;
  const networks = Array.from({ length: between(1, 12) }, () => `${address()}/${width - pick([0, 0, 0, 2, 3, 4])}`);
  const Peers = [
    ...networks.map((Network) => ({ Network })),
    ...tokens.map((token) => ({ Token: token.toString('hex'), Network: chance(0.2) ? pick(networks) : undefined })),
  ].map((peer, index) => ({ Name: `p${index}`, ...peer }));

  const pings = Array.from({ length: 150 }, (_, serial) => {
    const data = Buffer.alloc(4 + pick([0, 15, 16, 24, 31, 32, 56]), 7);
    if (tokens.length > 0 && chance(0.4)) pick(tokens).copy(data, Math.min(data.length, 4 + pick([0, 8, 16])));
    data.writeUInt32BE(serial);
    const [message, source] = [icmp(ECHO_REQUEST[family], 0, data), address()];
    return family === 4
      ? ipv4(source, '127.0.0.1', message, chance(0.05) ? [1, 1, 1, 0] : [])
      : ipv6(parseAddress(source).d, message);
  });
  return { config: load({ Peers }).config, pings };
}

onBothEngines(
  "the kernel's filter sheds the noisy peer and strangers, and never another peer's ping",
  {},
  async (lab, engine) => {
    let onPacket;
    const totals = { noisy: 0, strangers: 0, shedNoisy: 0, shedStrangers: 0 };
    for (const family of [4, 6]) {
      const socket = loadEngine(engine).open({
        family,
        types: [ECHO_REQUEST[family]],
        onPacket: (packet) => onPacket(packet),
      });
      lab.cleanups.push(() => socket.close());
      for (let seed = 0; seed < 60; seed++) {
        const dice = diceFor(seed, family);
        const { config, pings } = randomCase(dice, family);
        const [index, senders] = [new PeerIndex(config, holdBreath), new Senders(config, holdBreath)];
        const hear = (program) => {
          const heard = new Map();
          onPacket = (packet) =>
            heard.set(packet.view.getUint32(packet.start + 4), {
              peer: index.findPing(packet),
              source: { ...packet.source },
            });
          assert.equal(socket.setFilter(program), true);
          // Loopback hands a packet over before its send returns.
          for (const ping of pings) {
            inject([ping]);
            socket.drain();
          }
          return heard;
        };
        const all = hear(buildFilter(family, senders, { noisy: [], strangersOneIn: 1, recentStrangers: [] }, 768));
        assert.equal(all.size, pings.length);
        const loud = dice.pick([...all.values()].filter(({ peer }) => peer >= 0));
        const noisy = loud
          ? [{ signature: senders.signatureOf(loud.peer, family, loud.source, 0), oneIn: NONE_IN }]
          : [];
        const kept = hear(
          buildFilter(
            family,
            senders,
            { noisy, strangersOneIn: NONE_IN, recentStrangers: [] },
            dice.pick([2, 768, 768]),
          ),
        );
        for (const [serial, { peer, source }] of all) {
          const isShed = !kept.has(serial);
          if (peer < 0)
            [totals.strangers, totals.shedStrangers] = [totals.strangers + 1, totals.shedStrangers + isShed];
          else if (peer === loud.peer) [totals.noisy, totals.shedNoisy] = [totals.noisy + 1, totals.shedNoisy + isShed];
          else assert.ok(!isShed, `seed ${seed}: a ping of p${peer} from ${formatWords(family, source)} was shed`);
        }
      }
      assert.equal(socket.drops(), 0);
    }
    assert.ok(
      totals.shedStrangers > 0.7 * totals.strangers && totals.shedNoisy > 0.9 * totals.noisy,
      JSON.stringify(totals),
    );
  },
);

/** Overflows the daemon's buffer again and again, however fast this machine is. */
function flood(lab, { child }, packets) {
  const timer = setInterval(() => {
    child.kill('SIGSTOP');
    inject(packets, Math.ceil(700 / packets.length));
    child.kill('SIGCONT');
  }, 200);
  lab.cleanups.push(() => clearInterval(timer));
  return () => clearInterval(timer);
}

const BIG = icmp(8, 0, Buffer.alloc(60_000));

onBothEngines('under a flood a peer that dies is reported, and no live one is', {}, async (lab, engine) => {
  const receiver = await lab.receiver();
  const token = '0123456789abcdef'.repeat(2);
  const inner = { Name: 'Inner', Network: '127.1.0.99' };
  const Peers = [CANARY, inner, { Name: 'Noisy', Network: '127.1.0.0/24' }, { Name: 'Van', Token: token }];
  const config = { ...QUICK, PeerTimeout: '3s', Webhook: receiver.url, Peers };
  answerPings(lab, false);
  const daemon = await lab.daemon(config, ['--engine', engine]);
  // The van is behind the noisy peer's address.
  const pings = [lab.ping('127.1.0.1'), lab.ping('127.1.0.1', { args: ['-p', token] })];
  await until('both Ups', () => receiver.events.length === 2);
  const sources = Array.from({ length: 20 }, (_, n) => `127.${[1, 1, 5, 6][n % 4]}.0.${n + 1}`);
  const stop = flood(
    lab,
    daemon,
    sources.map((source) => ipv4(source, '127.0.0.1', BIG)),
  );
  await until('both to be shed', async () =>
    /Noisy.*sources that match no peer, such as 127\.[56]/.test((await problemOf(lab, 'flood')).cause),
  );
  await outlast(lab, receiver, { name: 'Inner', source: inner.Network });

  await lab.reload(daemon, { ...config, Peers: [...Peers, { Name: 'New', Network: '127.7.0.1' }] });
  await outlast(lab, receiver, { name: 'New', source: '127.7.0.1' });
  stop();
  await outlast(lab, receiver);
  assert.deepEqual([receiver.states('Noisy'), receiver.states('Van')], [['Up'], ['Up']]);
  await pings[0].stop();
  await expectStates(receiver, 'Noisy', ['Up', 'Down']);
});

onBothEngines(
  'a flood that cannot be told from a peer marks nobody Down, and is said once',
  {},
  async (lab, engine) => {
    const [receiver, watcher] = [await lab.receiver(), await lab.receiver()];
    answerPings(lab, false);
    const DeadMansSwitch = { Url: watcher.url, Interval: '100ms' };
    const daemon = await lab.daemon({ ...QUICK, Webhook: receiver.url, DeadMansSwitch, Peers: [CANARY] }, [
      '--engine',
      engine,
    ]);
    const ping = lab.ping('127.9.9.9');
    await expectStates(receiver, 'Canary', ['Up']);
    // With the peer's address, and a code that no heartbeat has.
    const stop = flood(lab, daemon, [ipv4('127.9.9.9', '127.0.0.1', icmp(8, 1, Buffer.alloc(60_000)))]);
    await daemon.printed('kernel dropped packets');
    // Its pings might all be among the dropped ones.
    await ping.stop();
    const calls = watcher.requests.length;
    await expectStates(receiver, 'lastseen', ['Cannot Judge']);
    assert.ok(watcher.requests.length <= calls + 1);
    lab.ping('127.9.9.9');
    stop();
    await expectStates(receiver, 'lastseen', ['Cannot Judge', 'Listening']);
    assert.deepEqual(receiver.states('Canary'), ['Up']);
  },
);
