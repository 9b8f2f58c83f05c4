import { randomBytes } from 'node:crypto';
import { print, printError } from '../output.js';

export function run(): number {
  const token = randomBytes(16).toString('hex');
  print(token);
  if (process.stdout.isTTY)
    printError(`Give a peer "Token": "${token}", and on it run: ping -i 10 -p ${token} THIS-MACHINE`);
  return 0;
}
