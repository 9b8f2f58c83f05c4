import { loadConfig } from '../../src/config/load.js';

/** A machine that has only these files. */
export function machineWith(files, variables = {}) {
  return {
    variables,
    read(path) {
      if (!(path in files)) throw Object.assign(new Error('missing'), { code: 'ENOENT' });
      return Buffer.from(files[path]);
    },
    list(path) {
      const names = Object.keys(files)
        .filter((file) => file.startsWith(`${path}/`))
        .map((file) => file.slice(path.length + 1).split('/')[0]);
      return names.length > 0 ? [...new Set(names)].sort() : undefined;
    },
  };
}

export function load(content, { files, variables } = {}) {
  const bytes = typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content);
  return loadConfig('/etc/config.json', machineWith({ '/etc/config.json': bytes, ...files }, variables));
}

/** The same text, as different editors and systems save it. */
export function savedForms(text) {
  const crlf = text.replaceAll('\n', '\r\n');
  return {
    'a BOM': Buffer.from(`\ufeff${text}`),
    CRLF: Buffer.from(crlf),
    CR: Buffer.from(text.replaceAll('\n', '\r')),
    'UTF-16 LE': Buffer.from(`\ufeff${crlf}`, 'utf16le'),
    'UTF-16 BE': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'UTF-16 without a BOM': Buffer.from(text, 'utf16le'),
    'UTF-32': Buffer.from(Uint32Array.from(`\ufeff${text}`, (character) => character.codePointAt(0)).buffer),
    'Windows-1252': Buffer.from(crlf.replaceAll('€', '\x80'), 'latin1'),
  };
}
