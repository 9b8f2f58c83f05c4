import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { readFileSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { QUICK, scenario, until } from '../support/lab.js';

const [Token, ReadToken] = ['a-token-for-the-status-page', 'a-token-that-only-reads'];
const SITE = 'http://127.0.0.1:8080/';
const Status = { Listen: '127.0.0.1:8080', Token, ReadToken, RequireToken: true, Title: '<b>Lab</b>' };
const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
const SCREENS = {
  phone: { viewport: { width: 360, height: 700 }, colorScheme: 'dark' },
  desktop: { viewport: { width: 1280, height: 800 }, colorScheme: 'light' },
};

async function openBrowser(lab, screen) {
  const browser = await chromium.launch({
    executablePath: lab.sh('command -v chromium').trim(),
    args: ['--disable-background-networking'],
  });
  lab.cleanups.push(() => browser.close());
  return browser.newContext(screen);
}

async function expectAccessible(page) {
  await page.evaluate(AXE);
  const { violations, passes } = await page.evaluate('axe.run()');
  assert.ok(passes.length > 10);
  assert.deepEqual(
    violations.map(({ id, nodes }) => `${id}: ${nodes.map(({ html }) => html)}`),
    [],
  );
  assert.ok(await page.evaluate('document.documentElement.scrollWidth <= innerWidth'));
}

const enter = (page, token) =>
  page
    .getByLabel('Token', { exact: true })
    .fill(token)
    .then(() => page.keyboard.press('Enter'));
const rowOf = (page, name) => page.locator('details', { hasText: name });
const click = (page, name) => page.getByRole('button', { name, exact: true }).click();

for (const [size, screen] of Object.entries(SCREENS))
  scenario(
    `on a ${size}, a user logs in, adopts a pinger and adds a token peer`,
    { needs: ['chromium'] },
    async (lab) => {
      await lab.daemon({ ...QUICK, PeerTimeout: '4s', Status });
      lab.ping('127.1.0.5');
      const context = await openBrowser(lab, screen);
      const page = await context.newPage();
      await page.goto(SITE);
      await page.getByText('This page needs the token').waitFor();
      await expectAccessible(page);
      await click(page, 'Enter token');
      await enter(page, 'not-the-token');
      await page.getByText('That is not the token').waitFor();
      await expectAccessible(page);
      await enter(page, Token);

      await click(page, 'Adopt 127.1.0.5');
      await page.getByLabel('Name', { exact: true }).fill('Printer');
      await expectAccessible(page);
      await click(page, 'Add');
      await page.getByText('Its first ping has arrived, from 127.1.0.5').waitFor();
      await click(page, 'Done');

      await click(page, 'Add a peer');
      await page.getByLabel('Name', { exact: true }).fill('Van');
      await page.getByLabel('give it a token').check();
      await click(page, 'Add');
      await page.getByText('Waiting for its first ping').waitFor();
      await expectAccessible(page);
      // This network has no route, so the command names the host.
      const command = (await page.locator('#add-command').textContent()).split(' ').slice(0, -1);
      lab.spawn([...command, '-w', '100', '127.0.0.1']);
      await page.getByText('Its first ping has arrived, from 127.0.0.1').waitFor();
      await click(page, 'Done');
      for (const name of ['Printer', 'Van']) await rowOf(page, name).getByText('✓ Up').waitFor();
      assert.equal(await page.getByRole('button', { name: /^Adopt/ }).count(), 0);

      const later = await context.newPage();
      await later.goto(SITE);
      await rowOf(later, 'Van').locator('summary').click();
      await later.getByText('None in this period').waitFor();
      assert.equal(await later.title(), '<b>Lab</b>');
      await expectAccessible(later);
      later.once('dialog', (dialog) => dialog.accept());
      await click(later, 'Remove this peer');
      await rowOf(later, 'Van').waitFor({ state: 'detached' });
      await click(later, 'Log out');
      await later.getByText('This page needs the token').waitFor();
    },
  );

scenario('filters stand in the URL, and a double click makes one silence', { needs: ['chromium'] }, async (lab) => {
  const Url = 'http://user:hunter2@127.0.0.1:9/health?key=hunter2';
  const Peers = [
    { Name: 'Live', Network: '127.1.0.1' },
    { Name: 'Resting', Network: '127.1.0.2', Paused: true },
  ];
  await lab.daemon({ ...QUICK, Status, Peers, Targets: [{ Name: 'Site', Url, Period: '100ms', Tags: 'web' }] });
  lab.ping('127.1.0.1');
  const page = await (await openBrowser(lab, SCREENS.desktop)).newPage();
  const expectNames = (names) =>
    until(names, async () => String(await page.locator('.name').allTextContents()) === names);
  await page.goto(`${SITE}?state=paused`);
  await click(page, 'Enter token');
  await enter(page, ReadToken);
  await expectNames('Resting');
  await page.getByLabel('Filter by state').selectOption('down');
  await page.getByLabel('Filter by tag').selectOption('web');
  assert.equal(page.url(), `${SITE}?tag=web&state=down`);
  await page.reload();
  await expectNames('Site');

  await page.locator('summary').click();
  await page.getByText('http://127.0.0.1:9/health?…').waitFor();
  assert.doesNotMatch(await page.content(), /hunter2/);
  await click(page, 'Silence');
  await page.getByText('That token may only read').waitFor();
  await enter(page, Token);
  await page.getByRole('button', { name: 'End the silence' }).waitFor();
  await page.reload();
  await page.locator('summary').click();
  const orders = [];
  page.on('request', (request) => request.method() === 'POST' && orders.push(request));
  await page.getByRole('button', { name: 'Silence', exact: true }).dblclick({ delay: 100 });
  await page.getByRole('button', { name: 'End the silence' }).nth(1).waitFor();
  assert.deepEqual(
    orders.map((order) => order.postDataJSON().ids),
    [[3]],
  );
});
