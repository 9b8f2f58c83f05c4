import { hasCsvHeader } from './csv-header.js';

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

/** A file that has the key which its tool cannot do without is that tool's, whatever else it looks like. */
function olderToolOf(start: string, text: string): Syntax | undefined {
  const startsWithSetting = /^(@include|[\w*-]+\s*[=:])/.test(start);
  if (startsWithSetting && /destination\s*[=:]\s*["([]|^[ \t]*@include/im.test(text) && !/^[ \t]*- /m.test(text))
    return 'srd';
  return (startsWithSetting || start.startsWith('[')) && /^[ \t]*host[ \t]*=/im.test(text) ? 'icmpmonitor' : undefined;
}

function isInventory(start: string): boolean {
  const hasBareHost = /^\[.*\][ \t]*\n+[ \t]*[\w.[\]:-]+([ \t]+\w+=.*)?$/m.test(start);
  return hasBareHost || /\bansible_\w+=/.test(start);
}

function isYaml(start: string): boolean {
  const hasIndentedBlock = /^[\w-]+:[ \t]*\n+[ \t]*(- |[\w-]+:)/m.test(start);
  const hasBareText = /^[\w-]+: +(?!true$|false$)[a-z][\w:/.-]*$/im.test(start);
  return /^(---|%YAML|- )/.test(start) || hasIndentedBlock || hasBareText;
}

/** For a file of an older tool that lacks that key, so that its reader can say so. */
function guessOlderTool(start: string, text: string): Syntax | undefined {
  if (start.startsWith('[') && !/^\[[\da-f:]+\]:\d/i.test(start)) return 'icmpmonitor';
  // Their values are never a bare address.
  if (/^(?!#).*(^|[ \t=])\d+(\.\d+){3}(\s|$)/m.test(start) && !/^[ \t]*host/im.test(start)) return undefined;
  // Not `host:443`, `https://host`, `fd00::1` or `nas: 192.0.2.7`.
  if (!/^([\w*-]+\s*=|[a-z_*-]+\s*:(?![\d/:]| +\d+\.\d+\.))/i.test(start)) return undefined;
  return /^[ \t]*(\[.*\][ \t]*$|max_delay[ \t]*=)/im.test(text) ? 'icmpmonitor' : 'srd';
}

/** Goes by what follows the first comments, from the surest sign to the weakest. What has none gets JSON's errors. */
export function syntaxOf(file: string, text: string): Syntax {
  const start = afterComments(text);
  if (/^\{|^\[\s*([[{\]]|\/[/*])/.test(start)) return 'json';
  const olderTool = olderToolOf(start, text);
  if (olderTool) return olderTool;
  if (/\.[ct]sv$/i.test(file)) return 'csv';
  if (isInventory(start)) return 'inventory';
  if (/\.ya?ml$/i.test(file) || isYaml(start)) return 'yaml';
  const startsWithHeadings = /^[^\n.:{"]+[,;][^\n.:{]+\n/.test(start);
  if (startsWithHeadings || hasCsvHeader(start)) return 'csv';
  const isList = /^[\w:[]/.test(start) && !/^[^#\n]*[{"]/m.test(start);
  return guessOlderTool(start, text) ?? (isList ? 'list' : 'json');
}
