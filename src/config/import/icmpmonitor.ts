import { quote } from '../../common/text.js';
import type { Problems } from '../problems.js';
import type { Source } from '../source.js';
import { suggestion } from '../suggest.js';
import { parseIni, type IniSection } from './ini.js';
import { seconds, Translation } from './translation.js';

const KEYS = ['host', 'interval', 'max_delay', 'up_cmd', 'down_cmd', 'start_condition'];

function readSeconds({ values, place }: IniSection, key: string, problems: Problems): number {
  const value = values.get(key);
  const amount = Number(value?.text);
  if (amount > 0 && amount < 1e8) return amount;
  problems.errors.add(
    value?.place ?? place,
    `${key} ${value ? 'is not a number of seconds above 0' : 'is missing'}. Write it like: ${key} = 30`,
  );
  return 1;
}

function toTarget(section: IniSection, repeatsDown: boolean, problems: Problems): Record<string, unknown> {
  const text = (key: string): string | undefined => section.values.get(key)?.text || undefined;
  const interval = readSeconds(section, 'interval', problems);
  const maxDelay = readSeconds(section, 'max_delay', problems);
  const timeout = Math.min(interval, maxDelay);
  const command = (key: string, RunIf: string): object[] =>
    text(key) ? [{ Action: 'command', RunIf, Cmd: text(key), Literal: true }] : [];
  if (!text('host')) problems.errors.add(section.place, 'host is missing. Add one, such as: host = 192.0.2.1');
  return {
    Name: section.label || text('host'),
    Destination: text('host') ?? 'localhost',
    Period: seconds(interval),
    Timeout: seconds(timeout),
    UpThreshold: 0,
    // The n-th lost ping times out n intervals and one timeout after the last reply.
    DownThreshold: Math.max(0, Math.ceil((maxDelay - timeout) / interval - 1e-9) - 1),
    InitialState: text('start_condition') ?? 'up',
    Actions: [...command('up_cmd', 'up-new'), ...command('down_cmd', repeatsDown ? 'down' : 'down-new')],
  };
}

export function readIcmpMonitor(file: string, text: string, repeatsDown: boolean, problems: Problems): Source {
  const translation = new Translation(file);
  for (const section of parseIni(file, text)) {
    const path = ['Targets', translation.document.Targets.push(toTarget(section, repeatsDown, problems)) - 1];
    translation.note(path, section.place);
    for (const [key, { place, wasCut }] of section.values) {
      if (key === 'host' || key === 'start_condition')
        translation.note([...path, key === 'host' ? 'Destination' : 'InitialState'], place);
      if (!KEYS.includes(key))
        problems.warnings.add(place, `${quote(key)} is an unknown key, ignored.${suggestion(key, KEYS)}`);
      if (wasCut)
        problems.warnings.add(
          place,
          `${key} ends at its first # or ;, which starts a comment. Put it in quotes to keep the rest.`,
        );
    }
  }
  return translation;
}
