/** An error that a user can act on. Its message is a sentence with the cause and the remedy, shown without a stack. */
export class Failure extends Error {
  readonly exitCode: number = 1;
}

/** Bad flags or configuration: trying again cannot help. */
export class UsageError extends Failure {
  override readonly exitCode: number = 2;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or library error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}
