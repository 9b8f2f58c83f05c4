import { UsageError } from '../common/errors.js';
import { isSlack } from '../common/server-url.js';
import type { Webhook, WebhookFormat } from './model.js';
import type { Problems } from './problems.js';
import type { RawWebhook } from './schema.js';
import type { Path } from './source.js';

// What each format asks of its webhook.

const CHATS: readonly WebhookFormat[] = [
  'json',
  'slack',
  'discord',
  'teams',
  'ntfy',
  'telegram',
  'google-chat',
  'matrix',
];

const FORMATS_OF_KEY: readonly (readonly [keyof RawWebhook, readonly WebhookFormat[]])[] = [
  ['Mention', CHATS],
  ['RoutingKey', ['pagerduty']],
  ['From', ['email']],
  ['To', ['email']],
  ['Body', ['template']],
  ['Method', ['template']],
];

/** By host and path. None is chosen unasked, since a file that lacks its `Format` has been sending json. */
const SERVICES: readonly (readonly [WebhookFormat, RegExp])[] = [
  [
    'teams',
    /^[^/]*\.(logic\.azure\.(com|us)|api\.powerplatform\.com|webhook\.office\.com)[:/]|^outlook\.office(365)?\.com\/webhook/,
  ],
  ['pagerduty', /^events(\.eu)?\.pagerduty\.com\//],
  ['ntfy', /^ntfy[.:/]/],
  ['telegram', /^api\.telegram\.org\/|\/bot\d+:[\w-]+\/sendMessage/i],
  ['pushover', /^api\.pushover\.net\//],
  ['gotify', /^gotify[.:/]|\/message\?(.*&)?token=/],
  ['google-chat', /^chat\.googleapis\.com\//],
  ['matrix', /\/_matrix\/client\//],
  ['alertmanager', /\/api\/v2\/alerts|:9093\/(api\/v1\/alerts)?$|^[^/]*\/alertmanager\/?$|^alertmanager[.:][^/]*\/$/],
  ['template', /%(text|name|title|state)\b/],
];

interface UrlShape {
  readonly isRight: (url: URL) => boolean;
  readonly example: string;
}

const URL_SHAPES: Readonly<Partial<Record<WebhookFormat, UrlShape>>> = {
  telegram: {
    isRight: ({ pathname, searchParams }) => /\/sendMessage$/i.test(pathname) && Boolean(searchParams.get('chat_id')),
    example: 'https://api.telegram.org/botTOKEN/sendMessage?chat_id=CHAT',
  },
  pushover: {
    isRight: ({ searchParams }) => Boolean(searchParams.get('token') && searchParams.get('user')),
    example: 'https://api.pushover.net/1/messages.json?token=APP_TOKEN&user=USER_KEY',
  },
  matrix: {
    isRight: ({ pathname }) => /\/rooms\/(!|%21)[^/]+(\/send\/m\.room\.message.*|\/?)$/.test(pathname),
    example: 'https://HOMESERVER/_matrix/client/v3/rooms/!ROOM_ID',
  },
};

export function gotifyToken({ searchParams }: URL, headers: Webhook['headers']): string | undefined {
  return searchParams.get('token') ?? headers['x-gotify-key'] ?? headers.authorization?.replace(/^Bearer /i, '');
}

/** What says who gets the message, without tokens and options. At Gotify only the token does. */
const RECIPIENTS: Readonly<Partial<Record<WebhookFormat, (url: URL, headers: Webhook['headers']) => unknown>>> = {
  telegram: ({ searchParams }) => [searchParams.get('chat_id'), searchParams.get('message_thread_id')],
  pushover: ({ searchParams }) => [searchParams.get('user'), searchParams.get('device')],
  discord: ({ pathname, searchParams }) => [pathname.replace(/\/v\d+\//, '/'), searchParams.get('thread_id')],
  matrix: ({ pathname }) => /\/rooms\/([^/]+)/.exec(pathname)?.[1],
  gotify: gotifyToken,
  alertmanager: ({ pathname }) => pathname.replace(/\/(api\/v2\/alerts)?$/, ''),
  'google-chat': ({ pathname }) => pathname,
  ntfy: ({ pathname }) => pathname,
};

export function recipientIn(url: URL, format: WebhookFormat, headers: Webhook['headers']): unknown {
  return RECIPIENTS[format]?.(url, headers) ?? url.pathname + url.search;
}

export function defaultFormat(url: URL): WebhookFormat {
  const { protocol, hostname, pathname } = url;
  if (protocol.startsWith('smtp')) return 'email';
  if (isSlack(url)) return 'slack';
  if (/(^|\.)discord(app)?\.com$/.test(hostname)) return /\/slack\/?$/.test(pathname) ? 'slack' : 'discord';
  return 'json';
}

/** Only an outage is sent with these, so a test message would not show a mistake in them. Times are in seconds. */
const PUSHOVER_RANGES = [
  ['priority', -2, 2],
  ['retry', 30, 10_800],
  ['expire', 1, 10_800],
] as const;

function checkPushoverOptions({ searchParams }: URL): void {
  for (const [name, least, most] of PUSHOVER_RANGES) {
    const isRight = (text: string): boolean => /^-?\d+$/.test(text) && Number(text) >= least && Number(text) <= most;
    if (!searchParams.getAll(name).every(isRight))
      throw new UsageError(
        `has a value for ${name} that Pushover refuses. Write a whole number from ${least} to ${most}.`,
      );
  }
}

export function checkUrl(url: URL, format: WebhookFormat): void {
  const shape = URL_SHAPES[format];
  if (shape && !shape.isRight(url))
    throw new UsageError(`lacks a part that ${format} needs. Write it as ${shape.example}`);
  if (format === 'pushover') checkPushoverOptions(url);
  if (format !== 'email' && url.protocol.startsWith('smtp'))
    throw new UsageError(`is a mail server's, which ${format} cannot use. Remove Format, or make it "email".`);
}

export function warnOfMissingFormat(problems: Problems, path: Path, url: URL, headers: Webhook['headers']): void {
  const [byUrl] = SERVICES.find(([, pattern]) => pattern.test(url.host + url.pathname + url.search)) ?? [];
  const format = 'x-gotify-key' in headers ? 'gotify' : byUrl;
  if (!format) return;
  problems.warnings.add(
    path,
    `looks like a URL for ${format}, but has no Format, so it gets a json payload that it may not show. Write {"Url": …, "Format": "${format}"}, or "json" if that is meant.`,
  );
}

function whyIgnored(key: keyof RawWebhook, raw: RawWebhook, format: WebhookFormat, url: URL): string | undefined {
  const [, formats] = FORMATS_OF_KEY.find(([name]) => name === key) ?? [];
  if (formats && !formats.includes(format))
    return `means nothing to the format ${format}, and is ignored. Remove it${formats.length === 1 ? `, or set Format to "${formats[0]}"` : ''}.`;
  if (format === 'email' && (key === 'Headers' || key === 'Secret'))
    return 'means nothing to the format email, and is ignored. Remove it; a password goes in Url.';
  if (url.protocol === 'http:' && (key === 'Ca' || key === 'VerifyTls'))
    return 'is ignored, since the Url is not encrypted. Remove it, or start the Url with https://.';
  return key === 'Ca' && raw.VerifyTls === false
    ? 'is ignored, since VerifyTls is false. Remove one of them.'
    : undefined;
}

export function warnOfIgnoredKeys(
  problems: Problems,
  path: Path,
  raw: RawWebhook,
  format: WebhookFormat,
  url: URL,
): void {
  for (const key of Object.keys(raw) as (keyof RawWebhook)[]) {
    const why = whyIgnored(key, raw, format, url);
    if (why) problems.warnings.add([...path, key], why);
  }
}

export function takesMention(format: WebhookFormat): boolean {
  return CHATS.includes(format);
}
