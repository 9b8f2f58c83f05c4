import { X509Certificate } from 'node:crypto';
import { dirname, resolve } from 'node:path';
import { certificatesIn, toPem } from '../common/certificates.js';
import { UsageError } from '../common/errors.js';
import type { Path } from './source.js';
import { decodeText, MEGABYTE, readBytes } from './text-file.js';
import type { Values } from './values.js';

function isCertificate(pem: string): boolean {
  try {
    return new X509Certificate(pem).raw.length > 0;
  } catch {
    return false;
  }
}

/** Windows exports a certificate as plain DER. */
function certificatesInFile(bytes: Uint8Array): string[] {
  const found = certificatesIn(decodeText(bytes));
  return found.length > 0 ? found : [toPem(Buffer.from(bytes).toString('base64'))];
}

/** `Ca` is a file beside the configuration, or the certificates themselves. Returns them as PEM. */
export function readCa(values: Values, path: Path, written: string | undefined): string | undefined {
  return values.secret(path, written, (text) => {
    const certificates = text.includes('-----BEGIN')
      ? certificatesIn(text)
      : certificatesInFile(readBytes(values.machine, resolve(dirname(values.file), text), 4 * MEGABYTE));
    if (certificates.length > 0 && certificates.every(isCertificate)) return certificates.join('');
    throw new UsageError(
      'holds no certificate, or a damaged one. Name a file that has "-----BEGIN CERTIFICATE-----" in it.',
    );
  });
}
