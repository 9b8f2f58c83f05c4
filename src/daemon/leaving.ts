import { rmSync } from 'node:fs';
import { moveOut } from '../cluster/own-store.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Log } from '../system/log.js';
import { openState, plainStore } from './state.js';

/** For a node whose file no longer has `Cluster`. `directory` is that of its own store. */
export function leaveCluster(directory: string, pipeline: Pipeline, log: Log): void {
  const { store } = openState({ stateDir: directory }, log, plainStore);
  const isSaved = moveOut(store, pipeline, log);
  store.close();
  if (isSaved) rmSync(directory, { recursive: true });
}
