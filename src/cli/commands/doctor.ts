import { examine, type DoctorOptions } from '../install/doctor.js';
import { print } from '../output.js';

const LABELS = { ok: 'ok  ', warning: 'WARN', failure: 'FAIL' } as const;

export async function run(options: DoctorOptions): Promise<number> {
  let hasFailed = false;
  for await (const { topic, verdict, text } of examine(options)) {
    print(`${LABELS[verdict]}  ${topic.padEnd(16)} ${text.replaceAll('\n', `\n${' '.repeat(23)}`)}`);
    hasFailed ||= verdict === 'failure';
  }
  return hasFailed ? 1 : 0;
}
