// The SQL editor, with the lake's tables beside it. A link fills in a query, and never runs it.

import { call, orNothing } from './api.js';
import { visible } from './content.js';
import { fill, h } from './dom.js';
import { editor, SQL } from './editor.js';
import { short } from './format.js';
import { readResult, resultCard } from './results.js';
import { firstRowsOf, maskOf } from './schemas.js';
import { card, empty, muted, notice } from './widgets.js';

const HISTORY = 'sq.queries';
const MAX_HISTORY = 8;

export async function sqlView(page) {
  page.title('SQL');
  let history = JSON.parse(sessionStorage.getItem(HISTORY)) ?? [];
  let running;
  const query = editor({ label: 'Query', language: SQL, text: page.query.q ?? history[0] ?? '', onRun: run });
  const button = h('button', { class: 'primary', onclick: () => (running ? running.abort() : run()) }, 'Run');
  const [tables, recent] = [h('div', { class: 'tree' }), h('div', { class: 'tree' })];
  const output = h('div', {}, card(null, empty('Ask the lake', 'Write a SELECT, or start from a table.')));
  page.add(h('div', { class: 'workbench' },
    h('div', { class: 'stack' },
      card(null, query.element, h('footer', {}, muted(h('kbd', {}, 'Ctrl'), h('kbd', {}, 'Enter'), ' runs it'), button)),
      output),
    h('div', { class: 'stack' }, card('Tables', tables), card('Recent', recent))));

  function choose(text) {
    query.set(text);
    run();
  }

  function showHistory() {
    fill(recent, history.length
      ? history.map((text) => h('button', { class: 'quiet clipped', title: text, onclick: () => choose(text) }, text))
      : h('p', { class: 'muted' }, 'Queries that you run in this tab.'));
  }

  async function run() {
    const sql = query.get().trim();
    if (!sql) return;
    running?.abort();
    const own = (running = new AbortController());
    const began = performance.now();
    page.remember({ q: sql });
    button.textContent = 'Cancel';
    output.classList.add('stale');
    let shown;
    try {
      const result = await readResult(await call('sql', { body: { sql }, signal: AbortSignal.any([page.signal, own.signal]) }));
      shown = resultCard(page, sql, result, performance.now() - began);
      history = [sql, ...history.filter((each) => each !== sql)].slice(0, MAX_HISTORY);
      sessionStorage.setItem(HISTORY, JSON.stringify(history));
      showHistory();
    } catch (failure) {
      shown = own.signal.aborted ? notice('Cancelled.', 'warn') : notice(h('pre', {}, visible(failure.message)));
    }
    if (running !== own) return;
    running = undefined;
    button.textContent = 'Run';
    output.classList.remove('stale');
    fill(output, shown);
  }

  function entryOf({ name, rows, event }) {
    const columns = h('ul');
    const entry = h('details', {},
      h('summary', {}, h('code', { title: name }, name), muted(short(rows))),
      h('button', { onclick: () => choose(firstRowsOf(name)) }, 'Show 100 rows'),
      columns);
    entry.addEventListener('toggle', async () => {
      const answer = event && (await page.get(`schemas/${name}`).catch((failure) => page.complain(failure)));
      fill(columns, answer?.fields.map((field) => h('li', {}, h('code', {}, visible(field.path)), maskOf(field) || muted(field.type))));
    }, { once: true });
    return entry;
  }

  showHistory();
  const lake = await orNothing(page.get('lake'));
  fill(tables, lake?.tables.length
    ? lake.tables.map(entryOf)
    : h('p', { class: 'muted' }, lake ? ['None yet. An event with a ', h('a', { href: '#/schemas' }, 'schema'), ' gets one.'] : 'This node or token cannot list them.'));
}
