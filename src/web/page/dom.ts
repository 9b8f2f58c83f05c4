type Child = Node | string | false | null | undefined;

/** Children that are text stay text: nothing on this page is ever parsed as HTML. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child): child is Node | string => Boolean(child)));
  return made;
}

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** Leaves the old children alone if they look the same, so that focus, selection and screen readers are not disturbed. */
export function show(parent: HTMLElement, ...children: Child[]): void {
  const wanted = element('div', {}, ...children);
  if (wanted.innerHTML !== parent.innerHTML) parent.replaceChildren(...wanted.childNodes);
}

export function line(left: Child, right: Child): HTMLElement {
  return element(
    'li',
    { className: 'line' },
    element('span', {}, left),
    typeof right === 'string' ? element('span', { className: 'muted' }, right) : right,
  );
}

const DOUBLE_CLICK = 1000;

/** A handler that does not run again while it is at work, or for a moment after it has said that it succeeded. */
export function onceAtATime(work: () => Promise<boolean>): (event: Event) => Promise<void> {
  let freeAt = 0;
  return async (event) => {
    event.preventDefault();
    if (performance.now() < freeAt) return;
    freeAt = Infinity;
    const hasSucceeded = await work().catch(() => false);
    freeAt = hasSucceeded ? performance.now() + DOUBLE_CLICK : 0;
  };
}
