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
  return !hasOwnKeys && (hasBareHost || /\bansible_\w+=/.test(start));
}

/** srd's files may have a colon after a key too, but their text is quoted and their lists have brackets. */
function isYaml(start: string): boolean {
  const hasIndentedBlock = /^[\w-]+:[ \t]*\n+[ \t]*(- |[\w-]+:)/m.test(start);
  const hasBareText = /^[\w-]+: +(?!true$|false$)[a-z][\w:/.-]*$/im.test(start);
  return /^(---|%YAML|- )/.test(start) || hasIndentedBlock || hasBareText;
}

/** `key = value` or `key: value`, but not `host:443`, `https://host` or `fd00::1`. */
function startsWithSetting(start: string): boolean {
  return /^(@include|[\w*-]+\s*=|[a-z_*-]+\s*:(?![\d/:]))/i.test(start);
}

function isCsv(start: string): boolean {
  const hasHeader = /^[^#\n]*[,;\t]["' ]*(name|network|destination|url|ip|address)\b|^"?(name|network)"?[,;\t]/im;
  return hasHeader.test(start) && !/"\s*:/.test(start);
}

/** Tells the syntaxes apart by the first thing that is not a comment. What is none of them gets JSON's errors. */
export function syntaxOf(file: string, text: string): Syntax {
  const start = afterComments(text);
  if (/^\{|^\[\s*[[{\]]/.test(start)) return 'json';
  if (/\.[ct]sv$/i.test(file)) return 'csv';
  if (isInventory(start)) return 'inventory';
  if (start.startsWith('[')) return 'icmpmonitor';
  const hasSrdDestination = /^[ \t]*destination\s*[=:]\s*"/m.test(text);
  if (!hasSrdDestination && (/\.ya?ml$/i.test(file) || isYaml(start))) return 'yaml';
  if (startsWithSetting(start) || (hasSrdDestination && /^[\w*-]+\s*:/.test(start))) {
    const hasSections = /^[ \t]*(\[.*\][ \t]*$|max_delay[ \t]*=)/im.test(text);
    return hasSections && !/destination\s*[=:]/i.test(text) ? 'icmpmonitor' : 'srd';
  }
  if (isCsv(start)) return 'csv';
  return /^[\w:]/.test(start) && !/^[^#\n]*[{"]/m.test(start) ? 'list' : 'json';
}
