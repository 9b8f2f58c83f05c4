import type { Socket } from 'node:net';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import MailComposer from 'nodemailer/lib/mail-composer';
import SMTPConnection from 'nodemailer/lib/smtp-connection';
import { credentialsOf } from '../../common/credentials.js';
import { Failure } from '../../common/errors.js';
import { mailNeedsTls, type Answer, type Mail, type Request } from './request.js';
import { tlsOptions } from './trust.js';
import { endpointOf } from './endpoint.js';

const NO_STARTTLS = 'the mail server offers no encryption, which a password, Ca and VerifyTls need';
/** A STARTTLS that is not needed has this share of the timeout. */
const SHARE_FOR_STARTTLS = 1 / 3;
const POLL = 100;

interface MailSocket {
  readonly socket: Socket;
  /** It leads to this machine. */
  readonly isLocal: boolean;
}

class BrokenStartTls extends Error {}

const STARTTLS_FIRST = 530;

/**
 * After a broken STARTTLS the mail goes again at once, in the clear. That can fail because the first connection has used up
 * the time, or is the only one that the server allows. The retry to such a server leaves STARTTLS out, once.
 */
const skipStartTlsOnce = new Set<string>();

/** A 4xx is worth trying again, also from another node. Of the 5xx, only one to the text itself is this message's fault. */
function toAnswer(reply: string, command?: string): Answer {
  const smtpCode = Number(reply.slice(0, 3));
  const status = smtpCode < 300 ? 200 : smtpCode < 500 ? 503 : command === 'DATA' ? 400 : 403;
  const words = reply.replace(/^[\d. -]+/gm, '');
  return { status, smtpCode, headers: {}, body: words };
}

/** Servers refuse a greeting whose name is not a whole one. As in curl, the URL's path may give it. */
function ownName({ pathname }: URL, { localAddress = '127.0.0.1', localFamily }: Socket): string {
  if (pathname.length > 1) return pathname.slice(1);
  return hostname().includes('.') ? hostname() : `[${localFamily === 'IPv6' ? 'IPv6:' : ''}${localAddress}]`;
}

function compose({ isUrgent, references, ...mail }: Mail, text: string): ReturnType<MailComposer['compile']> {
  return new MailComposer({
    ...mail,
    text,
    inReplyTo: references.at(-1),
    references: [...references],
    // The first keeps out-of-office replies away.
    headers: { 'Auto-Submitted': 'auto-generated', ...(isUrgent && { Importance: 'high' }) },
  }).compile();
}

async function talk(connection: SMTPConnection, request: Request, mustEncrypt: boolean): Promise<Answer> {
  const { mail, body = '', url } = request;
  if (!mail) return toAnswer('220');
  if (mustEncrypt && !connection.secure) throw new Failure(NO_STARTTLS);
  const credentials = credentialsOf(new URL(url));
  if (credentials && connection.allowsAuth) {
    const login = { user: credentials.user.toString(), pass: credentials.password.toString() };
    await promisify(connection.login.bind(connection))(login);
  }
  const message = compose(mail, body);
  const sent = await promisify(connection.send.bind(connection))(message.getEnvelope(), await message.build());
  return toAnswer(sent?.response ?? '250');
}

/** From the server's offer until it has answered the greeting that follows the handshake. nodemailer has no event for it. */
function isStartingTls({ secure, upgrading, lastServerResponse }: SMTPConnection): boolean {
  return secure || upgrading || /^250[ -]STARTTLS/im.test(lastServerResponse || '');
}

/** Rejects with `BrokenStartTls` if that step fails or hangs. */
async function watchStartTls(connection: SMTPConnection, greeting: Promise<unknown>, patience: number): Promise<void> {
  const hasEnded = greeting.then(
    () => true,
    (error: SMTPConnection.SMTPError) => {
      throw error.command === 'STARTTLS' || isStartingTls(connection) ? new BrokenStartTls() : error;
    },
  );
  for (let waited = 0; waited < patience; waited += isStartingTls(connection) ? POLL : 0)
    if (await Promise.race([hasEnded, sleep(POLL, false)])) return;
  throw new BrokenStartTls();
}

async function sendOver(
  { socket, isLocal }: MailSocket,
  request: Request,
  signal: AbortSignal,
  ignoreTLS: boolean,
): Promise<Answer> {
  const url = new URL(request.url);
  const isSecure = url.protocol === 'smtps:';
  const mustEncrypt = mailNeedsTls(request, isLocal);
  const { ca, verifyTls = mustEncrypt, timeout } = request;
  const connection = new SMTPConnection({
    ...endpointOf(url),
    ...{ connection: socket, secure: isSecure, secured: isSecure, ignoreTLS, name: ownName(url, socket) },
    ...{ connectionTimeout: timeout, greetingTimeout: timeout, socketTimeout: timeout },
    tls: tlsOptions({ ca, verifyTls }),
  });
  const broken = new Promise<never>((_, reject) => {
    connection.on('error', reject);
    connection.on('end', () => reject(new Failure('connection closed')));
    signal.addEventListener('abort', () => reject(signal.reason as Error));
  });
  try {
    const greeting = Promise.race([broken, promisify(connection.connect.bind(connection))()]);
    const mayFallBack = !isSecure && !mustEncrypt && !ignoreTLS;
    await (mayFallBack ? watchStartTls(connection, greeting, timeout * SHARE_FOR_STARTTLS) : greeting);
    const answer = await Promise.race([broken, talk(connection, request, mustEncrypt)]);
    connection.quit();
    return answer;
  } catch (error) {
    const { response, responseCode = 0, command } = error as SMTPConnection.SMTPError;
    if (response && responseCode >= 400) return toAnswer(response, command);
    throw error;
  } finally {
    connection.close();
    socket.unref();
  }
}

/**
 * Sends one mail. `open` gives a socket to the server, already encrypted for smtps. STARTTLS is used whenever it is offered.
 * Unless it is needed, any certificate will do, and if it fails or hangs the mail goes in the clear.
 */
export async function sendMail(
  request: Request,
  signal: AbortSignal,
  open: () => Promise<MailSocket>,
): Promise<Answer> {
  const server = [request.url, request.ca, request.verifyTls].join();
  const sendInClear = async (): Promise<Answer> => {
    const answer = await sendOver(await open(), request, signal, true);
    if (answer.smtpCode !== STARTTLS_FIRST) return answer;
    // The next STARTTLS may well work, so this is no refusal.
    return { ...answer, status: 503, body: `STARTTLS failed, and then: ${answer.body}` };
  };
  if (skipStartTlsOnce.delete(server)) return sendInClear();
  try {
    return await sendOver(await open(), request, signal, false);
  } catch (error) {
    if (!(error instanceof BrokenStartTls)) throw error;
    skipStartTlsOnce.add(server);
    const answer = await sendInClear();
    const wasBusy = answer.smtpCode !== undefined && answer.smtpCode >= 400 && answer.smtpCode < 500;
    if (!wasBusy) skipStartTlsOnce.delete(server);
    return answer;
  }
}
