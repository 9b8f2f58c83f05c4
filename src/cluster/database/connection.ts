import { existsSync, readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { homedir, userInfo } from 'node:os';
import type { ConnectionOptions } from 'node:tls';
import type * as pgTypes from 'pg';
import { codeOf, Failure, messageOf } from '../../common/errors.js';
import { require } from '../../common/require.js';
import { parseDatabaseUrl, type Keywords } from '../../config/database-url.js';

const { Client } = require('pg') as typeof pgTypes;

const CONNECT_TIMEOUT = 5000;
/** A large answer may take long, so this limits only a pause in it. */
const LONGEST_PAUSE = 4000;

/** pg's words. They are not the cause once a try in the clear has failed too. */
const NO_ENCRYPTION = 'The server does not support SSL connections';

/** A statement that has been given up here would otherwise wait for its lock for ever, and keep a connection. */
const GREETING = `SELECT current_setting('transaction_read_only') AS "readOnly", set_config('lock_timeout', '10s', false)`;

/** The ways to try, in order. */
function encryptionsFor({ sslmode = 'prefer', sslrootcert, sslcert, sslkey }: Keywords): (ConnectionOptions | false)[] {
  const read = (path: string | undefined, name: string): Buffer | undefined => {
    const usual = `${homedir()}/.postgresql/${name}`;
    return path !== undefined || existsSync(usual) ? readFileSync(path ?? usual) : undefined;
  };
  if (sslmode === 'disable') return [false];
  const ca = sslrootcert === 'system' ? undefined : read(sslrootcert, 'root.crt');
  const checksName = sslmode === 'verify-full' || sslrootcert === 'system';
  const tls: ConnectionOptions = {
    ...{ ca, cert: read(sslcert, 'postgresql.crt'), key: read(sslkey, 'postgresql.key') },
    rejectUnauthorized: checksName || sslmode === 'verify-ca' || (ca !== undefined && sslmode !== 'no-verify'),
    ...(!checksName && { checkServerIdentity: () => undefined }),
  };
  if (checksName) return [tls];
  return sslmode === 'allow' ? [false, tls] : sslmode === 'prefer' ? [tls, false] : [tls];
}

/** The server's own messages hold no password. Others may quote the URL. */
function describe(error: unknown): string {
  const isSafe = error instanceof Failure || codeOf(error) === undefined || 'severity' in (error as object);
  return (isSafe ? messageOf(error) : codeOf(error)) ?? '';
}

/** pg binds the channel where it can, but does not insist. The password must not leave in any other way. */
function insistOnChannelBinding(client: pgTypes.Client): void {
  const { connection } = client;
  const refusal = new Failure('channel_binding is "require", and the server does not offer it');
  const refuse = (): void => void connection.stream.destroy(refusal);
  let isBound = false;
  connection.on('authenticationCleartextPassword', refuse).on('authenticationMD5Password', refuse);
  connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
    if (!mechanisms.includes('SCRAM-SHA-256-PLUS')) refuse();
  });
  connection.on('authenticationSASLFinal', () => (isBound = true));
  connection.on('authenticationOk', () => isBound || refuse());
}

/** A connection to the first of the URL's hosts that takes writes. It starts afresh after any failure. */
export class Connection {
  readonly #keywords: Keywords;
  readonly #hosts: { readonly host: string; readonly port: number }[];
  #client: pgTypes.Client | undefined;

  constructor(url: string) {
    const { hosts, keywords } = parseDatabaseUrl(url, process.env);
    this.#hosts = hosts;
    this.#keywords = keywords;
  }

  get isOpen(): boolean {
    return this.#client !== undefined;
  }

  async query<Row extends pgTypes.QueryResultRow>(sql: string, values?: unknown[]): Promise<Row[]> {
    try {
      const client = this.#client ?? (await this.#open());
      const socket = client.connection.stream as Socket;
      socket.setTimeout(LONGEST_PAUSE);
      const { rows } = await client.query<Row>(sql, values);
      socket.setTimeout(0);
      return rows;
    } catch (error) {
      this.close();
      throw new Failure(describe(error));
    }
  }

  close(): void {
    this.#client?.connection.stream.destroy();
    this.#client = undefined;
  }

  /** A host that fails goes to the back, so that the next attempt begins with the last that worked. */
  async #open(): Promise<pgTypes.Client> {
    const causes = new Set<string>();
    for (const server of [...this.#hosts]) {
      for (const ssl of server.host.startsWith('/') ? [false as const] : encryptionsFor(this.#keywords)) {
        try {
          return await this.#connect(server, ssl);
        } catch (error) {
          this.close();
          if (ssl === false) causes.delete(NO_ENCRYPTION);
          causes.add(describe(error));
          // Without an answer, the other way would get none either.
          if (/timeout|^E[A-Z_]+$/.test(describe(error))) break;
        }
      }
      this.#hosts.push(...this.#hosts.splice(0, 1));
    }
    throw new Failure([...causes].join('; '));
  }

  async #connect(server: { host: string; port: number }, ssl: ConnectionOptions | false): Promise<pgTypes.Client> {
    const { user = userInfo().username, password, dbname, options, application_name = 'lastseen' } = this.#keywords;
    const connectionTimeoutMillis = Number(this.#keywords.connect_timeout) * 1000 || CONNECT_TIMEOUT;
    const settings = { user, password, database: dbname, options, application_name, ssl, connectionTimeoutMillis };
    const enableChannelBinding = (this.#keywords.channel_binding ?? 'disable') !== 'disable';
    const client = (this.#client = new Client({ ...server, ...settings, enableChannelBinding }));
    if (this.#keywords.channel_binding === 'require') insistOnChannelBinding(client);
    // The query under way fails too, and is handled.
    await client.on('error', () => undefined).connect();
    const socket = client.connection.stream as Socket;
    socket.setTimeout(LONGEST_PAUSE).on('timeout', () => socket.destroy(new Failure('timeout: it does not answer')));
    const { rows } = await client.query<{ readOnly: string }>(GREETING);
    if (rows[0]?.readOnly === 'on') throw new Failure('it is read-only');
    return client;
  }
}
