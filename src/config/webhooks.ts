import { digest } from '../common/digest.js';
import { UsageError } from '../common/errors.js';
import { listOf } from '../common/lists.js';
import type { Webhook, WebhookFormat } from './model.js';
import type { RawMonitor, RawWebhook } from './schema.js';
import type { Path } from './source.js';
import { parseHeaderValue, parseHttpUrl, type Values } from './values.js';

const MANAGED_HEADERS = /^(content-length|transfer-encoding|connection|keep-alive|upgrade|expect)$/i;

function formatFor({ hostname, pathname }: URL): WebhookFormat {
  if (/(^|\.)slack(-gov)?\.com$/.test(hostname)) return 'slack';
  if (/(^|\.)discord(app)?\.com$/.test(hostname)) return /\/slack\/?$/.test(pathname) ? 'slack' : 'discord';
  return 'json';
}

function destinationOf({ origin, pathname, search }: URL, format: WebhookFormat, routingKey?: string): string {
  return digest(origin, pathname, search, format, routingKey);
}

function parseSecret(text: string): Uint8Array {
  const encoded = /^whsec_([A-Za-z\d+/]{4,}={0,2})$/.exec(text)?.[1];
  if (encoded) return Buffer.from(encoded, 'base64');
  throw new UsageError('must be "whsec_" followed by base64. Make one with: echo "whsec_$(openssl rand -base64 32)"');
}

/** Reads `Webhook` values. Monitors that name the same receiver get the same object, and so share its queue. */
export class WebhookReader {
  readonly #values: Values;
  readonly #byKey = new Map<string, Webhook>();
  readonly #byText = new Map<string, Webhook | undefined>();

  constructor(values: Values) {
    this.#values = values;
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

  #readOne(path: Path, item: string | RawWebhook): Webhook | undefined {
    const values = this.#values;
    const raw = typeof item === 'string' ? { Url: item } : item;
    const url = values.secret(typeof item === 'string' ? path : [...path, 'Url'], raw.Url ?? '', parseHttpUrl);
    const headers = this.#readHeaders([...path, 'Headers'], raw.Headers ?? {});
    const secret = values.secret([...path, 'Secret'], raw.Secret, parseSecret);
    const routingKey = values.secret([...path, 'RoutingKey'], raw.RoutingKey, String);
    if (raw.Format === 'pagerduty' && !routingKey) {
      values.problems.error([...path, 'RoutingKey'], "is missing. Add the integration key of PagerDuty's service.");
    }
    if (url === undefined) return undefined;
    const format = raw.Format ?? formatFor(new URL(url));
    const key = digest(url, format, routingKey, headers, raw.Mention, secret);
    // The host is left out too: with some services it is the secret.
    const webhook = this.#byKey.get(key) ?? {
      key,
      destination: destinationOf(new URL(url), format, routingKey),
      label: `webhook ${this.#byKey.size + 1} (${format})`,
      url,
      format,
      headers,
      secret,
      mention: raw.Mention,
      routingKey,
    };
    this.#byKey.set(key, webhook);
    return webhook;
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
