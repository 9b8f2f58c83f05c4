import type { IncomingMessage } from 'node:http';
import { DAY, parseDuration } from '../../common/duration.js';
import { UsageError } from '../../common/errors.js';
import { quote, someOf } from '../../common/text.js';
import type { PeerSpec } from '../../config/model.js';
import { historyView } from '../views/history.js';
import { renderMetrics } from '../views/metrics.js';
import type { AddedPeer, Counted } from '../views/shapes.js';
import type { Query, Sources } from '../views/sources.js';
import { addSilence, endSilence, silenceView } from '../views/silences.js';
import { statusView } from '../views/status.js';
import { LEVELS, type Level } from './access.js';
import { asset } from './assets.js';
import { HttpError, json, readJsonBody, type Answer } from './exchange.js';

type NamedPeer = Pick<PeerSpec, 'name' | 'storedAs'>;

/** What the routes may ask of the daemon. */
export interface WebApi extends Sources {
  /** Says whether the token was a peer's. */
  beat(token: string, remoteAddress: string, localAddress: string): boolean;
  reload(): Promise<{ readonly summary: string; readonly warnings: readonly string[] }>;
  /** Returns the monitors whose incidents it ends, and those whose incidents must be closed by hand. */
  retire(node: string): Promise<object>;
  /** After a silence or a peer has been added or removed. Returns the nodes of a cluster that cannot learn of it for now. */
  shareOrder(): Promise<string[]>;
  addPeer(order: Readonly<Record<string, unknown>>): Promise<AddedPeer>;
  /** Says whether it was a discovered one. */
  removePeer(peer: NamedPeer): Promise<boolean>;
  findPeer(name: string): NamedPeer | undefined;
  /** `into` is the real path of the file that they are for. */
  exportPeers(into: string | undefined): Promise<object>;
}

export interface Call {
  readonly api: WebApi;
  readonly request: IncomingMessage;
  readonly level: Level;
  /** From the path and the query string. */
  readonly given: Readonly<Record<string, string | undefined>>;
}

export interface Route {
  readonly method: 'GET' | 'POST' | 'DELETE';
  readonly path: string;
  readonly needs: Level;
  readonly answer: (call: Call) => Answer | Promise<Answer>;
}

const LARGEST_PAGE = 1000;
const STATES: readonly Counted[] = ['up', 'down', 'unknown', 'paused'];

function whole({ given }: Call, key: string, fallback: number, most: number): number {
  const value = Number(given[key] ?? fallback);
  if (Number.isInteger(value) && value >= 0 && value <= most) return value;
  throw new UsageError(`"${key}" must be a whole number from 0 to ${most}.`);
}

function queryOf(call: Call): Query {
  const { name, q, tag, ids } = call.given;
  const state = STATES.find((known) => known === call.given.state?.toLowerCase());
  if (call.given.state && !state) throw new UsageError(`"state" must be one of ${STATES.join(', ')}.`);
  const page = { offset: whole(call, 'offset', 0, 1e7), limit: whole(call, 'limit', LARGEST_PAGE, LARGEST_PAGE) };
  return { isPublic: call.level === 'public', name, search: q, tag, state, ids: ids?.split(',').map(Number), ...page };
}

function history(call: Call): Answer {
  const { since } = call.given;
  return json(
    historyView(
      call.api,
      queryOf(call),
      Math.max(1, since === undefined ? 7 * DAY : parseDuration(since)),
      whole(call, 'slices', 0, 200),
    ),
  );
}

function health({ api: { own } }: Call): Answer {
  const { canJudge } = own.health;
  return {
    status: canJudge ? 200 : 503,
    type: 'text/plain',
    body: canJudge ? 'ok\n' : 'not listening\n',
  };
}

async function metrics({ api, level }: Call): Promise<Answer> {
  return {
    status: 200,
    type: 'text/plain; version=0.0.4; charset=utf-8',
    body: await renderMetrics(api, level === 'public'),
  };
}

function listSilences({ api }: Call): Answer {
  return json({ silences: api.pipeline.silences.inForce.map((silence) => silenceView(api, silence)) });
}

async function warningUnlessShared(api: WebApi): Promise<{ warning?: string }> {
  const unaware = await api.shareOrder();
  if (unaware.length === 0) return {};
  return { warning: `For now this cannot reach ${someOf(unaware)}. Repeat it on any node that is running on its own.` };
}

async function orderSilence({ api, request }: Call): Promise<Answer> {
  const silence = addSilence(api, await readJsonBody(request));
  return json({ ...silence, ...(await warningUnlessShared(api)) }, 201);
}

async function removeSilence({ api, given: { id = '' } }: Call): Promise<Answer> {
  if (!endSilence(api, id))
    throw new HttpError(404, 'No silence in force has that id. "lastseen silence --list" shows them.');
  return json({ ended: id, ...(await warningUnlessShared(api)) });
}

async function addMonitor({ api, request }: Call): Promise<Answer> {
  const added = await api.addPeer(await readJsonBody(request));
  const unaware = await api.shareOrder();
  const warnings = unaware.length > 0 ? [`For now ${someOf(unaware)} cannot learn of it, and will not hear it.`] : [];
  return json({ ...added, warnings: [...added.warnings, ...warnings] }, 201);
}

async function removePeer(api: WebApi, peer: NamedPeer): Promise<Answer> {
  const wasDiscovered = await api.removePeer(peer);
  const unaware = await api.shareOrder();
  const warnings = [
    wasDiscovered && 'It will be discovered again if it goes on pinging.',
    unaware.length > 0 &&
      `For now this cannot reach ${someOf(unaware)}. Repeat it on any node that is running on its own.`,
  ];
  return json({ removed: peer.name, warnings: warnings.filter(Boolean) });
}

/** An added peer that another hides has no id. */
async function removeByName({ api, request }: Call): Promise<Answer> {
  const name = String((await readJsonBody(request)).name);
  const peer = api.findPeer(name);
  if (!peer) throw new HttpError(404, `No monitor is named ${quote(name)}. "lastseen status" lists them.`);
  return removePeer(api, peer);
}

function removeMonitor({ api, given: { id = '' } }: Call): Promise<Answer> {
  const monitor = /^\d{1,9}$/.test(id) ? api.pipeline.fleet.byId(Number(id)) : undefined;
  if (!monitor || monitor.index < 0) throw new HttpError(404, 'No monitor has that id. The status lists them.');
  return removePeer(api, monitor.spec);
}

async function retire({ api, request }: Call): Promise<Answer> {
  const node = String((await readJsonBody(request)).node);
  return json({ retired: node, ...(await api.retire(node)) });
}

export const ROUTES: readonly Route[] = [
  // The page holds no data, and asks for the token itself.
  {
    method: 'GET',
    path: '/',
    needs: 'anyone',
    answer: ({ level }) => asset('index.html', LEVELS[level] < LEVELS.public ? 401 : 200),
  },
  { method: 'GET', path: '/assets/:file', needs: 'anyone', answer: ({ given }) => asset(given.file ?? '') },
  { method: 'GET', path: '/healthz', needs: 'anyone', answer: health },
  { method: 'GET', path: '/metrics', needs: 'public', answer: metrics },
  {
    method: 'GET',
    path: '/api/v1/status',
    needs: 'public',
    answer: (call) => json(statusView(call.api, queryOf(call))),
  },
  { method: 'GET', path: '/api/v1/history', needs: 'public', answer: history },
  { method: 'GET', path: '/api/v1/silences', needs: 'read', answer: listSilences },
  {
    method: 'POST',
    path: '/api/v1/silences',
    needs: 'change',
    answer: orderSilence,
  },
  { method: 'DELETE', path: '/api/v1/silences/:id', needs: 'change', answer: removeSilence },
  { method: 'POST', path: '/api/v1/monitors', needs: 'change', answer: addMonitor },
  { method: 'DELETE', path: '/api/v1/monitors/:id', needs: 'change', answer: removeMonitor },
  { method: 'POST', path: '/remove', needs: 'control', answer: removeByName },
  {
    method: 'GET',
    path: '/export',
    needs: 'control',
    answer: async ({ api, given }) => json(await api.exportPeers(given.into)),
  },
  { method: 'POST', path: '/reload', needs: 'control', answer: async ({ api }) => json(await api.reload()) },
  { method: 'POST', path: '/retire', needs: 'control', answer: retire },
];
