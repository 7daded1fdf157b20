// The result of a query, as a table or a chart.

import { call } from './api.js';
import { Chart } from './chart.js';
import { clip, visible } from './content.js';
import { fill, h } from './dom.js';
import { bytes, count, plural } from './format.js';
import { card, empty, muted, notice, select, table } from './widgets.js';

const MAX_RESULT_LENGTH = 16 * 1024 * 1024;
const MAX_ROWS_SHOWN = 1000;
const MAX_BARS = 100;
const MAX_POINTS = 5000;
const MAX_SERIES = 4;

const isNumber = ({ type }) => ['integer', 'decimal', 'float'].includes(type);
const isTime = ({ type }) => type === 'date' || type === 'timestamp';
const textOf = (value) => (typeof value === 'string' ? value : JSON.stringify(value));

/** A number keeps its digits: 1.50 stays so, and 64 bits are not rounded. */
const exactly = (_, value, context) =>
  typeof value === 'number' && context && context.source !== String(value) ? JSON.rawJSON(context.source) : value;

export async function readResult(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let text = '';
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    text += read.value;
    if (text.length > MAX_RESULT_LENGTH) {
      await reader.cancel();
      throw new Error(`The result has more than ${bytes(MAX_RESULT_LENGTH)}. Add a LIMIT, or use sq sql.`);
    }
  }
  return JSON.parse(text, exactly);
}

const grid = ({ columns, rows }) => [
  table(columns.map((column, at) => [
    [visible(column.name), h('small', {}, column.type)],
    (row) => (row[at] === null ? muted('null') : h('span', { title: clip(textOf(row[at]), 2000) }, visible(clip(textOf(row[at]), 80)))),
    isNumber(column) && 'number',
  ]), rows.slice(0, MAX_ROWS_SHOWN)),
  rows.length > MAX_ROWS_SHOWN && h('footer', {}, muted(`The first ${count(MAX_ROWS_SHOWN)} rows are shown. The CSV has all.`)),
];

/** A line over time, and otherwise a bar for each row. */
function plot({ columns, rows }) {
  const places = [...columns.keys()];
  const numeric = places.filter((at) => isNumber(columns[at]));
  if (!numeric.length || !rows.length) return empty('Nothing to draw', 'A chart needs rows, and a column of numbers.');
  const chart = new Chart();
  const note = muted();
  const options = (some) => some.map((at) => [at, columns[at].name]);
  const across = select(options(places), places.find((at) => !numeric.includes(at)) ?? 0, { onchange: draw });
  const up = select([['', 'All numbers'], ...options(numeric)], '', { onchange: draw });

  function draw() {
    const x = Number(across.value);
    const others = numeric.filter((at) => at !== x);
    const chosen = up.value ? [Number(up.value)] : (others.length ? others : numeric).slice(0, MAX_SERIES);
    const isBars = !isTime(columns[x]);
    const some = isBars
      ? rows.slice(0, MAX_BARS).map((row, at) => [at, row])
      : rows.slice(0, MAX_POINTS).map((row) => [Date.parse(row[x]), row]).filter(([at]) => !Number.isNaN(at)).sort(([a], [b]) => a - b);
    const numberOf = (value) => (Number.isFinite(Number(textOf(value))) ? Number(textOf(value)) : null);
    const iso = (at) => new Date(at).toISOString().replace('T', ' ');
    const span = some.at(-1)?.[0] - some[0]?.[0];
    note.textContent = some.length < rows.length ? `${count(some.length)} of ${plural(rows.length, 'row')}` : isBars ? '' : 'Times are in UTC';
    chart.show({
      series: chosen.map((y) => ({ name: columns[y].name, points: some.map(([at, row]) => [at, numberOf(row[y])]) })),
      isBars,
      label: (at) => (isBars ? textOf(rows[at][x]) : iso(at).slice(0, columns[x].type === 'date' ? 10 : 19)),
      tick: isBars ? undefined : (at) => (span > 3 * 86_400_000 ? iso(at).slice(0, 10) : span > 3_600_000 ? iso(at).slice(5, 16) : iso(at).slice(11, 19)),
      exact: count,
    });
  }

  draw();
  return [chart.element, h('footer', {}, h('span', { class: 'controls' }, h('label', {}, 'Show ', up), h('label', {}, 'by ', across)), note)];
}

/** The node writes the CSV, so that it is the same as that of sq sql. */
async function download(sql, signal) {
  const url = URL.createObjectURL(await (await call('sql', { body: { sql, format: 'csv' }, signal })).blob());
  h('a', { href: url, download: 'result.csv' }).click();
  URL.revokeObjectURL(url);
}

export function resultCard(page, sql, result, millis) {
  const body = h('div', { class: 'result' });
  const tabs = ['table', 'chart'].map((view) =>
    h('button', { value: view, onclick: () => show(view) }, view === 'table' ? 'Table' : 'Chart'));

  function show(view) {
    page.remember({ view: view === 'chart' ? view : '' });
    for (const tab of tabs) tab.setAttribute('aria-pressed', tab.value === view);
    fill(body, view === 'chart' ? plot(result) : grid(result));
  }

  show(page.query.view === 'chart' ? 'chart' : 'table');
  return card(null,
    h('div', { class: 'toolbar' },
      h('span', { class: 'tabs' }, tabs),
      h('span', { class: 'muted grow', role: 'status' }, `${plural(result.rows.length, 'row')} in ${count(Math.round(millis))} ms`),
      h('button', { onclick: () => download(sql, page.signal).catch((failure) => page.complain(failure)) }, 'Download CSV')),
    result.error && notice(`The query failed after these rows: ${result.error}`),
    body);
}
