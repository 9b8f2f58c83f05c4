import { once } from 'node:events';
import { chmodSync, rmSync } from 'node:fs';
import type * as httpTypes from 'node:http';
import { codeOf, Failure } from '../../common/errors.js';
import type { Problem } from '../../common/problem.js';
import { require } from '../../common/require.js';
import type { StatusSettings } from '../../config/model.js';
import { controlSocketIn } from '../../system/control-socket.js';
import type { Log } from '../../system/log.js';
import type { WebApi } from './routes.js';

// Importing node:http as a module would load all of Node's own fetch and WebSocket with it.
const { createServer } = require('node:http') as typeof httpTypes;

const LIMITS = {
  headersTimeout: 5000,
  requestTimeout: 10_000,
  keepAliveTimeout: 5000,
  connectionsCheckingInterval: 2000,
};
const IDLE_TIMEOUT = 10_000;
const MOST_CONNECTIONS = 2048;
const MOST_PER_CLIENT = 256;

const RETRY_EVERY = 2000;

const PORT_FAULTS: Readonly<Record<string, readonly [cause: string, remedy: string]>> = {
  EADDRINUSE: ['is in use', 'Choose another port, or stop what uses it.'],
  EACCES: ['needs a privilege that lastseen lacks', 'Choose a port above 1023.'],
};

class PortFailure extends Failure {
  readonly problem: Problem;

  constructor({ host, port }: StatusSettings, code = '') {
    const [fault, remedy] = PORT_FAULTS[code] ?? [`cannot be used (${code})`, 'Name an address of this machine.'];
    const what = `Status.Listen, ${host}:${port}, ${fault}`;
    super(`${what}. ${remedy}`);
    const cause = `${what}, so there is no page, and peers that use /beat are not judged.`;
    this.problem = { kind: 'status-port', cause, remedy: `${remedy} lastseen keeps trying.` };
  }
}

function limitClients(server: httpTypes.Server): void {
  const open = new Map<string | undefined, number>();
  server.maxConnections = MOST_CONNECTIONS;
  server.setTimeout(IDLE_TIMEOUT).on('connection', (socket) => {
    const client = socket.remoteAddress;
    const change = (step: number): number => {
      const total = (open.get(client) ?? 0) + step;
      if (total > 0) open.set(client, total);
      else open.delete(client);
      return total;
    };
    socket.on('close', () => change(-1));
    if (change(1) > MOST_PER_CLIENT) socket.destroy();
  });
}

/** The Unix socket for commands, and the status server if there is one. The routes load at the first request. */
export class Servers {
  readonly #api: WebApi;
  readonly #log: Log;
  #control: httpTypes.Server | undefined;
  #status: { readonly server: httpTypes.Server; settings: StatusSettings } | undefined;
  #problem: Problem | undefined;
  /** The latest time in which the status port was wanted, and could not be had. */
  #closed: { readonly since: number; until: number } | undefined;
  #retry: NodeJS.Timeout | undefined;
  #changing: Promise<unknown> = Promise.resolve();

  constructor(api: WebApi, log: Log) {
    this.#log = log;
    this.#api = api;
  }

  get problem(): Problem | undefined {
    return this.#problem;
  }

  closedSpan(now: number): { readonly since: number; readonly until: number } | undefined {
    return this.#closed && { since: this.#closed.since, until: Math.min(now, this.#closed.until) };
  }

  /** The caller holds the directory's lock, so a socket that is there is a dead daemon's. */
  async openControl(directory: string): Promise<void> {
    const path = controlSocketIn(directory);
    rmSync(path, { force: true });
    const server = this.#create(() => undefined, {});
    const umask = process.umask(0o177);
    server.listen(path);
    process.umask(umask);
    await once(server, 'listening');
    chmodSync(path, 0o600);
    this.#control = server;
  }

  /** If the address cannot be had, it throws and leaves the old server running. With no old one, it keeps trying. */
  serveStatus(settings: StatusSettings | undefined): Promise<void> {
    const result = this.#changing.then(() => this.#serveOrRetry(settings));
    this.#changing = result.catch(() => undefined);
    return result;
  }

  close(): void {
    clearTimeout(this.#retry);
    this.#control?.close();
    this.#closeStatus();
  }

  async #serveOrRetry(settings: StatusSettings | undefined): Promise<void> {
    const { timeline } = this.#api.pipeline;
    clearTimeout(this.#retry);
    try {
      await this.#moveStatus(settings);
      if (this.#problem && this.#closed) this.#closed.until = timeline.now();
      if (this.#problem && settings) this.#log.info('The status port is open now.');
      this.#problem = undefined;
    } catch (error) {
      if (this.#status || !(error instanceof PortFailure)) throw error;
      if (!this.#problem) this.#closed = { since: timeline.now(), until: Infinity };
      this.#problem = error.problem;
      this.#retry = setTimeout(() => void this.serveStatus(settings), RETRY_EVERY).unref();
    }
  }

  async #moveStatus(settings: StatusSettings | undefined): Promise<void> {
    const old = this.#status;
    if (old && settings?.host === old.settings.host && settings.port === old.settings.port)
      return void (old.settings = settings);
    const sharesPort = old?.settings.port === settings?.port;
    if (sharesPort) this.#closeStatus();
    try {
      const opened = settings && (await this.#openStatus(settings));
      this.#closeStatus();
      this.#status = opened;
    } catch (error) {
      if (old && sharesPort) this.#status = await this.#openStatus(old.settings);
      throw error;
    }
  }

  #closeStatus(): void {
    this.#status?.server.close().closeAllConnections();
    this.#status = undefined;
  }

  async #openStatus(settings: StatusSettings): Promise<{ server: httpTypes.Server; settings: StatusSettings }> {
    const status = { settings, server: this.#create((): StatusSettings => status.settings, LIMITS) };
    limitClients(status.server);
    try {
      await once(status.server.listen(settings.port, settings.host || undefined), 'listening');
    } catch (error) {
      throw new PortFailure(settings, codeOf(error));
    }
    return status;
  }

  #create(settings: () => StatusSettings | undefined, limits: httpTypes.ServerOptions): httpTypes.Server {
    const server = createServer(limits, (request, response) => {
      import('./handler.js')
        .then(({ handle }) => handle(request, response, this.#api, settings(), this.#log))
        .catch((error: unknown) => {
          this.#log.error(`A request could not be handled (${codeOf(error)}). If lastseen was upgraded, restart it.`);
          response.destroy();
        });
    });
    // A failed accept, for lack of descriptors, must not end the daemon.
    return server.on('error', () => undefined);
  }
}
