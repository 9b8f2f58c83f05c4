import { zoneOf } from '../common/server-url.js';
import type { Webhook, WebhookFormat } from './model.js';
import { defaultFormat, gotifyToken } from './webhook-formats.js';

/** By host and path: a service's page for people, whose 200 would pass for a delivery. */
const WEB_PAGES =
  /^((\w+\.)?discord\.com\/(channels|invite)|chat\.google\.com\/room|[^/]*\.slack\.com\/(client|archives)|teams\.microsoft\.com\/l)\//;

/** ntfy prefers a header to each of these, and lastseen sends those headers. */
const NTFY_OPTIONS = ['title', 't', 'priority', 'prio', 'p', 'tags', 'tag', 'ta'];

/** As in me:2024/summer@example.org/hook, where the user reads as the host. relay:8080/ops@example.org has no path or port of its own. */
function hasLoginAsHost({ protocol, hostname, pathname, port, username }: URL): boolean {
  const restOfUrl = protocol.startsWith('http') && username === '' ? /^\/[^/@]+@[^/]+(\/|:\d+$)/ : /^\/[^/@]+@[^/]/;
  return !hostname.includes('.') && (port !== '' || username !== '') && restOfUrl.test(pathname);
}

/** What is legal in a URL of this format, and rarely meant. */
export function slipIn(url: URL, format: WebhookFormat, headers: Webhook['headers']): string | undefined {
  const { protocol, port } = url;
  const usualForMail = port === '465' ? 'smtps:' : port === '25' || port === '587' ? 'smtp:' : protocol;
  if (format === 'email' && usualForMail !== protocol)
    return `has port ${port}, which nearly always goes with ${usualForMail}//. Check it.`;
  if ((url.hash.includes('@') && !zoneOf(url)) || hasLoginAsHost(url))
    return 'seems to have a password that cuts it short. In a password, write / as %2F, ? as %3F and # as %23.';
  if (url.hash !== '' && (url.search !== '' || format === 'template') && !zoneOf(url))
    return 'has a #, and what follows that is not sent. Write it as %23.';
  return serviceSlipIn(url, format, headers);
}

function serviceSlipIn(url: URL, format: WebhookFormat, headers: Webhook['headers']): string | undefined {
  const { searchParams, username } = url;
  if (format === 'gotify' && !username && !gotifyToken(url, headers))
    return 'has no token, which Gotify needs. End it with ?token=APP_TOKEN.';
  if (format === 'matrix' && !searchParams.has('access_token') && headers.authorization === undefined)
    return 'has no token, which Matrix needs. End it with ?access_token=TOKEN.';
  if (WEB_PAGES.test(url.host + url.pathname))
    return "is a link to a page for people. Copy the webhook's URL from the settings of that channel or service.";
  if (format === 'slack' && defaultFormat(url) === 'discord')
    return "is Discord's, which takes Slack's payload only at a URL that ends in /slack. Remove Format.";
  if (
    format === 'pagerduty' &&
    url.hostname.endsWith('.pagerduty.com') &&
    !/^\/(v2\/enqueue|integration\/)/.test(url.pathname)
  )
    return "is not PagerDuty's URL for events. Write https://events.pagerduty.com/v2/enqueue.";
  if (format === 'alertmanager' && /\/(alertmanager\/?|api\/v1\/alerts)$/.test(url.pathname))
    return 'is used as it is, and Alertmanager takes alerts only at a path that ends in /api/v2/alerts. Check it.';
  const overridden = format === 'pushover' ? 'title' : format === 'gotify' ? 'priority' : undefined;
  if (overridden && searchParams.has(overridden))
    return `has a ${overridden}, which lastseen sets itself. Remove it, or use the format template.`;
  if (format === 'ntfy' && url.pathname === '/') return 'has no topic, which ntfy needs. End it with /TOPIC.';
  if (format === 'ntfy' && NTFY_OPTIONS.some((name) => searchParams.has(name)))
    return 'has a title, priority or tags, which are ignored there. Put them in Headers, as in {"Priority": "5"}.';
  return undefined;
}
