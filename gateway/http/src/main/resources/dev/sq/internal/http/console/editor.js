// A text area over a coloured copy of its text, so that typing, undo and screen readers work as in any other.

import { fill, h } from './dom.js';

const MAX_COLOURED = 50_000;

const grammar = (comment, string, words, flags) =>
  new RegExp(
    `(?<comment>${comment.source}|/\\*[^]*?\\*/)|(?<string>${string.source})|(?<number>\\b\\d[\\d_.]*)` +
      `|\\b(?<keyword>${words.replaceAll(' ', '|')})\\b`,
    flags,
  );

export const SQL = grammar(/--.*/, /'[^']*'/,
  'select from where group order by having limit offset with as on join left right full inner cross using union all ' +
    'distinct and or not in is null like between case when then else end asc desc over partition interval true false', 'gi');
export const RHAI = grammar(/\/\/.*/, /"(?:[^"\\\n]|\\.)*"|`[^`]*`/,
  'fn let const if else switch for in while loop do until return throw try catch break continue import export as true false', 'g');
export const SCHEMA = grammar(/\/\/.*|#.*/, /"(?:[^"\\\n]|\\.)*"/,
  'struct enum union group using import const syntax package message repeated optional required oneof map true false', 'g');
export const DATA = grammar(/(?!)/, /"(?:[^"\\\n]|\\.)*"/, 'true false null', 'g');

/** Returns an element for each line, which the style sheet numbers. */
export function coloured(text, language) {
  if (text.length > MAX_COLOURED) return text;
  const lines = [h('div')];
  const add = (part, kind) =>
    part.split('\n').forEach((piece, at) => {
      if (at > 0) lines.push(h('div'));
      lines.at(-1).append(kind ? h('span', { class: kind }, piece) : piece);
    });
  let end = 0;
  for (const { 0: token, index, groups } of text.matchAll(language)) {
    add(text.slice(end, index));
    add(token, Object.keys(groups).find((kind) => groups[kind]));
    end = index + token.length;
  }
  add(text.slice(end));
  return lines;
}

export function editor({ label, language, text, onRun, onChange }) {
  const copy = h('pre', { 'aria-hidden': 'true' });
  const input = h('textarea', { 'aria-label': label, spellcheck: 'false', autocapitalize: 'off', autocomplete: 'off' });
  const colour = () => fill(copy, coloured(input.value, language));
  input.oninput = () => {
    colour();
    onChange?.(input.value);
  };
  input.onkeydown = (event) => {
    if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      onRun();
    }
  };
  const set = (value) => {
    input.value = value;
    colour();
  };
  set(text);
  return { element: h('div', { class: 'editor' }, h('div', {}, copy, input)), get: () => input.value, set };
}
