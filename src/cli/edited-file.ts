import { isUtf8 } from 'node:buffer';
import {
  chmodSync,
  chownSync,
  existsSync,
  lstatSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { messageOf, UsageError } from '../common/errors.js';
import { decodeText, LARGEST_FILE, readBytes } from '../config/text-file.js';
import { thisMachine } from '../system/files.js';

/** Also of a file that is not there. */
export function realPathOf(file: string): string {
  const path = resolve(file);
  return existsSync(path) ? realpathSync(path) : join(realPathOf(dirname(path)), basename(path));
}

/** A text file of the user's that a command changes. It keeps its owner, its mode, its line ends and any link to it. */
export class EditedFile {
  readonly path: string;
  /** Empty if there is no file. */
  readonly text: string;
  readonly #hasCrlf: boolean;

  constructor(file: string) {
    this.path = realPathOf(file);
    if (lstatSync(this.path, { throwIfNoEntry: false })?.isSymbolicLink())
      throw new UsageError(`${file} is a link to a file that is missing. Put that back, or mount it.`);
    const bytes = existsSync(this.path) ? readBytes(thisMachine, this.path, LARGEST_FILE) : new Uint8Array();
    // Its encoding is only a guess, which saving would make final.
    if (!isUtf8(bytes) && !bytes.includes(0)) throw new UsageError(`${file} is not UTF-8. Save it as that first.`);
    this.text = decodeText(bytes).replace(/\r\n?/g, '\n');
    this.#hasCrlf = bytes.includes(0x0d);
  }

  get isReadableByAll(): boolean {
    return (statSync(this.path).mode & 0o004) !== 0;
  }

  /** As UTF-8, wholly or not at all. */
  save(text: string): void {
    const { path } = this;
    const draft = join(dirname(path), `.${basename(path)}.new`);
    // Without a BOM, Excel takes UTF-8 for a local encoding.
    const bom = /\.[ct]sv$/i.test(path) && /\P{ASCII}/u.test(text) ? '\ufeff' : '';
    try {
      const old = statSync(path, { throwIfNoEntry: false });
      writeFileSync(draft, bom + (this.#hasCrlf ? text.replaceAll('\n', '\r\n') : text), {
        mode: old ? 0o600 : 0o666,
        flush: true,
      });
      if (old) chownSync(draft, old.uid, old.gid);
      if (old) chmodSync(draft, old.mode);
      renameSync(draft, path);
    } catch (error) {
      rmSync(draft, { force: true });
      throw new UsageError(
        `${path} cannot be written (${messageOf(error)}), and is unchanged. Check its directory, or use sudo.`,
      );
    }
  }
}
