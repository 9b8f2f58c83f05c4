import { unescape } from 'node:querystring';
import { beginsLikeJson, singleLine } from '../common/text.js';
import type { BodyType } from '../config/model.js';

/** `before` is the template up to the placeholder, which tells where the value stands. */
type Escape = (value: string, before: string) => string;

/** Outside quotes a number stands as it is, nothing becomes null, and any other value gets quotes. */
function inJson(value: string, before: string): string {
  const isInQuotes = (before.replace(/\\./g, '').split('"').length - 1) % 2 === 1;
  if (isInQuotes) return JSON.stringify(value).slice(1, -1);
  return value === '' ? 'null' : /^-?(0|[1-9]\d*)(\.\d+)?$/.test(value) ? value : JSON.stringify(value);
}

/** Half a character, which a truncated name may end in, cannot be encoded. */
function percentEncoded(value: string): string {
  return encodeURIComponent(Buffer.from(value).toString());
}

/** A field may hold JSON, as in `payload={"text":"%text"}`. */
function inForm(value: string, before: string): string {
  const field = unescape(before.slice(before.lastIndexOf('&') + 1).replace(/^[^=]*=/, ''));
  return percentEncoded(beginsLikeJson(field) ? inJson(value, field) : value);
}

/** A path would take dots alone for a step up. */
export function inUrl(value: string, before: string): string {
  return before.includes('?') ? percentEncoded(value) : percentEncoded(value).replace(/^\.+$/, '_');
}

function inXml(value: string): string {
  return singleLine(value).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export const ESCAPES: Readonly<Record<BodyType, { readonly contentType: string; readonly escape: Escape }>> = {
  json: { contentType: 'application/json', escape: inJson },
  form: { contentType: 'application/x-www-form-urlencoded', escape: inForm },
  xml: { contentType: 'application/xml', escape: inXml },
  text: { contentType: 'text/plain; charset=utf-8', escape: singleLine },
};
