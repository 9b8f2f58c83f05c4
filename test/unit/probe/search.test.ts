import assert from 'node:assert/strict';
import { test } from 'node:test';
import { formatAddress, parseAddress } from '../../../src/common/address.js';
import { answerOf, failed, NO_SUCH_NAME, TIMED_OUT } from '../../../src/probe/names/answer.js';
import { search } from '../../../src/probe/names/search.js';

const REFUSED = failed('refused', 'declined');
const RESOLVED = { servers: ['127.0.0.53'], search: [] };

/** `zone` has each form's addresses or its failure; "*.lan" is a wildcard. */
async function lookUp(
  name,
  zone,
  { knownForm, last = ['10.0.0.9'], isWithdrawn = false, isDeniedByMdns = false, ...settings } = {},
) {
  const ask = async (form, family) => {
    const entry = zone[form] ?? zone[form.replace(/^.*\./, '*.')] ?? NO_SUCH_NAME;
    return Array.isArray(entry) ? answerOf(entry, family) : entry;
  };
  const question = {
    name,
    family: 4,
    known: knownForm && {
      form: knownForm,
      ...(isWithdrawn ? { addresses: [], withdrawn: last } : { addresses: last.map(parseAddress) }),
    },
    knownForm,
    settings: { servers: ['::1'], search: ['lan', 'corp'], ndots: 1, ...settings },
  };
  const answer = await search(question, ask, isDeniedByMdns);
  return answer.kind === 'found' ? formatAddress(answer.addresses[0]) : answer.kind;
}

for (const [rule, expected, ...question] of [
  ['a bare name that the search domains deny is gone', 'denied', 'nas', { nas: REFUSED }],
  ['so is one that systemd-resolved declines', 'denied', 'nas', { nas: REFUSED }, RESOLVED],
  ['and a .local name', 'denied', 'nas.local', { 'nas.local': REFUSED }, RESOLVED],
  ['and one that mDNS denies', 'denied', 'nas.local', { 'nas.local': TIMED_OUT }, { isDeniedByMdns: true }],
  ['but not one that DNS has known', 'failed', 'nas', { nas: REFUSED }, { ...RESOLVED, knownForm: 'nas' }],
  ['nor one that systemd-resolved is silent on', 'failed', 'nas', { nas: TIMED_OUT }, RESOLVED],
  ['nor one that only another server declines', 'failed', 'nas', { nas: REFUSED }, { search: [] }],
  ['nor a longer name', 'failed', 'dc.corp.local', { 'dc.corp.local': REFUSED }, RESOLVED],
  ['a form with no address is passed over', '10.0.0.1', 'nas', { 'nas.lan': [], 'nas.corp': ['10.0.0.1'] }],
  ['one with only IPv6 is not', 'denied', 'nas', { 'nas.lan': ['fd00::1'], 'nas.corp': ['10.0.0.1'] }],
  ['a later form serves while one fails', '10.0.0.1', 'a.b', { 'a.b': TIMED_OUT, 'a.b.lan': ['10.0.0.1'] }],
  ['a wildcard does not', 'failed', 'a.b', { 'a.b': REFUSED, '*.lan': ['10.0.0.1'] }],
  ['unless it did before', '10.0.0.1', 'a.b', { 'a.b': REFUSED, '*.lan': ['10.0.0.1'] }, { knownForm: 'a.b.lan' }],
  ['a lost search domain is no denial', 'failed', 'nas', {}, { knownForm: 'nas.vpn' }],
  [
    'and is not asked, since outsiders may answer',
    'failed',
    'nas',
    { '*.vpn': ['192.0.2.1'] },
    { knownForm: 'nas.vpn' },
  ],
  ['a name that was gone before stays so', 'denied', 'nas', {}, { knownForm: 'nas.vpn', isWithdrawn: true }],
  [
    'a name moves to a new domain that has a wildcard too',
    '10.0.0.2',
    'nas',
    { 'nas.lan': ['10.0.0.2'], '*.lan': ['10.0.0.1'] },
    { knownForm: 'nas.vpn' },
  ],
  [
    'or to the wildcard itself, at the address that it last had',
    '10.0.0.1',
    'nas',
    { '*.corp': ['10.0.0.1'] },
    { knownForm: 'nas.lan', last: ['10.0.0.1'], isWithdrawn: true },
  ],
  [
    'too few dots put the domains first',
    '10.0.0.2',
    'a.b',
    { 'a.b': ['10.0.0.1'], 'a.b.lan': ['10.0.0.2'] },
    { ndots: 2 },
  ],
  [
    'no wildcard stands in for a known form that is gone',
    'denied',
    'nas',
    { '*.corp': ['10.0.0.1'] },
    { knownForm: 'nas.lan' },
  ],
  [
    'a whole name takes over from the wildcard that stood in for it',
    '10.0.0.2',
    'a.b',
    { '*.b': ['10.0.0.2'], '*.lan': ['10.0.0.1'] },
    { knownForm: 'a.b.lan' },
  ],
  ['a silent domain ends the search', 'failed', 'nas', { 'nas.lan': TIMED_OUT, 'nas.corp': ['10.0.0.1'] }],
  ['but for the name as it is', '10.0.0.2', 'nas', { 'nas.lan': TIMED_OUT, nas: ['10.0.0.2'] }],
  [
    "a whole name's own wildcard counts though a domain fails",
    '10.0.0.2',
    'a.b',
    { 'a.b.lan': REFUSED, '*.b': ['10.0.0.2'] },
    { ndots: 5 },
  ],
  [
    'a name may move behind the wildcard of its own domain',
    '10.0.0.1',
    'nas',
    { '*.lan': ['10.0.0.1'] },
    { knownForm: 'nas.lan' },
  ],
  ['0.0.0.0 is no address', 'failed', 'a.b', { 'a.b': ['0.0.0.0'] }],
  [
    'nothing stands in for the known form',
    'failed',
    'nas',
    { 'nas.lan': REFUSED, 'nas.corp': ['10.0.0.1'] },
    { knownForm: 'nas.lan' },
  ],
]) {
  test(rule, async () => assert.equal(await lookUp(...question), expected));
}
