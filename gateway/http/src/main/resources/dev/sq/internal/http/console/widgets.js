// The parts that views have in common.

import { h } from './dom.js';

/** A link to a view, as in href(['topics', 'orders'], {partition: 1}). */
export function href(parts, query = {}) {
  const given = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null && value !== ''));
  return `#/${parts.map(encodeURIComponent).join('/')}${given.size ? `?${given}` : ''}`;
}

export const link = (view, name, query) => h('a', { href: href([view, name], query) }, name);

export const muted = (...text) => h('span', { class: 'muted' }, text);

/** The tone is good, warn, bad, accent or plain. */
export const badge = (tone, text, title) => h('span', { class: `badge ${tone}`, title }, text);

export const notice = (text, tone = 'bad') => h('div', { class: `notice ${tone}`, role: 'alert' }, text);

export const card = (title, ...children) => h('section', { class: 'card' }, title && h('h2', {}, title), children);

export const stats = (...all) =>
  h('dl', { class: 'stats' },
    all.filter(Boolean).map(([name, value, detail]) =>
      h('div', {}, h('dt', {}, name), h('dd', {}, value), detail && h('dd', { class: 'detail' }, detail))));

export const empty = (title, text, command) =>
  h('div', { class: 'empty' }, h('strong', {}, title), text && h('p', {}, text), command && h('pre', {}, command));

export const field = (label, control) => h('label', { class: 'field' }, h('span', {}, label), control);

export const select = (options, chosen, attributes) =>
  h('select', attributes,
    options.map(([value, text]) => h('option', { value, selected: String(value) === String(chosen ?? '') }, text)));

/** A column is [heading, cell of a row, class]. */
export const table = (columns, rows) =>
  h('div', { class: 'scroll', tabindex: 0 },
    h('table', {},
      h('thead', {}, h('tr', {}, columns.map(([name, , kind]) => h('th', { class: kind, scope: 'col' }, name)))),
      h('tbody', {},
        rows.map((row) => h('tr', {}, columns.map(([, cell, kind]) => h('td', { class: kind }, cell(row) ?? '–')))))));

/** A box that narrows a list to the names that start with its text, and keeps that in the address. */
export const prefixBox = (page) =>
  h('input', {
    type: 'search',
    placeholder: 'Name starts with…',
    'aria-label': 'Name starts with',
    value: page.query.prefix,
    oninput: ({ target }) => {
      page.remember({ prefix: target.value, after: '' });
      page.refresh();
    },
  });

export const pager = (view, { prefix, after }, next) =>
  (after || next) &&
  h('footer', {},
    after && h('a', { href: href([view], { prefix }) }, '← First page'),
    next && h('a', { href: href([view], { prefix, after: next }) }, 'Next page →'));

export function dialog(title, ...children) {
  const box = h('dialog', { 'aria-label': title, onclose: () => box.remove() }, h('h2', {}, title), children);
  document.body.append(box);
  box.showModal();
  return box;
}

export function copyButton(label, text) {
  const onclick = async ({ target }) => {
    target.textContent = await navigator.clipboard.writeText(text).then(() => 'Copied', () => 'Not allowed');
    setTimeout(() => (target.textContent = label), 1200);
  };
  // Browsers offer the clipboard only over HTTPS and on loopback.
  return navigator.clipboard && h('button', { type: 'button', onclick }, label);
}
