import { newId } from '../../common/digest.js';
import { parseDuration } from '../../common/duration.js';
import { UsageError } from '../../common/errors.js';
import { ANNOUNCED } from '../../common/problem.js';
import { quote } from '../../common/text.js';
import type { Silence } from '../../monitor/silences.js';
import { timeText, type Sources } from './sources.js';
import type { SilenceView } from './shapes.js';

const LONGEST_REASON = 1000;

export function silenceView(sources: Sources, silence: Silence): SilenceView {
  const { id, tags, reason, until, followed = [] } = silence;
  const names = [...new Set([...silence.names, ...followed.map(({ name }) => name)])];
  return { id, names, tags, reason, until: timeText(sources.pipeline, until) ?? '' };
}

function texts(key: string, value: unknown): string[] {
  const list: unknown[] = [value ?? []].flat();
  if (list.every((item) => typeof item === 'string')) return list;
  throw new UsageError(`"${key}" must be text, or a list of texts.`);
}

/** `order` is the request's body: `names`, `ids`, `tags`, `for` and `reason`. */
export function addSilence(sources: Sources, order: Readonly<Record<string, unknown>>): SilenceView {
  const { fleet, silences, timeline, committer } = sources.pipeline;
  const [names, tags] = [texts('names', order.names ?? order.name), texts('tags', order.tags ?? order.tag)];
  const reason = texts('reason', order.reason).join(' ');
  const specs = [...fleet.monitors, ...fleet.own.values(), ...sources.own.fleet.own.values()].map(({ spec }) => spec);
  // A problem can be silenced before it has ever come up, as for planned work on the database.
  const knownNames = new Set(names.length > 0 ? [...specs, ...Object.values(ANNOUNCED)].map(({ name }) => name) : []);
  const knownTags = new Set(tags.length > 0 ? specs.flatMap(({ policy }) => policy.tags) : []);
  const followed = [order.ids ?? []].flat().map((id: unknown) => {
    const monitor = typeof id === 'number' ? fleet.byId(id) : undefined;
    if (!monitor) throw new UsageError('"ids" must be those of monitors. The status lists them.');
    return { id: monitor.id, name: monitor.spec.name };
  });
  if (names.length + tags.length + followed.length === 0)
    throw new UsageError('A silence needs the name of a monitor, or a tag.');
  for (const name of names)
    if (!knownNames.has(name))
      throw new UsageError(`No monitor is named ${quote(name)}. "lastseen status" lists them.`);
  for (const tag of tags)
    if (!knownTags.has(tag)) throw new UsageError(`No monitor has the tag ${quote(tag)}. Check its spelling.`);
  if (reason.length > LONGEST_REASON)
    throw new UsageError(`The reason is too long. Use at most ${LONGEST_REASON} characters.`);
  const length = typeof order.for === 'string' ? parseDuration(order.for) : 0;
  if (length === 0) throw new UsageError('A silence needs a length. Give "for" as a duration, such as "2h".');
  const silence = {
    id: newId().slice(0, 8),
    names,
    tags,
    reason,
    until: timeline.now() + length,
    ...(followed.length > 0 && { followed }),
  };
  silences.add(silence);
  committer.flush();
  return silenceView(sources, silence);
}

export function endSilence({ pipeline }: Sources, id: string): boolean {
  const wasThere = pipeline.silences.end(id);
  pipeline.committer.flush();
  return wasThere;
}
