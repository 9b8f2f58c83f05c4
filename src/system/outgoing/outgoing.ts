import { isLoopbackHost } from '../../common/address.js';
import { serverOf } from '../../common/server-url.js';
import { addressesFor, type Lookup } from './addresses.js';
import { describeFailure } from './causes.js';
import { loadHttp } from './http.js';
import { askOver, type Line } from './line.js';
import { openLine } from './open-line.js';
import { noAnswer, type Answer, type Request, type Send } from './request.js';
import {
  asSecondChoice,
  combine,
  isAccepted,
  isEncrypted,
  needsOtherWay,
  routesFor,
  withoutProxysPage,
  type Route,
} from './routes.js';
import { isSloppyAnswer } from './sloppy.js';

/** `route` is undefined if none connected. */
interface Try {
  readonly route: Route | undefined;
  readonly answer: Answer;
}

function keyOf(request: Request): string {
  return [serverOf(request.url), request.ca, request.verifyTls].join();
}

function isWorthKeeping({ url }: Request, { route }: Line, { status, headers }: Answer): boolean {
  // In plain HTTP the answer may be a block page, which would go on taking what curl's way could deliver.
  if (route.isFallback && !isEncrypted(url)) return false;
  // A small device, which may lose a request on a kept connection, has no clock either.
  return isAccepted(status) && headers.date !== undefined;
}

/** The signal is aborted when the request's time is up, or when its caller gives up. */
function startDeadline(request: Request, isConnected: () => boolean): { signal: AbortSignal; timer: NodeJS.Timeout } {
  const deadline = new AbortController();
  const giveUp = (): void => deadline.abort();
  request.signal?.addEventListener('abort', giveUp);
  if (request.connectTimeout) setTimeout(() => isConnected() || giveUp(), request.connectTimeout).unref();
  return { signal: deadline.signal, timer: setTimeout(giveUp, request.timeout) };
}

/** Google Apps Script runs the script, and then redirects to its output. */
function isAppsScriptsReceipt({ status, headers }: Answer): boolean {
  return status === 302 && String(headers.location).startsWith('https://script.googleusercontent.com/');
}

function asReceivedBy({ way, isFallback }: Route, { url }: Request, answer: Answer): Answer {
  const status = isAppsScriptsReceipt(answer) ? 200 : answer.status;
  return withoutProxysPage(url, { ...answer, status, isProxied: way !== 'direct', isFallback });
}

async function mail(request: Request, signal: AbortSignal, open: () => Promise<Line>): Promise<Answer> {
  const { sendMail } = await import('./smtp.js');
  return sendMail(request, signal, async () => {
    const { socket, route } = await open();
    const { remoteAddress = '', localAddress } = socket;
    return {
      socket,
      isLocal: route.way === 'direct' && (isLoopbackHost(remoteAddress) || remoteAddress === localAddress),
    };
  });
}

/** Sends every request and mail, wherever curl on this machine could. The libraries are loaded on first use. */
export class Outgoing {
  readonly #lookup: Lookup;
  /** undici closes one that has been idle for too long. */
  readonly #idle = new Map<string, Line>();
  /** The servers whose answers undici refuses before their status has come. */
  readonly #sloppy = new Set<string>();

  constructor(lookup: Lookup) {
    this.#lookup = lookup;
  }

  readonly send: Send = async (request) => {
    const routes = routesFor(request, process.env);
    const { route, answer } = await this.#try(request, routes);
    // A HEAD only asks whether the server is there, which any answer shows.
    if (!route || request.method === 'HEAD' || request.signal?.aborted) return answer;
    const untried = routes.filter(({ isFallback }) => isFallback !== route.isFallback).map(asSecondChoice);
    if (untried.length === 0 || !needsOtherWay(request.url, answer)) return answer;
    const other = (await this.#try(request, untried)).answer;
    return route.isFallback ? combine(request.url, other, answer) : combine(request.url, answer, other);
  };

  /** Loading undici takes a twentieth of a second, which a busy socket cannot spare later. */
  preload(): void {
    loadHttp();
  }

  close(): void {
    for (const { socket } of this.#idle.values()) socket.destroy();
  }

  /** One request, by the first of the routes to connect. */
  async #try(request: Request, routes: readonly Route[]): Promise<Try> {
    const idle = this.#takeIdle(request, routes);
    let line = idle;
    const { signal, timer } = startDeadline(request, () => line !== undefined);
    const open = async (): Promise<Line> => {
      line = await openLine(request, routes, addressesFor(request, this.#lookup), signal);
      // The wait for the other route is not held against the receiver.
      if (line.route.isFallback) timer.refresh();
      return line;
    };
    const asked = request.url.startsWith('smtp') ? mail(request, signal, open) : this.#ask(request, signal, idle, open);
    const answer = await asked.catch((error: unknown) => ({
      ...noAnswer(describeFailure(error, signal)),
      wasConnected: line !== idle,
    }));
    clearTimeout(timer);
    return { route: line?.route, answer: line ? asReceivedBy(line.route, request, answer) : answer };
  }

  async #ask(
    request: Request,
    signal: AbortSignal,
    idle: Line | undefined,
    open: () => Promise<Line>,
  ): Promise<Answer> {
    try {
      return await this.#askOver(idle ?? (await open()), request, signal);
    } catch (error) {
      const isSloppy = isSloppyAnswer(error);
      if (isSloppy) this.#sloppy.add(serverOf(request.url));
      // A server may close a connection just as it is used again.
      if (signal.aborted || !(isSloppy || idle)) throw error;
      return this.#askOver(await open(), request, signal);
    }
  }

  async #askOver(line: Line, request: Request, signal: AbortSignal): Promise<Answer> {
    const server = serverOf(request.url);
    let answer: Answer | undefined;
    // After a plain close the kernel goes on sending, and the request could arrive behind later ones.
    const reset = (): void => void (line.tcp.destroyed || line.tcp.resetAndDestroy());
    signal.addEventListener('abort', reset);
    try {
      return (answer = await askOver(line, request, this.#sloppy.has(server), signal));
    } finally {
      signal.removeEventListener('abort', reset);
      if (answer && isWorthKeeping(request, line, answer)) this.#keep(request, line);
      else line.socket.destroy();
    }
  }

  #takeIdle(request: Request, routes: readonly Route[]): Line | undefined {
    const key = keyOf(request);
    const line = this.#idle.get(key);
    if (!routes.some(({ isFallback }) => isFallback === line?.route.isFallback)) return undefined;
    this.#idle.delete(key);
    return line?.socket.writable ? line : undefined;
  }

  #keep(request: Request, line: Line): void {
    const key = keyOf(request);
    this.#idle.get(key)?.socket.destroy();
    this.#idle.set(key, line);
  }
}
