export type { PingOptions, ProbeOptions } from './library/options.js';
export { Pinger, type FailureEvent, type ReplyEvent } from './library/pinger.js';
export type { PingError, PingResult } from './library/result.js';
export { ping, sweep } from './library/sweep.js';
