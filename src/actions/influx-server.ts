import { SECOND } from '../common/duration.js';
import { append } from '../common/lists.js';
import { reasonIn } from '../common/reasons.js';
import { onServer } from '../common/server-url.js';
import { singleLine, truncate } from '../common/text.js';
import type { InfluxAction } from '../config/model.js';
import type { Log } from '../system/log.js';
import { noAnswer, type Answer, type Send } from '../system/outgoing/request.js';
import { isAccepted } from '../system/outgoing/routes.js';

/** Enough to find one bad line among 5000 of a few shapes, and few enough to repeat each second. */
const MOST_REQUESTS_TO_SEARCH = 30;
const MOST_SHAPES = 10;
const MOST_REMEMBERED = 100;
const FIRST_GUESS = 3 * SECOND;

/** The search for the bad lines of one batch. */
interface Search {
  requestsLeft: number;
  /** The keys of the lines that have been tried alone since the requests ran out. */
  readonly sampled: Set<string>;
}

function secretsIn(query = ''): (string | null)[] {
  const parameters = new URLSearchParams(query);
  return [parameters.get('p'), parameters.get('token')];
}

/** InfluxDB 1 takes its login in the query. */
function splitLogin(endpoint: string): { bare: string; login: string[] } {
  const [path = '', query = ''] = endpoint.split(/\?(.*)/);
  const parameters = query.split('&');
  const login = parameters.filter((it) => /^(u|p|token)=/.test(it));
  return { bare: `${path}?${parameters.filter((it) => !login.includes(it)).join('&')}`, login };
}

function halvesOf(lines: readonly string[]): [readonly string[], readonly string[]] {
  const middle = Math.ceil(lines.length / 2);
  return [lines.slice(0, middle), lines.slice(middle)];
}

function shapeOf(line: string): string {
  return line.replace(/=("(\\.|[^"\\])*"|(\\.|[^, ])*)|\d+/g, '');
}

/** The measurement may be each monitor's name. */
function keysOf(line: string): string {
  return shapeOf(line).replace(/^(\\.|[^, ])*/, '');
}

/** A mistyped action spoils all its lines, so those that differ only in their values stay together. Otherwise, halves. */
function partsOf(lines: readonly string[]): (readonly string[])[] {
  for (const signOf of [shapeOf, keysOf]) {
    const parts = new Map<string, string[]>();
    for (const line of lines) append(parts, signOf(line), line);
    if (parts.size > 1 && parts.size <= MOST_SHAPES) return [...parts.values()];
  }
  return halvesOf(lines);
}

/** A web server's error page, a port that wants TLS, and a wrong Endpoint. */
const ABOUT_NO_LINE =
  /^\s*<|HTTP request to an HTTPS server|database is required|provide either orgID or org|missing required parameter|invalid (consistency|precision)/;

function isRejection({ status, body }: Answer): boolean {
  return (status === 400 || status === 422) && !ABOUT_NO_LINE.test(body);
}

/** The scheme's own port may have any web server on it, whose 200 or 400 must cost no line. */
function isFromInflux({ status, headers }: Answer): boolean {
  return status === 204 || Object.keys(headers).some((name) => name.startsWith('x-influxdb'));
}

function isWebPage(answer: Answer): boolean {
  return answer.status < 300 && !isFromInflux(answer) && /html/i.test(String(answer.headers['content-type']));
}

/** InfluxDB has taken the lines, or read them. Its 401 or 404 may only mean that the way is through a reverse proxy. */
function isRightPort(answer: Answer): boolean {
  return isFromInflux(answer) && (answer.status < 300 || isRejection(answer));
}

/** Writes lines to one endpoint, and says what goes wrong, once. */
export class InfluxServer {
  #path: string;
  #action: InfluxAction;
  readonly #send: Send;
  readonly #log: Log;
  /** Once InfluxDB has read lines at one, only that. */
  #origins: readonly string[];
  #hasTried = false;
  readonly #rejections = new Set<string>();
  /** Those that have been logged since the last write that worked. */
  readonly #troubles = new Set<string>();

  constructor(path: string, action: InfluxAction, send: Send, log: Log) {
    this.#path = path;
    this.#action = action;
    this.#send = send;
    this.#log = log;
    this.#origins = action.otherOrigin ? [action.origin, action.otherOrigin] : [action.origin];
  }

  get isTroubled(): boolean {
    return this.#troubles.size > 0;
  }

  /** After a reload, goes on with the login that these have for the endpoint. */
  follow(actions: readonly InfluxAction[]): void {
    const { origin, endpoint, authorization } = this.#action;
    const alike = actions.filter(
      (action) => action.origin === origin && splitLogin(action.endpoint).bare === splitLogin(endpoint).bare,
    );
    const [successor] = alike;
    if (!successor || alike.some((it) => it.endpoint === endpoint && it.authorization === authorization)) return;
    this.#action = successor;
    this.#path = [splitLogin(this.#path).bare, ...splitLogin(successor.endpoint).login].join('&');
  }

  /** Says whether the lines are dealt with, for better or worse. */
  readonly write = async (lines: readonly string[]): Promise<boolean> => {
    const answer = await this.#post(lines);
    if (answer.status === 413 && lines.length > 1) return this.#writeInHalves(lines);
    const failure = await this.#dealWith(lines, answer, { requestsLeft: MOST_REQUESTS_TO_SEARCH, sampled: new Set() });
    if (failure)
      return this.complain(
        `failed (${failure.status === 0 ? failure.body : this.#describe(failure)}). Its lines are kept`,
      );
    this.#troubles.clear();
    return true;
  };

  complain(trouble: string): false {
    if (this.#troubles.has(trouble)) return false;
    if (this.#troubles.size >= MOST_REMEMBERED) this.#troubles.clear();
    this.#troubles.add(trouble);
    this.warn(trouble);
    return false;
  }

  async #writeInHalves(lines: readonly string[]): Promise<boolean> {
    const [first, second] = halvesOf(lines);
    return (await this.write(first)) && this.write(second);
  }

  /**
   * InfluxDB 2 drops a whole batch for one bad line, so it goes again in parts. Writing a point twice changes nothing.
   * Returns the failure that leaves lines to be sent again, if any.
   */
  async #dealWith(lines: readonly string[], answer: Answer, search: Search): Promise<Answer | undefined> {
    if (!isRejection(answer)) return isAccepted(answer.status) ? undefined : answer;
    const [first, second] = lines;
    // Some versions refuse an empty write, which shows as well that they are back.
    if (first === undefined) return undefined;
    if (second === undefined) return void this.#reportRejected(first, answer);
    if (search.requestsLeft <= 0) return void (await this.#nameIfRejected(first, search));
    // Every part has its turn before any is searched.
    const answers = new Map<readonly string[], Answer>();
    for (const part of partsOf(lines)) if (search.requestsLeft-- > 0) answers.set(part, await this.#post(part));
    for (const [part, partAnswer] of answers) {
      const failure = await this.#dealWith(part, partAnswer, search);
      if (failure) return failure;
    }
    return undefined;
  }

  /** The lines that the search has no request left for are dropped, but each mistyped action is still named. */
  async #nameIfRejected(line: string, { sampled }: Search): Promise<void> {
    if (sampled.has(keysOf(line)) || sampled.size >= MOST_SHAPES) return;
    sampled.add(keysOf(line));
    const answer = await this.#post([line]);
    if (isRejection(answer)) this.#reportRejected(line, answer);
  }

  #reportRejected(line: string, answer: Answer): void {
    const reason = this.#describe(answer).replace(line, '…');
    // The next line with the same fault has other values.
    const kind = reason.replace(/[\d.-]+/g, '') + keysOf(line);
    if (this.#rejections.has(kind) || this.#rejections.size >= MOST_REMEMBERED) return;
    this.#rejections.add(kind);
    this.warn(`drops a line that the server rejects (${reason}). Check Linedata. The line is: ${truncate(line, 500)}`);
  }

  #describe({ status, body, isProxied }: Answer): string {
    const secrets = [...secretsIn(this.#path.replace(/^[^?]*/, '')), this.#action.authorization?.split(' ').at(-1)];
    const reason = secrets.reduce<string>(
      (text, secret) => (secret ? text.replaceAll(secret, '…') : text),
      reasonIn(body),
    );
    const isPage = reason === '' || reason.startsWith('<');
    const code = `HTTP ${status}${isProxied ? ', through a proxy' : ''}`;
    return isPage ? code : `${code}: ${truncate(singleLine(reason), 1000)}`;
  }

  async #post(lines: readonly string[]): Promise<Answer> {
    const [first = '', second] = this.#origins;
    if (second === undefined) return this.#postTo(first, lines, this.#action.timeout);
    return this.#postToEither(first, second, lines);
  }

  /** A `Host` with a scheme and no port may mean 8086 or the scheme's own. The first at which InfluxDB reads lines is kept. */
  async #postToEither(first: string, second: string, lines: readonly string[]): Promise<Answer> {
    const { timeout } = this.#action;
    // A firewall may drop what goes to the wrong port.
    const patience = this.#hasTried ? timeout : Math.min(timeout, FIRST_GUESS);
    this.#hasTried = true;
    const answer = await this.#postTo(first, lines, patience);
    if (isRightPort(answer)) this.#origins = [first];
    if (isRightPort(answer) || isAccepted(answer.status)) return answer;

    const other = (await this.#findStranger(second)) ?? (await this.#postTo(second, lines, timeout));
    if (isRightPort(other)) {
      this.#origins = [second];
      return other;
    }
    const why = answer.status === 0 ? answer.body : this.#describe(answer);
    return other.status === 0 ? answer : noAnswer(`${why}; and at ${second}, ${this.#describe(other)}`);
  }

  async #postTo(origin: string, lines: readonly string[], timeout: number): Promise<Answer> {
    const { authorization } = this.#action;
    const headers = { 'content-type': 'text/plain; charset=utf-8', ...(authorization && { authorization }) };
    const url = onServer(origin, this.#path);
    const answer = await this.#send({ method: 'POST', url, headers, body: lines.join('\n'), timeout });
    return isWebPage(answer) ? noAnswer('a web page answers, and not InfluxDB: check Host, Port and Endpoint') : answer;
  }

  /** Asks without the login, which another server on that port must not get. Returns the answer if it is such a server's. */
  async #findStranger(origin: string): Promise<Answer | undefined> {
    const { bare, login } = splitLogin(this.#path);
    const { timeout, authorization } = this.#action;
    if (!authorization && login.length === 0) return undefined;
    const answer = await this.#send({ method: 'POST', url: onServer(origin, bare), body: '', timeout });
    // A proxy in front of InfluxDB asks for the login, and does not say what it guards.
    return isFromInflux(answer) || answer.status === 401 ? undefined : answer;
  }

  warn(trouble: string): void {
    this.#log.warn(`The influx action for ${this.#origins[0]} ${trouble}.`);
  }
}
