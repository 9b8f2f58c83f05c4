import { byId } from './dom.js';

const PATIENCE = 5000;
/** Adding a peer to a large cluster takes longer than a look at the status. */
const PATIENCE_FOR_CHANGES = 30_000;
const WRONG_TOKEN = 'That is not the token. Try again.';
/** Several daemons may stand behind one host name. */
const STORED = `lastseen token ${location.pathname}`;

export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly code?: string,
  ) {
    super(message);
  }
}

/** For a browser that stores nothing. */
let tokenOfThisTab: string | null = null;

/** It lasts until "Log out". No answer removes it, since that may be to a request from before it was entered. */
function storedToken(): string | null {
  try {
    return localStorage.getItem(STORED) ?? tokenOfThisTab;
  } catch {
    return tokenOfThisTab;
  }
}

export function storeToken(token: string | null): void {
  try {
    if (token === null) localStorage.removeItem(STORED);
    else localStorage.setItem(STORED, token);
    tokenOfThisTab = null;
  } catch {
    tokenOfThisTab = token;
  }
}

export function hasToken(): boolean {
  return storedToken() !== null;
}

export async function call<T>(path: string, method = 'GET', body?: object, token = storedToken()): Promise<T> {
  const response = await fetch(`api/v1/${path}`, {
    method,
    body: body && JSON.stringify(body),
    headers: token === null ? {} : { 'lastseen-token': token },
    signal: AbortSignal.timeout(method === 'GET' ? PATIENCE : PATIENCE_FOR_CHANGES),
  });
  const answer = (await response.json()) as T & { error?: string; code?: string };
  if (!response.ok) throw new Refusal(response.status, answer.error ?? response.statusText, answer.code);
  return answer;
}

/** Whether the latest reading had to do without the stored token. */
export let isTokenRefused = false;

/** A token that has been replaced does not cost the view that needs none. */
export async function read<T>(path: string): Promise<T> {
  try {
    const answer = await call<T>(path);
    isTokenRefused = false;
    return answer;
  } catch (error) {
    if (!(error instanceof Refusal) || error.status !== 401 || !hasToken()) throw error;
    const answer = await call<T>(path, 'GET', undefined, null).catch(() => Promise.reject(error));
    isTokenRefused = true;
    return answer;
  }
}

/** Without an answer it is taken to be right. */
async function isWrong(token: string): Promise<boolean> {
  const outcome = await call('status?limit=0', 'GET', undefined, token).catch((error: unknown) => error);
  return outcome instanceof Refusal && outcome.status === 401;
}

/** Asks until one is given that the daemon does not refuse, and says whether one was. */
export function askForToken(why: string): Promise<boolean> {
  const [dialog, input] = [byId<HTMLDialogElement>('token-dialog'), byId<HTMLInputElement>('token')];
  const error = byId('token-error');
  byId('token-why').textContent = why;
  dialog.returnValue = input.value = error.textContent = '';
  dialog.showModal();
  byId('token-cancel').onclick = () => dialog.close('');
  byId('token-form').onsubmit = async (event) => {
    event.preventDefault();
    // A header cannot carry anything else.
    const token = input.value.replace(/[^ -~]/g, '').trim();
    error.textContent = '';
    if (token === '' || (await isWrong(token))) {
      error.textContent = WRONG_TOKEN;
      return input.select();
    }
    storeToken(token);
    dialog.close('entered');
  };
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue !== '')));
}

/** `trouble` is empty if it worked, or if the user gave up. */
export interface Outcome<T> {
  readonly answer?: T;
  readonly trouble: string;
}

/** Makes a change, asking for a token until one allows it. */
export async function change<T>(path: string, method: string, body?: object): Promise<Outcome<T>> {
  for (;;) {
    try {
      const answer = await call<T>(path, method, body);
      document.dispatchEvent(new Event('changed'));
      return { answer, trouble: '' };
    } catch (error) {
      if (!(error instanceof Refusal)) return { trouble: 'lastseen did not answer.' };
      const isReadOnly = error.code === 'read-only';
      if (error.status !== 401 && !isReadOnly) return { trouble: error.message };
      const why = isReadOnly ? error.message : 'Changes need the token from Status.Token.';
      if (!(await askForToken(why))) return { trouble: '' };
    }
  }
}
