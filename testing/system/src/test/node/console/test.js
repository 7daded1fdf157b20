// Uses every view of the console, and prints the name of each step that passes. Screenshots go to the folder given.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { launch } = require('./browser');
const shop = require('./shop');

const HOSTILE = [
  '<script>alert(1)</script>',
  '<img src="/probe" onerror="alert(2)">',
  '"><svg onload=alert(3)><a href="javascript:alert(4)">link</a>',
  '{"__proto__": {"<b>": "</pre><iframe src=/probe>"}, "big": 12345678901234567890, "big": 1.50}',
  'first\n\nevent: error\ndata: {"error": "forged"}\n\n',
];

async function main(folder) {
  const { browser, page, faults, refusals } = await launch(shop.origin);
  const go = (address) => page.goto(`${shop.origin}/console#/${address}`);
  const see = (text, within = page) => within.getByText(text).filter({ visible: true }).first().waitFor();
  const button = (name, within = page) => within.getByRole('button', { name, exact: true });
  const row = (text) => page.locator('tr', { hasText: text });
  const messages = page.locator('.message:visible');
  const shot = (name) => page.screenshot({ path: `${folder}/${name}.png` });
  const signIn = async (token) => {
    await page.getByLabel('Token').fill(token);
    await page.keyboard.press('Enter');
  };

  async function step(name, work, ...expectedRefusals) {
    await work().catch(async (failure) => {
      await shot('failure');
      throw new Error(`${name}: ${failure.stack}\n${faults.join('\n')}`);
    });
    assert.deepEqual(faults, [], name);
    assert.deepEqual([...new Set(refusals.splice(0))].sort(), expectedRefusals, name);
    assert.equal(await page.locator('main :is(script, img, iframe, [onload], [onerror], [href^=javascript])').count(), 0, name);
    console.log(name);
  }

  let stopTrade;
  try {
    await step('signs in', async () => {
      await page.goto(shop.origin);
      await signIn('not-the-token');
      await see('does not accept that token');
      await shot('sign-in');
      await signIn(process.env.SQ_TOKEN);
      await see('All is well');
      assert.equal(page.url(), `${shop.origin}/console`);
      assert.ok(!(await page.evaluate(() => JSON.stringify(localStorage) + document.cookie)).includes(process.env.SQ_TOKEN));
    }, 401);

    await step('has empty states, and keys for its views', async () => {
      for (const [key, text] of [['g', 'No consumer groups yet'], ['p', 'No pipelines yet'], ['s', 'No schemas yet'], ['t', 'No topics yet']]) {
        await page.keyboard.type(`g${key}`);
        await see(text);
      }
      await shot('empty');
      await page.keyboard.press('?');
      await see('Start or stop the live tail');
      await page.keyboard.press('Escape');
    });

    await shop.open();
    stopTrade = shop.trade();

    await step('charts throughput', async () => {
      await see(/^[1-9][\d.K]*\/s$/, row('clicks'));
      await page.keyboard.type('/big');
      await row('clicks').waitFor({ state: 'detached' });
      assert.match(page.url(), /#\/topics\?prefix=big$/);
      await go('');
      await see(/^[1-9][\d.K]*\/s$/, page.locator('figcaption'));
      await see('alive', row('node-1'));
    });

    await step('browses and follows messages', async () => {
      await go('topics/orders?partition=1&from=7');
      await see('Link to this message');
      assert.equal(await page.locator('.message[open] .place').textContent(), '1:7');
      await page.getByLabel('Partition').selectOption('');
      await page.getByLabel('Start').selectOption('Newest');
      await button('Load older').click();
      await see('100 loaded');
      await button('Live').click();
      await see('following');
      await page.getByLabel('Filter').fill('needle');
      await button('Publish').click();
      await page.getByLabel('Value').fill('{"id": 0, "cents": 1, "note": "needle"}');
      await button('Publish', page.getByRole('dialog')).click();
      await see('Published to partition');
      await button('Close').click();
      await see('"note": "needle"', messages);
      assert.equal(await messages.count(), 1);
    });

    await step('shows any content as text', async () => {
      const hostile = HOSTILE.map((text) => ({ key: text, value: text, headers: [{ key: text, value: text }] }));
      await shop.publish('hostile', hostile);
      await go('topics/hostile?live=1');
      await see('following');
      await shop.publish('hostile', [
        ...hostile,
        { value: 'x'.repeat(900_000), timestamp_ms: 9e18 },
        { key: '', value: null },
        { value: `${'['.repeat(3000)}${']'.repeat(3000)}` },
        { value: 'user\u202egnp.exe\u0000\u001b[31m\u2028' },
        { key_base64: '/w==', value_base64: Buffer.from('\x89PNG\r\n<script>', 'latin1').toString('base64') },
      ]);
      await see('15 loaded');
      for (const each of await messages.all()) await each.locator('summary').click();
      await page.locator('.content').nth(14).waitFor();
      const shown = await page.locator('.messages pre').allTextContents();
      for (const text of HOSTILE.filter((each) => !each.startsWith('{'))) assert.equal(shown.filter((each) => each === text).length, 4, text);
      assert.ok(shown.some((each) => each.includes('"big": 12345678901234567890,\n  "big": 1.50')));
      assert.ok(shown.includes('userU+202Egnp.exeU+0000U+001B[31mU+2028'));
      assert.ok(shown.some((each) => each.startsWith('0000  89 50 4e 47 0d 0a 3c')));
      await messages.first().scrollIntoViewIfNeeded();
      await shot('hostile');
      await go(`topics/${encodeURIComponent(HOSTILE[1].replace('/', ''))}`);
      await see('onerror', page.locator('h1'));
      await page.getByRole('alert').waitFor();
      await go('nowhere');
      await see('There is no such page');
    }, 400);

    await step('shows lag', async () => {
      await go('groups');
      await see('billing/eu');
      await shot('groups');
      await page.getByRole('link', { name: 'billing/eu' }).click();
      await see('messages not yet committed');
      assert.ok(Number((await page.locator('.stats dd').first().textContent()).replaceAll(',', '')) >= 180);
      assert.equal(await row('orders').count(), 3);
    });

    await step('leads from a dead letter to a mended script', async () => {
      await shop.publish('orders', [{ key: 'customer-1', value: HOSTILE[1] }]);
      await go('pipelines');
      await see(/^1$/, row('big').locator('.badge.bad'));
      await shot('pipelines');
      await page.getByRole('link', { name: 'big', exact: true }).click();
      await see(HOSTILE[1]);
      await see('BIG_CENTS = 10_000');
      await shot('pipeline');
      await page.getByRole('link', { name: 'Try it' }).click();
      await see('dead letter');
      await page.getByLabel('Sample messages').fill(`{"id": 7, "customer": "customer-3", "cents": 48000}\n{"id": 8, "cents": 5}\n${HOSTILE[1]}`);
      await see('"euros": 480.0');
      await see('dropped');
      await shot('try-out');
      await page.getByLabel('Script').fill('fn transform(msg) { let = }');
      await see('the script does not load');
      await page.getByLabel('Script').fill('fn transform(msg) { print(msg.value); loop {} }');
      await page.keyboard.press('Control+Enter');
      await see(/operations/i, page.locator('.error'));
      await see(HOSTILE[1], page.locator('.printed'));
    });

    await step('marks masked fields', async () => {
      await go('schemas');
      await see('5 fields masked');
      await shot('schemas');
      await page.getByRole('link', { name: 'order.placed' }).click();
      await see('keyed hash', row('email'));
      await see('token', row('address.street'));
      await see('subject', row('customer'));
      assert.equal(await row('country').locator('.badge').count(), 0);
      await shot('schema');
    });

    await step('runs SQL, as a table and a chart', async () => {
      const run = async (sql) => {
        await page.getByLabel('Query').fill(sql);
        await page.keyboard.press('Control+Enter');
      };
      await shop.awaitLanded();
      await page.getByRole('link', { name: 'Query the table' }).click();
      await button('Run').click();
      await see('100 rows in');
      assert.ok(!(await page.locator('.result').textContent()).includes('@example.com'));
      await page.locator('summary', { hasText: 'order_placed' }).click();
      await see('keyed hash');
      await shot('sql-table');
      await run(`SELECT '${HOSTILE[1]}' AS "<b>", 9007199254740993 AS big, 1.50 AS exact, NULL AS nothing`);
      await see('1 row in');
      assert.deepEqual(await page.locator('.result td').allTextContents(), [HOSTILE[1], '9007199254740993', '1.50', 'null']);
      const [download] = await Promise.all([page.waitForEvent('download'), button('Download CSV').click()]);
      assert.match(fs.readFileSync(await download.path(), 'utf8'), /9007199254740993,1\.50/);
      await run('SELECT country, sum(cents) / 100 AS euros\nFROM order_placed\nGROUP BY country\nORDER BY euros DESC');
      await see('5 rows in');
      await button('Chart').click();
      await page.locator('.chart rect').nth(4).waitFor();
      await shot('sql-bars');
      await run("SELECT date_trunc('day', _published) AS day, count(*) AS orders, count(DISTINCT customer) / 2 AS half\nFROM order_placed\nGROUP BY day");
      await page.locator('.chart .line').nth(1).waitFor();
      await page.locator('.chart svg').hover();
      await see(/2026-01-0\d/, page.locator('figcaption'));
      await shot('sql-lines');
      await run('SELECT nothing FROM order_placed');
      await see('nothing', page.getByRole('alert'));
    }, 400);

    await step('is light or dark, wide or narrow', async () => {
      const views = { cluster: ['', 'Busiest topics'], topics: ['topics', 'clicks'], topic: ['topics/orders?live=1', 'following'], group: ['groups/billing%2Feu', 'Committed'] };
      const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
      const tour = async (suffix, more) => {
        for (const [name, [address, text]] of Object.entries({ ...views, ...more })) {
          await go(address);
          await see(text);
          await shot(name + suffix);
          assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${name} fits`);
        }
      };
      await tour('');
      const light = await background();
      await button('Theme: auto').click();
      assert.notEqual(await background(), light);
      await page.setViewportSize({ width: 390, height: 800 });
      await tour('-narrow-dark', { sql: ['sql', 'order_placed'], pipeline: ['pipelines/big', 'Try it'], try: ['try', 'dropped'] });
    });

    await step('shows a token what it may see, until it is revoked', async () => {
      const token = (await shop.sq('token', 'create', 'viewer', '--read', 'topic:clicks')).trim();
      await go('topics');
      await Promise.all([page.waitForEvent('load'), button('Sign out').click()]);
      await signIn(token);
      await see('clicks');
      assert.equal(await page.locator('tbody tr').count(), 1);
      await go('topics/orders');
      await see('lacks a right on topic:orders');
      await go('topics/clicks?live=1');
      await see('following');
      await shop.sq('token', 'revoke', 'viewer');
      await see('It may have been revoked');
    }, 401, 403, 'cut');
  } finally {
    await browser.close();
    await stopTrade?.();
  }
}

main(process.argv[2]).catch((failure) => {
  console.error(failure.message);
  process.exit(1);
});
