/** Moves a URL's query into fields for the body, without those that are `unwanted`. */
export function takeQuery(href: string, unwanted: readonly string[]): { url: string; fields: Record<string, string> } {
  const url = new URL(href);
  const fields = Object.fromEntries([...url.searchParams].filter(([name]) => !unwanted.includes(name)));
  url.search = '';
  return { url: url.href, fields };
}
