export interface Credentials {
  readonly user: Buffer;
  readonly password: Buffer;
}

/** Percent-decoding that leaves a stray `%` alone. */
function unescape(text: string): Buffer {
  const toByte = (_: string, hex: string): string => String.fromCharCode(parseInt(hex, 16));
  return Buffer.from(text.replace(/%([\da-f]{2})/gi, toByte), 'latin1');
}

export function credentialsOf({ username, password }: URL): Credentials | undefined {
  return username || password ? { user: unescape(username), password: unescape(password) } : undefined;
}

/** The header that carries them, or none. */
export function basicAuthorization(header: string, credentials: Credentials | undefined): Record<string, string> {
  if (!credentials) return {};
  const pair = Buffer.concat([credentials.user, Buffer.from(':'), credentials.password]);
  return { [header]: `Basic ${pair.toString('base64')}` };
}
