import { Failure } from '../../common/errors.js';

const LONGEST_LINE = 64 * 1024;

function encodingOf(start: Buffer): string {
  if ((start[0] === 0xff && start[1] === 0xfe) || start[1] === 0) return 'utf-16le';
  return (start[0] === 0xfe && start[1] === 0xff) || start[0] === 0 ? 'utf-16be' : 'utf-8';
}

function wordsOf(line: string): string[] {
  return line.replace(/#.*/, '').match(/[^\s,;"'\p{Cc}]+/gu) ?? [];
}

/** Destinations as they arrive, apart by white space or commas, with `#` comments. */
export async function* readDestinations(input: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let rest = '';
  for await (const chunk of input) {
    decoder ??= new TextDecoder(encodingOf(chunk));
    const lines = (rest + decoder.decode(chunk, { stream: true })).split(/[\r\n]/);
    rest = lines.pop() ?? '';
    yield* lines.flatMap(wordsOf);
    if (rest.length > LONGEST_LINE)
      throw new Failure(
        `A line of standard input is longer than ${LONGEST_LINE} characters. Give one destination a line.`,
      );
  }
  yield* wordsOf(rest);
}
