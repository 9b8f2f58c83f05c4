import { rmSync } from 'node:fs';
import { moveOut } from '../cluster/own-store.js';
import type { Config } from '../config/model.js';
import type { SavedWebhook } from '../notify/receivers.js';
import type { Store } from '../store/store.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Log } from '../system/log.js';
import { openState, plainStore } from './state.js';

/** Before the pipeline reads the store: what the cluster said with another node's token, this one ends with its own. */
export function takeOverTokens(store: Store, config: Config): void {
  const saved = (store.getJson('shared-webhooks') ?? []) as SavedWebhook[];
  const ownKeys = new Map<string, string>();
  for (const { key, destination } of saved.map(({ webhook }) => webhook)) {
    // Several for one receiver may be several tenants'.
    const [own, rival] = config.webhooks.filter((it) => it.destination === destination);
    if (own && !rival && own.key !== key) ownKeys.set(key, own.key);
  }
  for (const row of [...store.incidents()]) {
    const receiver = ownKeys.get(row.receiver);
    if (receiver === undefined) continue;
    store.setIncident(row.monitor, row.receiver, null);
    store.setIncident(row.monitor, receiver, { ...row, receiver });
  }
  for (const row of [...store.outbox()]) {
    const receiver = ownKeys.get(row.receiver);
    if (receiver === undefined) continue;
    store.endDelivery(row.seq, row.receiver);
    store.setDelivery({ ...row, receiver, refusal: undefined });
  }
}

/** For a node whose file no longer has `Cluster`. `directory` is that of its own store. */
export function leaveCluster(directory: string, pipeline: Pipeline, log: Log): void {
  const { store } = openState({ stateDir: directory }, log, plainStore);
  const isSaved = moveOut(store, pipeline, log);
  store.close();
  if (isSaved) rmSync(directory, { recursive: true });
}
