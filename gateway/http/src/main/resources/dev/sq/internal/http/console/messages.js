// Browses a topic's messages a page at a time, or follows it live.

import { json, tail, topicPath } from './api.js';
import { contentOf, preview } from './content.js';
import { fill, h, patch } from './dom.js';
import { count, moment } from './format.js';
import { card, empty, href, muted, notice, select } from './widgets.js';

const PAGE = 50;
const MAX_LIVE_ROWS = 300;
const MAX_PARTITIONS = 256;
const DRAW_MILLIS = 250;

const textOf = (message) =>
  [message.key, message.value, ...message.headers.flatMap(({ key, value }) => [key, value])].join('\n').toLowerCase();

function rowOf(message) {
  const { topic, partition, offset } = message;
  const row = h('details', { class: 'message' },
    h('summary', {},
      h('span', { class: 'time' }, moment(message.timestamp_ms)),
      h('span', { class: 'place', title: `Partition ${partition}, offset ${offset}` }, muted(`${partition}:`), offset),
      h('span', { class: 'key' }, preview(message, 'key')),
      h('span', { class: 'value' }, preview(message, 'value'))));
  row.addEventListener('toggle', () => row.append(
    h('div', { class: 'content' }, contentOf(message),
      h('footer', {},
        h('a', { href: href(['topics', topic], { partition, from: offset }) }, 'Link to this message'),
        h('a', { href: href(['try'], { topic, partition, offset }) }, 'Try a script on it')))), { once: true });
  return Object.assign(row, { message });
}

/** The address has `partition`, `from` (absent for the newest), `find` and `live`. */
export function messageBrowser(page, topic) {
  const rows = h('div', { class: 'messages' });
  const [problem, status] = [h('div'), h('span', { class: 'muted grow' })];
  const more = h('button', { hidden: true });
  const live = h('button', { class: 'live', onclick: () => restart({ live: page.query.live ? '' : 1, from: '' }) }, 'Live');
  const { from = '' } = page.query;
  const numbers = Array.from({ length: topic.partitions }, (_, number) => [number, `Partition ${number}`]);
  if (topic.partitions > MAX_PARTITIONS) page.query.partition ||= '0';
  const partitions = select(
    topic.partitions > MAX_PARTITIONS ? numbers : [['', 'All partitions'], ...numbers],
    page.query.partition,
    { 'aria-label': 'Partition', onchange: ({ target }) => restart({ partition: target.value }) });
  const start = select(
    [['', 'Newest'], ['earliest', 'Oldest'], ['offset', 'From offset'], ['time', 'From time']],
    from === '' || from === 'earliest' ? from : /^\d+$/.test(from) ? 'offset' : 'time',
    { 'aria-label': 'Start', onchange: chooseStart });
  const offset = h('input', { type: 'number', min: 0, 'aria-label': 'Offset', value: start.value === 'offset' && from, onchange: chooseStart });
  const time = h('input', { type: 'datetime-local', step: 1, 'aria-label': 'Time', onchange: chooseStart });
  if (start.value === 'time') time.valueAsNumber = Date.parse(from) - new Date(from).getTimezoneOffset() * 60_000;
  const find = h('input', {
    type: 'search',
    placeholder: 'Filter what is loaded…',
    'aria-label': 'Filter',
    value: page.query.find,
    oninput: () => {
      page.remember({ find: find.value });
      sift();
    },
  });
  let reading = new AbortController();
  let liveNote = '';

  const matches = (message) => !find.value || textOf(message).includes(find.value.toLowerCase());

  function chooseStart() {
    const chosen = { offset: offset.value || '0', time: new Date(time.value || Date.now() - 3_600_000).toISOString() };
    restart({ from: chosen[start.value] ?? start.value, live: '' });
  }

  function sift() {
    const all = [...rows.querySelectorAll('.message')];
    for (const row of all) row.hidden = !matches(row.message);
    const shown = all.filter((row) => !row.hidden).length;
    status.textContent = `${find.value ? `${shown} of ` : ''}${count(all.length)} loaded${liveNote}`;
  }

  function restart(changes) {
    page.remember(changes);
    reading.abort();
    reading = new AbortController();
    const signal = AbortSignal.any([page.signal, reading.signal]);
    if (!page.query.from) start.value = '';
    offset.hidden = start.value !== 'offset';
    time.hidden = start.value !== 'time';
    live.setAttribute('aria-pressed', Boolean(page.query.live));
    liveNote = '';
    guarded(signal, async () => {
      const first = await load(page.query.from ? { from: page.query.from } : { before: 'latest' }, signal, true);
      if (page.query.live) await follow(first.next, signal);
    });
  }

  async function guarded(signal, work) {
    patch(problem);
    await work().catch((failure) => {
      if (signal.aborted) return;
      patch(problem, notice(failure.message));
      live.setAttribute('aria-pressed', false);
      page.remember({ live: '' });
    });
  }

  async function load(place, signal, isFirst) {
    const { partition } = page.query;
    const answer = await json(topicPath(topic.name, '/messages'), { query: { ...place, partition, limit: PAGE }, signal });
    const added = (place.before ? answer.messages.toReversed() : answer.messages).map(rowOf);
    if (!isFirst) rows.append(...added);
    else if (added.length) fill(rows, added);
    else fill(rows, empty('No messages here', page.query.live ? 'They appear as they are published.' : 'Publish one, or choose Live and wait for one.'));
    if (isFirst && partition && String(added[0]?.message.offset) === place.from) added[0].open = true;
    more.hidden = !answer.has_more;
    more.textContent = place.before ? 'Load older' : 'Load newer';
    more.onclick = async () => {
      more.disabled = true;
      await guarded(signal, () => load(place.before ? { before: answer.previous } : { from: answer.next }, signal));
      more.disabled = false;
    };
    sift();
    return answer;
  }

  /** New messages wait while one is open, so that it does not slide away from its reader. */
  async function follow(cursor, signal) {
    let waiting = [];
    let isConnected = true;
    const timer = setInterval(() => {
      if (signal.aborted) return;
      const isHeld = Boolean(rows.querySelector('[open]'));
      if (!isHeld && waiting.length) {
        rows.querySelector('.empty')?.remove();
        rows.prepend(...waiting.slice(-MAX_LIVE_ROWS).reverse().map(rowOf));
        waiting = [];
        for (; rows.children.length > MAX_LIVE_ROWS; more.hidden = true) rows.lastChild.remove();
      }
      liveNote = !isConnected ? ' · reconnecting…' : isHeld ? ' · held while one is open' : ' · following';
      sift();
    }, DRAW_MILLIS);
    await tail(topic.name, {
      from: cursor,
      partition: page.query.partition,
      signal,
      onConnection(isUp, why) {
        isConnected = isUp;
        patch(problem, why && notice(why, 'warn'));
      },
      onMessage(message) {
        if (matches(message) && waiting.push(message) > 2 * MAX_LIVE_ROWS) waiting = waiting.slice(-MAX_LIVE_ROWS);
      },
    }).finally(() => clearInterval(timer));
  }

  restart({});
  return {
    element: card(null,
      h('div', { class: 'toolbar' }, h('h2', {}, 'Messages'), status, find, partitions, start, offset, time, live),
      problem, rows, h('footer', {}, more)),
    catchUp: () => page.query.live || restart({ from: '' }),
  };
}
