const BLOCK = /-----BEGIN ((?:TRUSTED )?CERTIFICATE)-----([\s\w+/=]*)-----END \1-----/g;

export function toPem(base64: string, label = 'CERTIFICATE'): string {
  const lines = base64.replace(/\s/g, '').replace(/.{1,64}/g, '$&\n');
  return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
}

/** Each in one spelling, so that copies compare equal. */
export function certificatesIn(text: string): string[] {
  return [...text.matchAll(BLOCK)].map(([, label, base64 = '']) => toPem(base64, label));
}
