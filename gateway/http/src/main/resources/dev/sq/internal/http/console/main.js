// Chooses the view from the address, and handles the keys and buttons that all views have.

import { clusterView } from './cluster.js';
import { fill, h, svg } from './dom.js';
import { groupsView, groupView } from './groups.js';
import { Page } from './page.js';
import { pipelinesView, pipelineView } from './pipelines.js';
import { schemasView, schemaView } from './schemas.js';
import { sqlView } from './sql.js';
import { signOut, token } from './token.js';
import { topicsView, topicView } from './topics.js';
import { tryOutView } from './try-out.js';
import { dialog, empty, table } from './widgets.js';

const VIEWS = [
  { path: '', name: 'Cluster', key: 'c', all: clusterView, icon: 'M2 10h4l2.5-6 3 12 2.5-6h4' },
  { path: 'topics', name: 'Topics', key: 't', all: topicsView, one: topicView, icon: 'M3 5h14M3 10h14M3 15h9' },
  { path: 'groups', name: 'Groups', key: 'g', all: groupsView, one: groupView, icon: 'M3 10h5m0 0 4-5h5m-9 5h9m-9 0 4 5h5' },
  { path: 'pipelines', name: 'Pipelines', key: 'p', all: pipelinesView, one: pipelineView, icon: 'M3 4h14l-5 7v5l-4-2v-3z' },
  { path: 'try', name: 'Try a script', key: 'r', all: tryOutView, icon: 'M7 5l-5 5 5 5m6-10 5 5-5 5' },
  { path: 'schemas', name: 'Schemas', key: 's', all: schemasView, one: schemaView, icon: 'M3 4h14v12H3zm0 4h14M8 8v8' },
  { path: 'sql', name: 'SQL', key: 'q', all: sqlView, icon: 'M4 17v-6m6 6V3m6 14V7' },
];

const $ = (selector) => document.querySelector(selector);
let leaving = new AbortController();

function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

async function show() {
  leaving.abort();
  leaving = new AbortController();
  const [, path, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash);
  const parts = path.split('/').map(decoded);
  const view = VIEWS.find((each) => each.path === parts[0]);
  const page = new Page($('main'), parts, Object.fromEntries(new URLSearchParams(query)), leaving.signal);
  fill($('nav'), VIEWS.map((each) =>
    h('a', { href: `#/${each.path}`, 'aria-current': each === view && 'page' },
      svg('svg', { viewBox: '0 0 20 20', 'aria-hidden': 'true' }, svg('path', { d: each.icon })), each.name)));
  $('main').focus({ preventScroll: true });
  scrollTo(0, 0);
  try {
    await ((page.name ? view?.one : view?.all) ?? missingView)(page);
  } catch (failure) {
    page.complain(failure);
  }
}

function missingView(page) {
  page.title('Not found');
  page.add(empty('There is no such page', 'Choose a view from the menu.'));
}

function showKeys() {
  const keys = [
    ...VIEWS.map((view) => [['g', view.key], view.name]),
    [['/'], 'Go to the search box or editor'],
    [['l'], 'Start or stop the live tail'],
    [['Ctrl', 'Enter'], 'Run a query or script'],
    [['?'], 'Show these keys'],
  ];
  dialog('Keys',
    table([['Press', ([each]) => each.map((key) => h('kbd', {}, key))], ['For', ([, what]) => what]], keys),
    h('form', { method: 'dialog' }, h('footer', {}, h('button', { autofocus: true }, 'Close'))));
}

let isGoing = false;

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || $('dialog')) return;
  if (event.target.matches('input, textarea, select')) {
    if (event.key === 'Escape') event.target.blur();
    return;
  }
  const view = isGoing && VIEWS.find((each) => each.key === event.key);
  isGoing = !isGoing && event.key === 'g';
  if (view) location.hash = `#/${view.path}`;
  else if (event.key === '?') showKeys();
  else if (event.key === '/') $('main [type=search], main textarea')?.focus();
  else if (event.key === 'l') $('.live')?.click();
  else return;
  event.preventDefault();
}

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  localStorage.setItem('sq.theme', theme);
  $('#theme').textContent = `Theme: ${theme}`;
}

setTheme(localStorage.getItem('sq.theme') ?? 'auto');
$('#theme').onclick = () => setTheme({ auto: 'dark', dark: 'light' }[document.documentElement.dataset.theme] ?? 'auto');
$('#keys').onclick = showKeys;
$('#sign-out').onclick = signOut;
$('#sign-out').hidden = !token();
addEventListener('keydown', onKey);
addEventListener('hashchange', show);
show();
