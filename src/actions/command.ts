import type { CommandAction } from '../config/model.js';
import { runChild } from './child.js';
import type { Context } from './context.js';
import { referToVariables, variableFor } from './shell.js';

export function runCommand(
  { command, isLiteral, timeout }: CommandAction,
  { values, account, signal }: Context,
): Promise<void> {
  const variables = Object.fromEntries(
    Object.entries(values).map(([name, value]) => [variableFor(name), value.replaceAll('\0', '')]),
  );
  return runChild(['/bin/sh', '-c', isLiteral ? command : referToVariables(command)], {
    timeout,
    signal,
    account,
    variables,
  });
}
