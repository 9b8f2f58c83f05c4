import { connect } from 'node:net';
import { formatAddress } from '../common/address.js';
import { codeOf } from '../common/errors.js';
import { missForCode, TIMED_OUT, type Probe } from './attempt.js';
import { timed } from './timed.js';

export const probeTcp: Probe = ({ settings: { port, timeout, source } }, address, signal) =>
  timed(timeout, TIMED_OUT, signal, (finish) => {
    const began = performance.now();
    const socket = connect({ host: formatAddress(address), port, localAddress: source && formatAddress(source) })
      .on('connect', () => finish({ ok: true, rtt: performance.now() - began, bytes: 0 }))
      .on('error', (error) => finish(missForCode(codeOf(error))));
    return () => socket.destroy();
  });
