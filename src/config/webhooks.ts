import { digest } from '../common/digest.js';
import { UsageError } from '../common/errors.js';
import { listOf } from '../common/lists.js';
import { serverOf } from '../common/server-url.js';
import { readCa } from './authorities.js';
import { parseMailUrl, readAddresses } from './mail.js';
import type { Webhook, WebhookFormat } from './model.js';
import type { RawMonitor, RawWebhook } from './schema.js';
import type { Path } from './source.js';
import { warnOfUrlSlips } from './template-slips.js';
import { readTemplate, withQueryFilled } from './template.js';
import { parseHeaderValue, parseServerUrl, type Values } from './values.js';
import {
  checkUrl,
  defaultFormat,
  recipientIn,
  takesMention,
  warnOfIgnoredKeys,
  warnOfMissingFormat,
} from './webhook-formats.js';
import { slipIn } from './webhook-slips.js';

const MANAGED_HEADERS = /^(content-length|transfer-encoding|connection|keep-alive|upgrade|expect)$/i;

/** A mailbox is the same through any server. A template's body may well name who gets it. */
function destinationOf(
  url: URL,
  format: WebhookFormat,
  { headers = {}, routingKey, addresses, template }: Partial<Webhook>,
): string {
  if (addresses) return digest(addresses.to.replace(/^.*<|>$/g, '').toLowerCase());
  return digest(
    serverOf(url.href),
    recipientIn(url, format, headers),
    format,
    routingKey,
    template?.body,
    template?.secrets,
  );
}

function parseUrl(text: string, format: WebhookFormat | undefined): string {
  const url = format === 'email' || /^smtps?:/i.test(text) ? parseMailUrl(text) : parseServerUrl(text);
  if (format) checkUrl(new URL(url), format);
  return url;
}

function parseSecret(text: string): Uint8Array {
  const encoded = /^whsec_([A-Za-z\d+/]{4,}={0,2})$/.exec(text)?.[1];
  if (encoded) return Buffer.from(encoded, 'base64');
  throw new UsageError('must be "whsec_" followed by base64. Make one with: echo "whsec_$(openssl rand -base64 32)"');
}

/** Reads `Webhook` values. Monitors that name the same receiver get the same object, and so share its queue. */
export class WebhookReader {
  readonly #values: Values;
  readonly #datetimeFormat: string;
  readonly #byKey = new Map<string, Webhook>();
  readonly #byText = new Map<string, readonly Webhook[]>();
  #count = 0;

  constructor(values: Values, datetimeFormat: string) {
    this.#values = values;
    this.#datetimeFormat = datetimeFormat;
  }

  get all(): Webhook[] {
    return [...this.#byKey.values()];
  }

  /** Undefined means "use the global one"; an empty list means none. */
  read(path: Path, raw: RawMonitor['Webhook']): readonly Webhook[] | undefined {
    if (raw === undefined || raw === '') return undefined;
    const webhooks = listOf<string | RawWebhook>(raw).flatMap((item, index) => {
      const text = JSON.stringify(item);
      if (!this.#byText.has(text))
        this.#byText.set(text, this.#readOne(Array.isArray(raw) ? [...path, index] : path, item));
      return this.#byText.get(text) ?? [];
    });
    return [...new Set(webhooks)];
  }

  /** Each recipient of mail is a receiver of its own, so that a full mailbox holds up nobody else. */
  #readOne(path: Path, item: string | RawWebhook): Webhook[] {
    const values = this.#values;
    const raw = typeof item === 'string' ? { Url: item } : item;
    const urlPath = typeof item === 'string' ? path : [...path, 'Url'];
    const written = raw.Format === 'template' ? withQueryFilled(values, urlPath, raw.Url ?? '') : (raw.Url ?? '');
    const url = values.secret(urlPath, written, (text) => parseUrl(text, raw.Format));
    const format = raw.Format ?? (url === undefined ? 'json' : defaultFormat(new URL(url)));
    const settings = this.#readSettings(path, raw, format);
    const recipients = format === 'email' ? readAddresses(values, path, raw) : [undefined];
    if (url === undefined) return [];
    if (raw.Format === undefined && format === 'json')
      warnOfMissingFormat(values.problems, urlPath, new URL(url), settings.headers);
    const slip = slipIn(new URL(url), format, settings.headers);
    if (slip) values.problems.warnings.add(urlPath, slip);
    if (settings.template) warnOfUrlSlips(values.problems, urlPath, { written: raw.Url ?? '', url }, settings.template);
    warnOfIgnoredKeys(values.problems, path, raw, format, new URL(url));

    const { routingKey, headers, secret, template } = settings;
    const position = this.#count + 1;
    return recipients.map((addresses, index) => {
      // A key is stored, so it has only those of the optional parts that are in use.
      const key = digest(
        url,
        format,
        routingKey,
        headers,
        raw.Mention,
        secret,
        ...listOf<unknown>(addresses ?? template),
      );
      // The host is left out too: with some services it is the secret.
      const label = `webhook ${position} (${format}${recipients.length > 1 ? `, recipient ${index + 1}` : ''})`;
      const destination = destinationOf(new URL(url), format, { ...settings, addresses });
      if (!this.#byKey.has(key)) this.#count = position;
      return this.#share(path, { key, destination, label, url, format, ...settings, addresses });
    });
  }

  #readSettings(
    path: Path,
    raw: RawWebhook,
    format: WebhookFormat,
  ): Omit<Webhook, 'key' | 'destination' | 'label' | 'url' | 'format'> {
    const values = this.#values;
    const headers = this.#readHeaders([...path, 'Headers'], raw.Headers ?? {});
    const routingKey = values.secret([...path, 'RoutingKey'], raw.RoutingKey, String);
    if (format === 'pagerduty' && !routingKey)
      values.problems.error([...path, 'RoutingKey'], "is missing. Add the integration key of PagerDuty's service.");
    const setting = { contentType: headers['content-type'], datetimeFormat: this.#datetimeFormat };
    return {
      headers,
      headerNames: raw.Headers && Object.keys(raw.Headers),
      secret: values.secret([...path, 'Secret'], raw.Secret, parseSecret),
      mention: takesMention(format) ? raw.Mention : undefined,
      routingKey,
      timeout: values.duration([...path, 'Timeout'], raw.Timeout, 100),
      ca: readCa(values, [...path, 'Ca'], raw.Ca),
      verifyTls: raw.VerifyTls,
      template: format === 'template' ? readTemplate(values, path, raw, setting) : undefined,
    };
  }

  #share(path: Path, webhook: Webhook): Webhook {
    const first = this.#byKey.get(webhook.key) ?? webhook;
    this.#byKey.set(first.key, first);
    if (first.timeout !== webhook.timeout || first.ca !== webhook.ca || first.verifyTls !== webhook.verifyTls) {
      this.#values.problems.warnings.add(
        path,
        `is ${first.label} again, with another Timeout, Ca or VerifyTls. The first counts: make them the same.`,
      );
    }
    return first;
  }

  #readHeaders(path: Path, raw: Readonly<Record<string, string>>): Record<string, string> {
    const headers: Record<string, string> = {};
    for (const [name, value] of Object.entries(raw)) {
      if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || MANAGED_HEADERS.test(name)) {
        this.#values.problems.error(
          [...path, name],
          'is not a header that can be set. Check its spelling, or remove it.',
        );
      }
      headers[name.toLowerCase()] = this.#values.secret([...path, name], value, parseHeaderValue) ?? '';
    }
    return headers;
  }
}
