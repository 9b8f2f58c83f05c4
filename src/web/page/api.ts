import { byId } from './dom.js';

const PATIENCE = 5000;

export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function hasToken(): boolean {
  return sessionStorage.getItem('token') !== null;
}

export async function call<T>(path: string, method = 'GET', body?: object): Promise<T> {
  const token = sessionStorage.getItem('token');
  const response = await fetch(`api/v1/${path}`, {
    method,
    body: body && JSON.stringify(body),
    headers: token === null ? {} : { authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(PATIENCE),
  });
  const answer = (await response.json()) as T & { error?: string };
  if (response.status === 401) sessionStorage.removeItem('token');
  if (!response.ok) throw new Refusal(response.status, answer.error ?? response.statusText);
  return answer;
}

/** Says whether one was given. It is kept until the tab closes. */
export function askForToken(why: string): Promise<boolean> {
  const [dialog, input] = [byId<HTMLDialogElement>('token-dialog'), byId<HTMLInputElement>('token')];
  byId('token-why').textContent = why;
  dialog.returnValue = input.value = '';
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      // A header cannot carry anything else.
      if (dialog.returnValue) sessionStorage.setItem('token', input.value.replace(/[^ -~]/g, '').trim());
      resolve(dialog.returnValue !== '');
    };
  });
}

/** Makes a change, asking for the token until it is right. Resolves with what went wrong, if anything did. */
export async function change(path: string, method: string, body?: object): Promise<string> {
  for (let why = 'Changes need the token from Status.Token.'; ; why = 'That is not the token. Try again.') {
    try {
      await call(path, method, body);
      document.dispatchEvent(new Event('changed'));
      return '';
    } catch (error) {
      if (!(error instanceof Refusal)) return 'lastseen did not answer.';
      if (error.status !== 401) return error.message;
      if (!(await askForToken(why))) return '';
    }
  }
}
