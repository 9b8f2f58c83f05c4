import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';

const CIPHER = 'aes-256-gcm';
const NONCE_LENGTH = 12;
const TAG_LENGTH = 16;

export function seal(text: string, key: Buffer): Buffer {
  const nonce = randomBytes(NONCE_LENGTH);
  const cipher = createCipheriv(CIPHER, key, nonce);
  return Buffer.concat([nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]);
}

/** Undefined if it was sealed with another key. */
export function unseal(bytes: Buffer, key: Buffer): string | undefined {
  try {
    const cipher = createDecipheriv(CIPHER, key, bytes.subarray(0, NONCE_LENGTH));
    cipher.setAuthTag(bytes.subarray(-TAG_LENGTH));
    return Buffer.concat([cipher.update(bytes.subarray(NONCE_LENGTH, -TAG_LENGTH)), cipher.final()]).toString();
  } catch {
    return undefined;
  }
}
