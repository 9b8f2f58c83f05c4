export type Syntax = 'json' | 'srd' | 'icmpmonitor' | 'yaml' | 'inventory' | 'csv' | 'list';

/** What to write in place of a file that is no configuration. */
export const NO_CONFIGURATION: Readonly<Partial<Record<Syntax, string>>> = {
  yaml: 'is YAML, and lastseen reads JSON. Write it like {"Targets": [{"Name": "nas", "Destination": "192.0.2.7"}]}.',
  inventory:
    'is an Ansible inventory. Save its names and addresses as a CSV with the header "Name,Destination", and name that in "Include".',
  csv: 'is a CSV. Name it in the "Include" of a JSON configuration, or convert it with "lastseen import".',
  list: 'is a list of hosts. Convert it with "lastseen import".',
};

function afterComments(text: string): string {
  const comment = /\s+|(?:#|;|\/\/).*|\/\*[^]*?\*\//y;
  let offset = 0;
  while (comment.test(text)) offset = comment.lastIndex;
  return text.slice(offset, offset + 2000);
}

function isInventory(start: string): boolean {
  const hasOwnKeys = /^[ \t]*(host|interval|max_delay)[ \t]*=/im.test(start);
  const hasBareHost = /^\[.*\][ \t]*\n+[ \t]*[\w.[\]:-]+[ \t]*(\w+=.*)?$/m.test(start);
  return /\bansible_\w+=/.test(start) || (hasBareHost && !hasOwnKeys);
}

/** srd's files may have a colon after a key too, but their text is quoted and their lists have brackets. */
function isYaml(start: string): boolean {
  return (
    /^(---|%YAML|- )/.test(start) ||
    /^[\w-]+:[ \t]*\n+[ \t]*(- |[\w-]+:)|^[\w-]+: +[a-z]*\d*[a-z]+[\w:/.-]*$/im.test(
      start.replace(/: +(true|false)$/gim, ''),
    )
  );
}

/** Tells the syntaxes apart by the first thing that is not a comment. */
export function syntaxOf(file: string, text: string): Syntax {
  const start = afterComments(text);
  if (/^\{|^\[\s*[[{\]]/.test(start)) return 'json';
  if (/\.[ct]sv$/i.test(file)) return 'csv';
  if (isInventory(start)) return 'inventory';
  if (start.startsWith('[')) return 'icmpmonitor';
  const hasDestination = /destination\s*[=:]/i.test(text);
  if (/\.ya?ml$/i.test(file) || (isYaml(start) && !/destination\s*[=:]\s*"/.test(text))) return 'yaml';
  if (
    /^(@include|[\w*-]+\s*=|[a-z_*-]+\s*:(?![\d/:]))/i.test(start) ||
    (hasDestination && /^[\w*-]+\s*:/.test(start))
  ) {
    const hasSections = /^[ \t]*(\[.*\][ \t]*$|max_delay[ \t]*=)/im.test(text);
    return hasSections && !hasDestination ? 'icmpmonitor' : 'srd';
  }
  if (
    /^[^#\n]*[,;\t]["' ]*(name|network|destination|url|ip|address)\b|^"?(name|network)"?[,;\t]/im.test(start) &&
    !/"\s*:/.test(start)
  )
    return 'csv';
  return /^[\w:[]/.test(start) && !/[{"]/.test(start.replace(/#.*/g, '')) ? 'list' : 'json';
}
