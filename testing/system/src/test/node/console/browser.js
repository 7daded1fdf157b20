// Chromium, with a note of everything that a page must never do.
const fs = require('node:fs');
const path = require('node:path');
const { chromium } = require('playwright-core');

const onPath = (name) => process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, name)).find(fs.existsSync);

async function launch(origin) {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? onPath('chromium'),
    args: ['--disable-gpu', '--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, locale: 'en-GB', timezoneId: 'UTC' });
  const page = await context.newPage();
  const faults = [];
  const refusals = [];
  await context.route((url) => url.origin !== origin, (route) => {
    faults.push(`a request to ${route.request().url()}`);
    return route.abort();
  });
  page.on('pageerror', (error) => faults.push(error.stack));
  page.on('dialog', (dialog) => faults.push(`a script opened a dialog: ${dialog.message()}`));
  page.on('console', (line) => {
    // Chromium logs each refused or cut call as an error. A step says which of them it means to cause.
    const status = /^Failed to load resource: the server responded with a status of (\d+)/.exec(line.text())?.[1];
    if (status) refusals.push(Number(status));
    else if (line.text().endsWith('net::ERR_INCOMPLETE_CHUNKED_ENCODING')) refusals.push('cut');
    else if (line.type() === 'error' || line.type() === 'warning') faults.push(line.text());
  });
  return { browser, page, faults, refusals };
}

module.exports = { launch };
