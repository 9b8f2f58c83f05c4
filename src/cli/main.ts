#!/usr/bin/env node
import { Failure } from '../common/errors.js';
import { printError } from './output.js';
import { runCommand } from './program.js';

try {
  process.exitCode = await runCommand(process.argv.slice(2));
} catch (error) {
  if (!(error instanceof Failure)) throw error;
  printError(error.message);
  process.exitCode = error.exitCode;
}
