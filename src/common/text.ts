export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : plural}`;
}

/** The first few, for a sentence. */
export function someOf(names: readonly string[], most = 5): string {
  const listed = names.slice(0, most).map((name) => truncate(name, 80));
  return listed.join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}

/** Shortens to at most `limit` UTF-16 units without splitting a character. */
export function truncate(text: string, limit: number): string {
  return text.length <= limit ? text : `${text.slice(0, limit - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** Replaces control characters, so that a value can neither forge a line nor drive a terminal. */
export function singleLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');
}

/** A user's value, as shown in an error message. A URL or a login may have strayed into any key, so those are cut. */
export function quote(text: string): string {
  const start = truncate(text, 1000).replace(/(?<=:\/\/).+/s, '…');
  return JSON.stringify(truncate(start.replace(/^[^:]*:.*@/s, '…@'), 80));
}

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** An object counts even with a slip in it. Prose may well begin with a bracket, as in `["Office"] is down` or `[1]`. */
export function isMeantAsJson(text: string): boolean {
  return /^[\s[]*\{\s*"/.test(text) || (/^\s*\[.*"/s.test(text) && isJson(text));
}

/** XML or HTML. Slack's `<!here>` and a mail's `<ops@example.org>` are never closed. */
export function hasMarkup(text: string): boolean {
  return /^\s*<\?xml|<\/[a-z][\w:.-]*>|<[a-z][\w.-]*(\s[^<>]*)?\/>/i.test(text);
}
