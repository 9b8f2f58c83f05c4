import { newId } from '../../common/digest.js';
import { UsageError } from '../../common/errors.js';
import { serverOf } from '../../common/server-url.js';
import type { Webhook } from '../../config/model.js';
import type { Notice } from '../../monitor/transition.js';
import { describeRefusal, mayHaveArrived, readAnswer, type Outcome } from '../../notify/answer.js';
import { Poster } from '../../notify/poster.js';
import { FORMATS } from '../../notify/request.js';
import { SocketLookup } from '../../probe/names/socket-lookup.js';
import { Outgoing } from '../../system/outgoing/outgoing.js';
import type { Answer, Send } from '../../system/outgoing/request.js';
import { print } from '../output.js';
import { readConfig } from '../read-config.js';

interface Result {
  readonly isWell: boolean;
  readonly line: string;
}

function testNotice(): Notice {
  const at = Date.now();
  const states = { prevState: 'Test', newState: 'Test' };
  return {
    id: newId(),
    reason: 'test',
    name: 'lastseen test',
    kind: 'peer',
    tags: [],
    ...states,
    at,
    lastSeen: at,
    receivers: [],
  };
}

async function test(webhook: Webhook, notice: Notice, send: Send): Promise<Result> {
  const poster = new Poster(Date.now);
  const post = async (sent: Notice): Promise<Outcome & Answer> => {
    const { answer } = await poster.post([sent], webhook, send);
    return { ...answer, ...readAnswer(answer, webhook, Date.now()) };
  };
  const resolve = (): Promise<Outcome> => post({ ...notice, id: newId(), incident: notice.id });
  const { isIncidentOnly } = FORMATS[webhook.format];
  const answer = await post(notice);
  const { kind, cause, otherAnswer, isFallback, isProxied } = answer;
  if (kind !== 'accepted') {
    // A gateway may fail after the service has taken it.
    const mayBeOpen = isIncidentOnly && (mayHaveArrived(answer) || answer.status >= 500);
    const isLeftOpen = mayBeOpen && (await resolve()).kind !== 'accepted';
    const advice = isLeftOpen ? '; if it has opened a test incident all the same, close that by hand' : '';
    return { isWell: false, line: `NOT accepted (${cause})${advice}` };
  }
  const remarks = [`(${cause})`];
  if (isFallback)
    remarks.push(isProxied ? 'through a proxy that curl would not use' : 'without the proxy that curl would use');
  if (otherAnswer) remarks.push(`after another way failed (${describeRefusal(otherAnswer, webhook)})`);
  const how = remarks.join(', ');
  if (!isIncidentOnly) return { isWell: true, line: `accepted ${how}` };

  const end = await resolve();
  const isWell = end.kind === 'accepted';
  const outcome = isWell ? 'and resolved' : `but NOT resolved (${end.cause}); close the test incident by hand`;
  return { isWell, line: `accepted ${how}, ${outcome}` };
}

export async function run(options: { config: string }): Promise<number> {
  const { webhooks } = readConfig(options.config, { toleratesSlips: true });
  if (webhooks.length === 0)
    throw new UsageError(`${options.config} has no webhook to test. Add "Webhook": "https://…".`);
  const names = new SocketLookup();
  const outgoing = new Outgoing(names.lookup);
  // A mail server takes only a few connections from one machine.
  const lastMails = new Map<string, Promise<Result>>();
  const inTurn = (webhook: Webhook): Promise<Result> => {
    const start = (): Promise<Result> => test(webhook, testNotice(), outgoing.send);
    if (webhook.format !== 'email') return start();
    const result = lastMails.get(serverOf(webhook.url))?.then(start) ?? start();
    lastMails.set(serverOf(webhook.url), result);
    return result;
  };
  const results = await Promise.all(webhooks.map(inTurn));
  outgoing.close();
  await names.close();
  results.forEach(({ line }, index) => print(`${webhooks[index]?.label}: ${line}`));
  return results.every(({ isWell }) => isWell) ? 0 : 1;
}
