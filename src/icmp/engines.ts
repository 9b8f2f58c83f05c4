import { Failure, messageOf } from '../common/errors.js';
import { loadBatchEngine } from './batch/engine.js';
import { loadRawSocketEngine } from './raw/engine.js';
import type { Engine, EngineName } from './socket.js';

export type EngineChoice = EngineName | 'auto';

const ENGINES: Readonly<Record<EngineName, { load: () => Engine; remedy: string }>> = {
  batch: { load: loadBatchEngine, remedy: 'Install lastseen again, with its optional dependencies.' },
  'raw-socket': { load: loadRawSocketEngine, remedy: 'Install python3, make and g++, then install lastseen again.' },
};

export function loadEngine(name: EngineName): Engine {
  try {
    return ENGINES[name].load();
  } catch (error) {
    throw new Failure(
      `The ${name} engine cannot be loaded (${messageOf(error).split('\n')[0]}). ${ENGINES[name].remedy}`,
    );
  }
}

export function chooseEngine(choice: EngineChoice): { engine: Engine; why: string } {
  if (choice !== 'auto') return { engine: loadEngine(choice), why: 'it was asked for' };
  try {
    return { engine: loadEngine('batch'), why: 'it is the fastest' };
  } catch (batchError) {
    try {
      return { engine: loadEngine('raw-socket'), why: messageOf(batchError) };
    } catch (rawError) {
      throw new Failure(`${messageOf(batchError)}\n${messageOf(rawError)}`);
    }
  }
}
