// Shows what a message holds: text with its invisible characters marked, JSON indented, and anything else in hex.

import { h } from './dom.js';
import * as format from './format.js';
import { copyButton, muted } from './widgets.js';

const MAX_PREVIEW = 300;
const MAX_SHOWN = 100_000;
const MAX_DUMPED_BYTES = 4096;
const MAX_INDENT = 20;

// Controls, and the characters that hide text or turn it around.
const INVISIBLE = /([\0-\x08\x0b-\x1f\x7f-\x9f\xad\u061c\u200b\u200e\u200f\u2028-\u202e\u2060-\u2069\ufeff])/;
const JSON_TOKEN = /"(?:[^"\\]|\\.)*"(?=\s*(:)?)|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s{}[\],:"]+/g;

const hex = (number, digits = 2) => number.toString(16).padStart(digits, '0');
const bytesOf = (base64, most) => [...atob(base64).slice(0, most)].map((each) => each.charCodeAt(0));

export const visible = (text) =>
  text.split(INVISIBLE).map((part, at) =>
    at % 2 ? h('span', { class: 'invisible' }, `U+${hex(part.charCodeAt(0), 4).toUpperCase()}`) : part);

export const clip = (text, most) => (text.length > most ? `${text.slice(0, most)}…` : text);

/** One line of the key or value of a message or header. */
export function preview(holder, part) {
  const [text, base64] = [holder[part], holder[`${part}_base64`]];
  if (base64 != null) {
    return [h('span', { class: 'invisible' }, 'binary'), ' ', bytesOf(base64, 48).map((each) => hex(each)).join(' ')];
  }
  return text ? visible(clip(text, MAX_PREVIEW)) : muted(text === '' ? 'empty' : 'none');
}

/** It indents the text itself. Parsing would round long numbers and drop repeated keys. */
function indented(text) {
  const parts = [];
  let depth = 0;
  const newLine = () => `\n${'  '.repeat(Math.min(depth, MAX_INDENT))}`;
  for (const [token, colon] of text.matchAll(JSON_TOKEN)) {
    if (token === '{' || token === '[') parts.push(token + (depth++, newLine()));
    else if (token === '}' || token === ']') parts.push((depth--, newLine()) + token);
    else if (token === ',') parts.push(token + newLine());
    else if (token === ':') parts.push(': ');
    else parts.push(h('span', { class: colon ? 'name' : token[0] === '"' ? 'string' : 'number' }, visible(token)));
  }
  return parts;
}

function isJson(text) {
  try {
    return typeof JSON.parse(text) === 'object';
  } catch {
    return false;
  }
}

function dump(bytes) {
  return Array.from({ length: Math.ceil(bytes.length / 16) }, (_, row) => {
    const some = bytes.slice(row * 16, row * 16 + 16);
    const letters = some.map((each) => (each >= 32 && each < 127 ? String.fromCharCode(each) : '.')).join('');
    return `${hex(row * 16, 4)}  ${some.map((each) => hex(each)).join(' ').padEnd(47)}  ${letters}`;
  }).join('\n');
}

function whole(holder, part, name) {
  const [text, base64] = [holder[part], holder[`${part}_base64`]];
  const isBinary = base64 != null;
  if (!isBinary && !text) return h('div', { class: 'part' }, h('h3', {}, name, preview(holder, part)));
  const size = isBinary ? atob(base64).length : new Blob([text]).size;
  const isCut = isBinary ? size > MAX_DUMPED_BYTES : text.length > MAX_SHOWN;
  const kind = isBinary ? 'binary' : !isCut && isJson(text) ? 'JSON' : 'text';
  return h('div', { class: 'part' },
    h('h3', {}, name,
      muted(`${kind}, ${format.bytes(size)}${isCut ? '; only the start is shown' : ''}`),
      copyButton(isBinary ? 'Copy Base64' : 'Copy', base64 ?? text)),
    h('pre', { class: isBinary && 'dump', tabindex: 0 },
      isBinary ? dump(bytesOf(base64, MAX_DUMPED_BYTES)) : kind === 'JSON' ? indented(text) : visible(clip(text, MAX_SHOWN))));
}

export const contentOf = (message) => [
  (message.key ?? message.key_base64) != null && whole(message, 'key', 'Key'),
  whole(message, 'value', 'Value'),
  message.headers.length > 0 &&
    h('div', { class: 'part' },
      h('h3', {}, 'Headers'),
      h('dl', {},
        message.headers.map((header) => [
          h('dt', {}, preview(header, 'key')),
          h('dd', {}, header.value ? visible(clip(header.value, 2000)) : preview(header, 'value')),
        ]))),
];
