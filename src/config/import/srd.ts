import { basename, join, resolve } from 'node:path';
import { codeOf } from '../../common/errors.js';
import { quote } from '../../common/text.js';
import type { Problems } from '../problems.js';
import { fatal, type Machine, type Path, type Source } from '../source.js';
import { suggestion } from '../suggest.js';
import { readText } from '../text-file.js';
import { LARGEST_SRD_FILE, tokenise } from './libconfig-tokens.js';
import { parseLibconfig, type Setting, type Settings } from './libconfig.js';
import { seconds, Translation } from './translation.js';

const DEEPEST_DIRECTORY = 16;
const MOST_ENTRIES = 100_000;
const TARGET_KEYS = ['period', 'timeout', 'num_pings', 'depends', 'loglevel'];
const FILE_KEYS = [...TARGET_KEYS, 'destination', 'actions', 'datetime_format'];
const IN_SECONDS = ['period', 'timeout', 'delay'];

/** Every `*.conf` under a directory, in name order. */
export function findSrdFiles(directory: string, machine: Machine): string[] {
  let entries = 0;
  const search = (path: string, depth: number): string[] => {
    if (depth > DEEPEST_DIRECTORY || ++entries > MOST_ENTRIES) {
      throw fatal(
        { file: directory },
        `goes more than ${DEEPEST_DIRECTORY} directories deep, or holds more than ${MOST_ENTRIES} entries. Check the path, and look for a loop of links.`,
      );
    }
    let names: string[] | undefined;
    try {
      names = machine.list(path);
    } catch (error) {
      throw fatal({ file: path }, `cannot be read (${codeOf(error)}). Check its owner and mode.`);
    }
    return names?.flatMap((name) => search(join(path, name), depth + 1)) ?? (/\.conf$/i.test(path) ? [path] : []);
  };
  const files = search(directory, 0);
  if (files.length === 0)
    throw fatal({ file: directory }, 'is a directory with no srd files (*.conf). Name a configuration file.');
  return files;
}

/** srd's names are lastseen's own once case and underscores are ignored, so most settings carry over as they are. */
function copy(translation: Translation, path: Path, settings: Iterable<[string, Setting]>): Record<string, unknown> {
  const entries = [...settings].map(([name, { value, place }]) => {
    translation.note([...path, name], place);
    const plain = typeof value === 'object' ? {} : value;
    return [
      name,
      IN_SECONDS.includes(name) && typeof value !== 'object' && /^[\d.]+$/.test(String(value))
        ? seconds(Number(value))
        : plain,
    ] as const;
  });
  return Object.fromEntries(entries);
}

function addTargets(translation: Translation, settings: Settings, { value, place }: Setting, problems: Problems): void {
  const actions = settings.get('actions');
  const groups = Array.isArray(actions?.value) ? actions.value : [];
  if (actions && (!Array.isArray(actions.value) || groups.some((group) => !(group.value instanceof Map)))) {
    problems.errors.add(actions.place, 'actions must be a list of groups. Write: actions = ( { action = "log"; … } )');
  }
  const destinations =
    typeof value === 'string'
      ? value
          .split(',')
          .map((part) => part.trim())
          .filter(Boolean)
      : [];
  if (destinations.length === 0) problems.errors.add(place, 'destination must name something, such as "192.0.2.1".');
  for (const Destination of destinations) {
    const path = ['Targets', translation.document.Targets.length];
    translation.note(path, place);
    const Actions = groups.flatMap((group, index) => {
      translation.note([...path, 'Actions', index], group.place);
      return group.value instanceof Map ? copy(translation, [...path, 'Actions', index], group.value) : [];
    });
    const own = copy(
      translation,
      path,
      [...settings].filter(([name]) => TARGET_KEYS.includes(name)),
    );
    // One check decides the state.
    translation.document.Targets.push({ Destination, UpThreshold: 0, DownThreshold: 0, ...own, Actions });
  }
}

export function readSrd(
  root: string,
  files: readonly { file: string; text?: string }[],
  machine: Machine,
  problems: Problems,
): Source {
  const translation = new Translation(root);
  const included = new Set<string>();
  const parsed = files.map(({ file, text = readText(machine, file, LARGEST_SRD_FILE, problems) }) => {
    if (text.length > LARGEST_SRD_FILE)
      throw fatal({ file }, 'is larger than the limit of 4 MB for an srd file. Split it.');
    try {
      const fragments = new Set<string>();
      const settings = parseLibconfig(tokenise(file, text, machine, fragments));
      for (const fragment of fragments) included.add(fragment);
      return { file, settings };
    } catch (error) {
      // It may be a fragment that only makes sense where it is included.
      return { file, error };
    }
  });
  for (const { file, settings, error } of parsed) {
    const destination = settings?.get('destination');
    if (!destination && included.has(resolve(file))) continue;
    if (!settings) throw error;
    for (const [name, { place }] of settings) {
      if (!FILE_KEYS.includes(name))
        problems.warnings.add(place, `${quote(name)} is an unknown setting, ignored.${suggestion(name, FILE_KEYS)}`);
    }
    const isMain = basename(file).toLowerCase() === 'srd.conf' || file === root;
    if (isMain)
      Object.assign(
        translation.document,
        copy(
          translation,
          [],
          [...settings].filter(([name]) => name === 'loglevel' || name === 'datetime_format'),
        ),
      );
    if (destination) addTargets(translation, settings, destination, problems);
    else if (!isMain && settings.size > 0)
      problems.errors.add({ file, line: 1 }, 'destination is missing. Add one, such as: destination = "192.0.2.1"');
  }
  return translation;
}
