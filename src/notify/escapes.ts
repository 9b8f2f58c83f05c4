import { unescape } from 'node:querystring';
import { beginsLikeJson, singleLine } from '../common/text.js';
import type { BodyType } from '../config/model.js';

/** `before` is the template up to the placeholder, which tells where the value stands. */
type Escape = (value: string, before: string) => string;

/** The text of the JSON string that is open at its end, if one is. */
function openString(json: string): string | undefined {
  const masked = json.replace(/\\./g, '__');
  const isOpen = masked.split('"').length % 2 === 0;
  return isOpen ? json.slice(masked.lastIndexOf('"') + 1).replace(/\\[nrt]|\\(.)/g, '$1') : undefined;
}

/** Outside quotes a number stands as it is, nothing becomes null, and any other value gets quotes. */
function inJson(value: string, before: string): string {
  const text = openString(before);
  if (text !== undefined) return JSON.stringify(inText(value, text)).slice(1, -1);
  return value === '' ? 'null' : /^-?(0|[1-9]\d*)(\.\d+)?$/.test(value) ? value : JSON.stringify(value);
}

/** A string or a field may itself hold JSON, as in `payload={"text":"%text"}`. */
function inText(value: string, before: string): string {
  return beginsLikeJson(before) ? inJson(value, before) : value;
}

/** Half a character, which a truncated name may end in, cannot be encoded. */
function percentEncoded(value: string): string {
  return encodeURIComponent(Buffer.from(value).toString());
}

function inForm(value: string, before: string): string {
  const field = unescape(before.slice(before.lastIndexOf('&') + 1).replace(/^[^=]*=|\+/g, ''));
  return percentEncoded(inText(value, field));
}

/** A path would take dots alone for a step up. */
export function inUrl(value: string, before: string): string {
  return before.includes('?')
    ? inForm(value, before.slice(before.indexOf('?') + 1))
    : percentEncoded(value).replace(/^\.+$/, '_');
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
