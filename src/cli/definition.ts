/** A flag as commander writes it, what it does, and the values that it takes if they are few. */
export type Flag = readonly [
  usage: string,
  description: string,
  extra?: { readonly choices?: readonly string[]; readonly repeats?: true; readonly required?: true },
];

/** What a file under `commands/` exports. The options are the flags, in camel case. */
export interface Implementation {
  run(options: never, args: string[]): number | Promise<number>;
}

export interface Definition {
  readonly usage: string;
  readonly summary: string;
  readonly flags: readonly Flag[];
  readonly examples: readonly string[];
  /** Loaded on demand, so that no command pays for the others. */
  readonly load: () => Promise<Implementation>;
}
