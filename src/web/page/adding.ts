import type { AddedPeer, Instructions, StatusView } from '../views/shapes.js';
import { call, change } from './api.js';
import { byId, element, onceAtATime, show } from './dom.js';

const ASK_EVERY = 1000;
const SET_UP_TIME = '10m';

const dialog = byId<HTMLDialogElement>('add-dialog');
const form = byId<HTMLFormElement>('add-form');
const [name, network, byToken, tags] = ['name', 'network', 'by-token', 'tags'].map((id) =>
  byId<HTMLInputElement>(`add-${id}`),
) as [HTMLInputElement, HTMLInputElement, HTMLInputElement, HTMLInputElement];
const system = byId<HTMLSelectElement>('add-system');
/** The one whose commands are shown. */
let shown: AddedPeer | undefined;
let adopted = '';

function showCommand(): void {
  show(byId('add-command'), shown?.commands[system.value as keyof Instructions]);
}

async function awaitFirstPing(added: AddedPeer): Promise<void> {
  let addedAt: string | undefined;
  while (shown === added) {
    const query = new URLSearchParams({ name: added.name });
    const status = await call<StatusView>(`status?${query}`).catch(() => undefined);
    addedAt ??= status?.now;
    // One that is added again has its last sighting from before.
    const heard = status?.monitors.find(({ lastSeen }) => Date.parse(lastSeen ?? '') >= Date.parse(addedAt ?? ''));
    if (heard && shown === added)
      return show(byId('add-arrival'), `✓ Its first ping has arrived, from ${heard.source}.`);
    await new Promise((resolve) => setTimeout(resolve, ASK_EVERY));
  }
}

function showAdded(added: AddedPeer): void {
  shown = added;
  form.hidden = true;
  byId('add-result').hidden = false;
  show(byId('add-title'), `${added.name} has been added`);
  show(byId('add-warnings'), ...added.warnings.map((warning) => element('li', {}, warning)));
  show(byId('add-host'), `If it reaches this machine by another address than ${added.commands.host}, put that in.`);
  show(byId('add-arrival'), 'Waiting for its first ping…');
  showCommand();
  if (!dialog.open) dialog.showModal();
  system.focus();
  void awaitFirstPing(added);
}

/** With the `source` of a ping that matched no peer, it adopts that. */
export function openAdding(source = ''): void {
  shown = undefined;
  form.reset();
  form.hidden = network.disabled = false;
  byId('add-result').hidden = true;
  name.value = network.value = adopted = source;
  show(byId('add-title'), source ? `Adopt ${source}` : 'Add a peer');
  show(byId('add-error'));
  dialog.showModal();
  name.select();
}

form.onsubmit = onceAtATime(async () => {
  const where = byToken.checked ? { token: true } : { network: network.value };
  const isPingingAlready = !byToken.checked && network.value === adopted;
  const order = {
    name: name.value,
    tags: tags.value.split(','),
    ...where,
    setUpTime: isPingingAlready ? undefined : SET_UP_TIME,
  };
  const { answer, trouble } = await change<AddedPeer>('monitors', 'POST', order);
  show(byId('add-error'), trouble);
  if (answer) showAdded(answer);
  // The form is gone, so a second click finds nothing.
  return false;
});
byToken.onchange = () => (network.disabled = byToken.checked);
system.onchange = showCommand;
byId('add-copy').onclick = () => {
  getSelection()?.selectAllChildren(byId('add-command'));
  // Only a secure page has the clipboard. Elsewhere the text is left selected.
  if (isSecureContext) void navigator.clipboard.writeText(byId('add-command').textContent).catch(() => undefined);
};
byId('add-cancel').onclick = byId('add-done').onclick = () => dialog.close();
dialog.onclose = () => (shown = undefined);
