// Line and bar charts in SVG. Points are [x, y] in order of x, and a y of null is a gap.

import { h, patch, svg } from './dom.js';
import { clock, short } from './format.js';

const MARGIN = { left: 68, right: 14, top: 10, bottom: 24 };
const LEAST_SPAN_MILLIS = 30_000;

const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from || 1)) * (end - start);
const clipped = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

/** Round numbers that cover the values and zero. For sizes they are round in KiB, MiB and so on. */
function ticksOf(values, isSize) {
  const least = values.reduce((a, b) => Math.min(a, b), 0);
  const most = values.reduce((a, b) => Math.max(a, b), least < 0 ? 0 : Number.MIN_VALUE);
  const rough = (most - least < 1e-9 ? 3 : most - least) / 3;
  const unit = isSize && rough > 1 ? 1024 ** Math.floor(Math.log2(rough) / 10) : 1;
  const power = 10 ** Math.floor(Math.log10(rough / unit)) * unit;
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => each >= rough) ?? rough;
  const first = Math.floor(least / step);
  return Array.from({ length: Math.max(2, Math.ceil(most / step) - first + 1) }, (_, at) => (first + at) * step);
}

function line(points, x, y, isFilled) {
  const runs = [[]];
  for (const point of points) point[1] == null ? runs.push([]) : runs.at(-1).push(point);
  return runs.filter((run) => run.length).map((run) => {
    const path = `M${run.map(([at, value]) => `${x(at).toFixed(1)},${y(value).toFixed(1)}`).join('L')}`;
    return [
      isFilled && svg('path', { class: 'area', d: `${path}V${y(0)}H${x(run[0][0])}Z` }),
      svg('path', { class: 'line', d: `${path}h0` }),
    ];
  });
}

export function sparkline(points) {
  const recent = points.slice(-30);
  const end = recent.at(-1)?.[0];
  const x = scale(Math.min(recent[0]?.[0], end - LEAST_SPAN_MILLIS), end, 1, 119);
  const y = scale(0, Math.max(...recent.map(([, value]) => value ?? 0)), 22, 2);
  return svg('svg', { class: 'spark series-0', viewBox: '0 0 120 24', 'aria-hidden': 'true' }, line(recent, x, y, true));
}

export class Chart {
  #plot = svg('svg', { role: 'img' });
  #legend = h('figcaption');
  #data;
  #pointer;

  element = h('figure', { class: 'chart' }, this.#legend, this.#plot);

  constructor() {
    const point = (at) => {
      this.#pointer = at;
      this.#draw();
    };
    this.#plot.onpointermove = ({ clientX }) => point(clientX - this.#plot.getBoundingClientRect().left);
    this.#plot.onpointerleave = () => point(undefined);
    new ResizeObserver(() => this.#draw()).observe(this.#plot);
  }

  /** The series are {name, points}, all with the same xs. For bars, those are 0, 1, 2 and so on. */
  show({ series, isBars, from, label = String, tick = label, format = short, exact = format, isSize }) {
    this.#data = { series, isBars, from, label, tick, format, exact, isSize };
    this.#draw();
  }

  /** Shows one number over time. */
  follow(name, points, format, isSize) {
    const from = Math.min(points[0]?.[0], points.at(-1)?.[0] - LEAST_SPAN_MILLIS);
    this.show({ series: [{ name, points }], from, label: clock, format, isSize });
  }

  #draw() {
    const { width, height } = this.#plot.getBoundingClientRect();
    if (!this.#data || !width) return;
    const { series, isBars, from, label, tick, format, exact, isSize } = this.#data;
    const xs = series[0].points.map(([at]) => at);
    const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
    const [first, last] = isBars ? [-0.5, xs.length - 0.5] : [from ?? xs[0], xs.at(-1)];
    const ticks = ticksOf(series.flatMap(({ points }) => points.map(([, value]) => value ?? 0)), isSize);
    const x = scale(first, last, left, right);
    const y = scale(ticks[0], ticks.at(-1), bottom, MARGIN.top);
    const away = (at) => Math.abs(x(xs[at]) - this.#pointer);
    const isPointing = this.#pointer != null && xs.length > 0;
    const shown = isPointing ? xs.reduce((best, _, at) => (away(at) < away(best) ? at : best), 0) : xs.length - 1;

    const room = Math.max(2, Math.floor((right - left) / (isBars ? 70 : 130)));
    const marks = isBars
      ? xs.filter((at) => at % Math.ceil(xs.length / room) === 0)
      : Array.from({ length: first < last ? room : 1 }, (_, at) => first + ((last - first) * at) / (room - 1));
    const anchor = (at) => (isBars || marks.length === 1 ? 'middle' : { 0: 'start', [room - 1]: 'end' }[at] ?? 'middle');
    const thickness = Math.min(56, ((x(1) - x(0)) * 0.72) / series.length);
    const bars = (points, index) =>
      points.filter(([, value]) => value != null).map(([at, value]) =>
        svg('rect', {
          x: x(at) + (index - series.length / 2) * thickness,
          y: Math.min(y(0), y(value)),
          width: thickness * 0.94,
          height: Math.abs(y(value) - y(0)),
          rx: 2,
        }));

    this.#plot.setAttribute('aria-label', `Chart of ${series.map(({ name }) => name).join(', ')}`);
    patch(this.#plot,
      xs.length === 0
        ? svg('text', { x: width / 2, y: height / 2, 'text-anchor': 'middle' }, 'Measuring…')
        : [
            ticks.map((value) => [
              svg('path', { class: 'grid', d: `M${left},${y(value)}H${right}` }),
              svg('text', { x: left - 8, y: y(value) + 4, 'text-anchor': 'end' }, format(value)),
            ]),
            marks.map((value, at) =>
              svg('text', { x: x(value), y: height - 6, 'text-anchor': anchor(at) },
                clipped(tick(value), Math.max(8, Math.floor((right - left) / marks.length / 7))))),
            series.map(({ points }, index) =>
              svg('g', { class: `series-${index}` }, isBars ? bars(points, index) : line(points, x, y, series.length === 1))),
            isPointing && svg('path', { class: 'cursor', d: `M${x(xs[shown])},${MARGIN.top}V${bottom}` }),
          ]);
    patch(this.#legend,
      series.map(({ name, points }, index) =>
        h('span', { class: `series-${index}` }, name,
          (isPointing || from != null) && h('b', {}, exact(points[shown]?.[1])))),
      isPointing && h('em', {}, clipped(label(xs[shown]), 60)));
  }
}
