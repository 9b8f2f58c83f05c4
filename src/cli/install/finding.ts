export interface Finding {
  readonly verdict: 'ok' | 'warning' | 'failure';
  /** Anything but `ok` ends with the remedy. */
  readonly text: string;
}

export const ok = (text: string): Finding => ({ verdict: 'ok', text });
export const warning = (text: string): Finding => ({ verdict: 'warning', text });
export const failure = (text: string): Finding => ({ verdict: 'failure', text });
