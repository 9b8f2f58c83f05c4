import { createSocket } from 'node:dgram';
import { formatAddress } from '../common/address.js';
import { codeOf } from '../common/errors.js';
import { miss, missForCode, type Probe } from './attempt.js';
import { payloadOf } from './payload.js';
import { timed } from './timed.js';

const SILENCE = miss('timeout', 'no answer: the port is filtered, or its service ignores this payload');
const CLOSED = miss('closed-port', 'the port is closed');

export const probeUdp: Probe = ({ settings }, address, signal) =>
  timed(settings.timeout, SILENCE, signal, (finish) => {
    const fail = (error: unknown): void =>
      finish(codeOf(error) === 'ECONNREFUSED' ? CLOSED : missForCode(codeOf(error)));
    const socket = createSocket(address.family === 4 ? 'udp4' : 'udp6').on('error', fail);
    const send = (error?: Error): void => {
      if (error) return fail(error);
      if (settings.ttl !== undefined) socket.setTTL(settings.ttl);
      const began = performance.now();
      socket.on('message', ({ length }) => finish({ ok: true, rtt: performance.now() - began, bytes: length }));
      socket.send(payloadOf(settings, 0), (sendError) => sendError && fail(sendError));
    };
    // Connected, the socket hears only that address, and hears of its ICMP errors.
    socket.bind({ address: settings.source && formatAddress(settings.source) }, () =>
      socket.connect(settings.port, formatAddress(address), send),
    );
    return () => socket.close();
  });
