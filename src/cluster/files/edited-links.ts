import type { MonitorSpec } from '../../config/model.js';
import type { File } from './file.js';
import type { Edit } from './successions.js';

function linkOf(child: { readonly name: string }, parent: { readonly name: string }): string {
  return JSON.stringify([child.name, parent.name]);
}

function ruleOf(spec: MonitorSpec): string {
  return spec.kind === 'group' ? JSON.stringify([spec.name, spec.address, spec.downLimit]) : '';
}

/** Only of the monitors with these names: removing or renaming a child does nothing to its parent. */
function linksAndRulesIn({ monitors }: File, names: ReadonlySet<string>): Set<string> {
  const found = new Set<string>();
  for (const spec of monitors.filter(({ name }) => names.has(name))) {
    if (spec.kind === 'group') found.add(ruleOf(spec));
    for (const position of spec.parents) found.add(linkOf(spec, monitors[position] ?? spec));
  }
  return found;
}

/** What the latest edits have done to who hides whom. A `Depends` that a file never had is not among it. */
export class EditedLinks {
  readonly #ended = new Set<string>();

  constructor(edits: readonly Edit[]) {
    for (const [before, after] of edits) {
      const names = new Set(after.monitors.map(({ name }) => name));
      const left = linksAndRulesIn(after, names);
      for (const it of linksAndRulesIn(before, names)) if (!left.has(it)) this.#ended.add(it);
    }
  }

  get isEmpty(): boolean {
    return this.#ended.size === 0;
  }

  isCut(child: { readonly name: string }, parent: { readonly name: string }): boolean {
    return this.#ended.has(linkOf(child, parent));
  }

  /** Whether this is a group that has been given other members, or another limit. */
  isRedefined(spec: MonitorSpec): boolean {
    return this.#ended.has(ruleOf(spec));
  }
}
