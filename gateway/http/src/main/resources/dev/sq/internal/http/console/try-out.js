// Runs a script on sample messages in the node's sandbox, as it is typed. Nothing is published.

import { json, topicPath } from './api.js';
import { contentOf, preview, visible } from './content.js';
import { fill, h } from './dom.js';
import { DATA, editor, RHAI } from './editor.js';
import { plural } from './format.js';
import { badge, card, empty, link, muted, notice } from './widgets.js';

const TYPING_PAUSE_MILLIS = 600;
const MAX_OUTPUTS_SHOWN = 20;
const DRAFT = 'sq.try';

const EXAMPLE = {
  script: `// Return a message, an array of them, or nothing to drop it.
fn transform(msg) {
    let order = msg.value;
    if order.cents < 10_000 { return; }
    #{ key: order.customer, value: #{ euros: order.cents / 100.0 } }
}`,
  samples: '{"customer": "customer-3", "cents": 48000}\n{"customer": "customer-7", "cents": 1250}',
};

const lineOf = (message) => message.value?.replaceAll(/\r?\n/g, ' ') || '(binary or empty)';

/** The address may name a `pipeline` for the script, and a `topic`, `partition` and `offset` for the sample. */
async function startOf(page) {
  const { pipeline: name, topic, partition, offset } = page.query;
  const draft = JSON.parse(sessionStorage.getItem(DRAFT)) ?? EXAMPLE;
  if (!name && !topic) return { ...draft, messages: [] };
  const { pipeline, script, files } = name ? await page.get(`pipelines/${encodeURIComponent(name)}`) : {};
  if (name && !files) throw new Error('This pipeline has no script, or this token may not read it.');
  const place = topic ? { partition, from: offset, limit: 1 } : { before: 'latest', limit: 3 };
  const { messages } = await page.get(topicPath(topic ?? pipeline.from, '/messages'), place);
  return {
    script: files?.[script] ?? draft.script,
    path: script,
    files,
    topic: pipeline?.from ?? topic,
    messages,
    samples: messages.map(lineOf).join('\n'),
  };
}

function resultOf({ outputs, error, printed }, sample) {
  return h('div', { class: 'trial' },
    h('header', {},
      error ? badge('bad', 'dead letter') : outputs.length ? badge('good', plural(outputs.length, 'message')) : badge('plain', 'dropped'),
      h('code', {}, preview(sample, 'value'))),
    printed.length > 0 && h('pre', { class: 'printed' }, visible(printed.join('\n'))),
    error && h('pre', { class: 'error' }, visible(error)),
    outputs.slice(0, MAX_OUTPUTS_SHOWN).map((output) =>
      h('div', { class: 'content' }, output.topic && h('p', {}, 'To ', h('code', {}, visible(output.topic))), contentOf(output))),
    outputs.length > MAX_OUTPUTS_SHOWN && muted(`and ${outputs.length - MAX_OUTPUTS_SHOWN} more`));
}

export async function tryOutView(page) {
  page.title('Try a script');
  const start = await startOf(page);
  page.title('Try a script',
    muted(page.query.pipeline && ['A copy from ', link('pipelines', page.query.pipeline), '. '], 'Nothing is published.'),
    h('button', { class: 'primary', onclick: run }, 'Run'));
  const script = editor({ label: 'Script', language: RHAI, text: start.script, onRun: run, onChange });
  const samples = editor({ label: 'Sample messages', language: DATA, text: start.samples, onRun: run, onChange });
  const results = h('div', { 'aria-live': 'polite' });
  page.add(h('div', { class: 'pair' },
    h('div', { class: 'stack' },
      card(start.path ?? 'Script', script.element),
      card(['Sample messages', muted(' a value on each line')], samples.element)),
    card('Result', results)));
  let timer;
  let runs = 0;

  function onChange() {
    if (!page.query.pipeline) sessionStorage.setItem(DRAFT, JSON.stringify({ script: script.get(), samples: samples.get() }));
    clearTimeout(timer);
    timer = setTimeout(run, TYPING_PAUSE_MILLIS);
  }

  async function run() {
    clearTimeout(timer);
    const turn = ++runs;
    // A line that is as it was loaded stands for the whole message, with its key and headers.
    const messages = samples.get().split('\n').filter((line) => line.trim())
      .map((line, at) => (start.messages[at] && lineOf(start.messages[at]) === line ? start.messages[at] : { value: line }));
    const body = { script: script.get(), path: start.path, files: start.files, topic: start.topic, messages };
    const shown = await json('scripts/try', { body, signal: page.signal }).then(
      (answer) => answer.error
        ? h('div', { class: 'trial' }, h('header', {}, badge('bad', 'the script does not load')), h('pre', { class: 'error' }, visible(answer.error)))
        : messages.length
          ? answer.results.map((result, at) => resultOf(result, messages[at]))
          : empty('The script loads', 'Give it a sample message to see what it does.'),
      (failure) => notice(failure.message));
    if (turn === runs) fill(results, shown);
  }

  run();
}
