// Pipelines: how they do, what has failed, and their scripts.

import { orNothing, topicPath } from './api.js';
import { sparkline } from './chart.js';
import { preview, visible } from './content.js';
import { h, patch } from './dom.js';
import { coloured, RHAI } from './editor.js';
import { count, rate, sum } from './format.js';
import { growth, latest } from './samples.js';
import { badge, card, empty, href, link, muted, notice, pager, prefixBox, stats, table } from './widgets.js';

const TONES = { running: 'good', paused: 'plain', 'held up': 'bad', 'no worker': 'warn' };

const stateOf = ({ state }) => badge(TONES[state] ?? 'plain', state);
const flowOf = ({ kind, from, to }) => [kind === 'transform' ? link('topics', from) : from, muted(' → '), link('topics', to)];
const speedOf = (pipeline) => growth(`read ${pipeline.name}`, pipeline.read);
const laneOf = (pipeline, { partition }) => partition ?? (pipeline.kind === 'transform' ? 'replays' : 'source');

export function pipelinesView(page) {
  page.title('Pipelines', prefixBox(page));
  const list = page.add();
  page.poll(async () => {
    const { prefix, after } = page.query;
    const { pipelines, next } = await page.get('pipelines', { prefix, after });
    patch(list, card(null,
      pipelines.length
        ? table([
            ['Pipeline', ({ name }) => link('pipelines', name)],
            ['State', stateOf],
            ['Flow', flowOf],
            ['Throughput', (each) => sparkline(speedOf(each)), 'wide'],
            ['Lag', (each) => count(each.lag), 'number'],
            ['Dead letters', (each) => (each.dead_letters ? badge('bad', count(each.dead_letters)) : '0'), 'number'],
          ], pipelines)
        : prefix
          ? empty('No pipeline starts with that')
          : empty('No pipelines yet',
              ['A pipeline runs a script on every message of a topic. ', h('a', { href: '#/try' }, 'Try a script'), ', then declare it in sq.yaml.'],
              'sq apply examples/pipeline'),
      pager('pipelines', page.query, next)));
  });
}

function deadLetters({ name, dead_letter_topic: topic }, letters) {
  const header = (letter, key) => letter.headers.findLast((each) => each.key === key)?.value ?? '';
  return card('Latest dead letters',
    table([
      ['Error', (letter) => h('span', { class: 'error' }, visible(header(letter, 'sq.error'))), 'prose'],
      ['Message', (letter) =>
        h('a', { class: 'clipped', href: href(['topics', topic], { partition: letter.partition, from: letter.offset }) }, preview(letter, 'value'))],
      ['', ({ partition, offset }) => h('a', { href: href(['try'], { pipeline: name, topic, partition, offset }) }, 'Try it'), 'number'],
    ], letters),
    h('footer', {},
      muted('Once the script is mended, ', h('code', {}, `sq pipeline replay ${name}`), ' runs them again.'),
      h('a', { href: href(['topics', topic]) }, 'All dead letters')));
}

export function pipelineView(page) {
  const controls = h('span', { class: 'controls' });
  page.title('Pipelines', controls);
  const body = page.add();
  page.poll(async () => {
    const { pipeline, partitions, script, files } = await page.get(`pipelines/${encodeURIComponent(page.name)}`);
    const failed = pipeline.dead_letter_topic &&
      (await orNothing(page.get(topicPath(pipeline.dead_letter_topic, '/messages'), { before: 'latest', limit: 5 })));
    const speed = latest(speedOf(pipeline));
    patch(controls, stateOf(pipeline), h('span', {}, flowOf(pipeline)),
      files && h('a', { class: 'button', href: href(['try'], { pipeline: page.name }) }, 'Try the script'));
    patch(body,
      [...new Set(partitions.map((each) => each.problem))].filter(Boolean).map((problem) => notice(visible(problem))),
      stats(
        ['Read', count(pipeline.read), speed != null && rate(speed)],
        ['Written', count(sum(partitions, (each) => each.written))],
        ['Lag', count(pipeline.lag)],
        ['Dead letters', count(pipeline.dead_letters), 'not yet tried again']),
      failed?.messages.length > 0 && deadLetters(pipeline, failed.messages.toReversed()),
      card('Partitions', table([
        ['Partition', (each) => laneOf(pipeline, each)],
        ['Worker', (each) => each.worker],
        ...[['Lag', 'lag'], ['Read', 'read'], ['Written', 'written'], ['Failed', 'failed'], ['Missed', 'missed']]
          .map(([heading, name]) => [heading, (each) => count(each[name]), 'number']),
        ['Last error', (each) => each.last_error && h('span', { class: 'error' }, visible(each.last_error)), 'prose'],
      ], partitions)),
      files && Object.keys(files).sort((a, b) => (b === script) - (a === script)).map((name) =>
        card([name, muted(name === script ? ` version ${pipeline.version}` : ' imported')],
          h('pre', { class: 'source', tabindex: 0 }, coloured(files[name].trimEnd(), RHAI)))));
  });
}
