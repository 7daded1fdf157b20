// Numbers and times as people read them. What is not known is a dash.

const whole = new Intl.NumberFormat('en');
const brief = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const known = (show) => (value) => (value == null ? '–' : show(value));
const pad = (number, digits = 2) => String(number).padStart(digits, '0');

export const count = known((value) => whole.format(value));
export const short = known((value) => brief.format(value));
export const plural = (value, noun) => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;

export const bytes = known((value) => {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];
  let unit = 0;
  for (; value >= 1024 && unit < units.length - 1; unit++) value /= 1024;
  return `${Number(value.toFixed(value < 100 && unit > 0 ? 1 : 0))} ${units[unit]}`;
});

export const rate = known((value) => `${short(Math.round(value * 100) / 100)}/s`);
export const byteRate = known((value) => `${bytes(value)}/s`);

export function duration(millis) {
  const units = [[86_400_000, 'day'], [3_600_000, 'hour'], [60_000, 'minute'], [1000, 'second']];
  const [size, noun] = units.find(([each]) => millis >= each) ?? [1, 'millisecond'];
  return plural(Math.round((millis / size) * 10) / 10, noun);
}

export function clock(millis) {
  const date = new Date(millis);
  return `${pad(date.getHours())}:${pad(date.getMinutes())}:${pad(date.getSeconds())}`;
}

/** Local time, with the day unless it is today. A message's timestamp can be beyond any date. */
export function moment(millis) {
  const date = new Date(millis);
  if (Number.isNaN(date.getTime())) return `${millis} ms`;
  return date.toDateString() === new Date().toDateString()
    ? `${clock(millis)}.${pad(date.getMilliseconds(), 3)}`
    : `${date.getFullYear()}-${pad(date.getMonth() + 1)}-${pad(date.getDate())} ${clock(millis)}`;
}

/** Unknown if any part is. */
export const sum = (items, part) =>
  items.map(part).reduce((total, each) => (total == null || each == null ? null : total + each), 0);
