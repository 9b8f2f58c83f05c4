import { newId } from '../../common/digest.js';
import { UsageError } from '../../common/errors.js';
import type { Notice } from '../../monitor/transition.js';
import { readAnswer } from '../../notify/answer.js';
import { buildRequest } from '../../notify/request.js';
import { SocketLookup } from '../../probe/names/socket-lookup.js';
import { HttpClient } from '../../system/http-client.js';
import { print } from '../output.js';
import { readConfig } from '../read-config.js';

export async function run(options: { config: string }): Promise<number> {
  const { webhooks } = readConfig(options.config);
  if (webhooks.length === 0)
    throw new UsageError(`${options.config} has no webhook to test. Add "Webhook": "https://…".`);
  const wall = Date.now();
  const notice: Notice = {
    id: newId(),
    reason: 'test',
    name: 'lastseen test',
    kind: 'peer',
    tags: [],
    prevState: 'Test',
    newState: 'Test',
    at: wall,
    lastSeen: wall,
    receivers: [],
  };
  const names = new SocketLookup();
  const client = new HttpClient(names.lookup);
  const results = await Promise.all(
    webhooks.map(async (webhook) => {
      const answer = await client.send(buildRequest([notice], webhook, wall).request);
      return { webhook, ...readAnswer(answer, webhook, wall) };
    }),
  );
  await Promise.all([client.close(), names.close()]);
  for (const { webhook, kind, cause } of results)
    print(`${webhook.label}: ${kind === 'accepted' ? 'accepted' : 'NOT accepted'} (${cause})`);
  return results.every(({ kind }) => kind === 'accepted') ? 0 : 1;
}
