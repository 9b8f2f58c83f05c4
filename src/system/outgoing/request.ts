import { credentialsOf } from '../../common/credentials.js';

/** Whom to believe. Without either, the system's store decides. */
export interface Trust {
  /** PEM certificates, which take the place of the system's. */
  readonly ca?: string | undefined;
  readonly verifyTls?: boolean | undefined;
}

export interface Mail {
  readonly from: string;
  readonly to: string;
  readonly subject: string;
  readonly messageId: string;
  /** The messages that it is one conversation with. */
  readonly references: readonly string[];
  readonly isUrgent: boolean;
}

export interface Request extends Trust {
  /** To a mail server, HEAD only waits for its greeting. */
  readonly method: string;
  /** http, https, smtp or smtps. It may hold a user and password. */
  readonly url: string;
  readonly headers?: Readonly<Record<string, string>> | undefined;
  /** How the user has spelt some of those, which are in lower case there. */
  readonly headerNames?: readonly string[] | undefined;
  readonly body?: string | undefined;
  /** For a mail server, which takes `body` as the text. */
  readonly mail?: Mail | undefined;
  /** What a dry run shows in place of a body that holds a secret. */
  readonly preview?: string | undefined;
  readonly timeout: number;
  /** Ends it early if there is no connection by then. */
  readonly connectTimeout?: number | undefined;
  /** Ends it early, as the timeout would. */
  readonly signal?: AbortSignal | undefined;
}

/** If so, the certificate is checked too, unless `VerifyTls` is false. */
export function mailNeedsTls({ ca, verifyTls, url }: Trust & Pick<Request, 'url'>, isLocal: boolean): boolean {
  const hasPassword = credentialsOf(new URL(url)) !== undefined;
  return ca !== undefined || verifyTls === true || (hasPassword && !isLocal);
}

export interface Answer {
  /** 0 if there was none, and `body` then says why. A mail server's reply gets the HTTP status that means the same. */
  readonly status: number;
  /** Without an answer: whether a new connection to the server was made all the same. */
  readonly wasConnected?: boolean;
  /** Whether the request went through a proxy, whose own answer this may be. */
  readonly isProxied?: boolean;
  /** Whether it took another way than curl would. */
  readonly isFallback?: boolean;
  /** What the same request met by the other way, if it took both. */
  readonly otherAnswer?: Answer;
  /** A mail server's own code. */
  readonly smtpCode?: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body: string;
}

export function noAnswer(why: string): Answer {
  return { status: 0, headers: {}, body: why };
}

/** Never rejects, and never follows a redirect. */
export type Send = (request: Request) => Promise<Answer>;
