// The topics with their throughput, and one topic with its messages and partitions.

import { topicPath } from './api.js';
import { Chart, sparkline } from './chart.js';
import { fill, h, patch } from './dom.js';
import { byteRate, bytes, count, duration, rate } from './format.js';
import { messageBrowser } from './messages.js';
import { publishDialog } from './publish.js';
import { latest, throughputOf } from './samples.js';
import { token } from './token.js';
import { badge, card, empty, href, link, pager, prefixBox, stats, table } from './widgets.js';

export const noTopics = () =>
  empty('No topics yet', 'The first message creates one.',
    `curl ${token() ? '--oauth2-bearer "$SQ_TOKEN" ' : ''}-d hello ${new URL('v1/topics/greetings/messages', location)}`);

/** Each topic has its throughput as `flow`. */
export const topicTable = (topics) =>
  table([
    ['Topic', (topic) => [
      link('topics', topic.name),
      topic.leaderless > 0 && badge('bad', 'no leader'),
      topic.under_replicated > 0 && badge('warn', 'replica behind'),
    ]],
    ['Throughput', (topic) => sparkline(topic.flow.messages), 'wide'],
    ['Rate', (topic) => rate(latest(topic.flow.messages)), 'number'],
    ['Messages', (topic) => count(topic.messages), 'number'],
    ['Size', (topic) => bytes(topic.size_bytes), 'number'],
    ['Partitions', (topic) => count(topic.partitions), 'number wide'],
  ], topics);

export function topicsView(page) {
  page.title('Topics', prefixBox(page), h('button', { onclick: () => publishDialog('', () => page.refresh()) }, 'Publish'));
  const list = page.add();
  page.poll(async () => {
    const { prefix, after } = page.query;
    const { topics, next, time_ms: time } = await page.get('topics', { prefix, after });
    patch(list, card(null,
      topics.length
        ? topicTable(topics.map((topic) => ({ ...topic, flow: throughputOf(topic, time) })))
        : prefix ? empty('No topic starts with that') : noTopics(),
      pager('topics', page.query, next)));
  });
}

const partitionTable = (topic, partitions) =>
  table([
    ['Partition', ({ partition }) => h('a', { href: href(['topics', topic.name], { partition }) }, `Partition ${partition}`)],
    ['Leader', (each) => each.leader ?? [badge('bad', 'none'), ' ', each.problem]],
    ['Replicas', (each) => each.replicas.map((node) =>
      each.in_sync_replicas.includes(node) ? badge('good', node, 'In sync') : badge('warn', `${node} behind`))],
    ['Earliest', (each) => count(each.earliest_offset), 'number'],
    ['Next', (each) => count(each.latest_offset), 'number'],
    ['Shipped', (each) => count(each.shipped_offset), 'number'],
    ['Size', (each) => bytes(each.size_bytes), 'number'],
  ], partitions);

export function topicView(page) {
  let browser;
  page.title('Topics', h('button', { onclick: () => publishDialog(page.name, () => browser?.catchUp()) }, 'Publish'));
  const [messages, sizes] = [new Chart(), new Chart()];
  const [top, middle, bottom] = [page.add(), page.add(), page.add()];
  page.poll(async () => {
    const { topic, partitions, time_ms: time } = await page.get(topicPath(page.name));
    if (!browser) {
      browser = messageBrowser(page, topic);
      fill(middle, h('div', { class: 'pair low' }, card(null, messages.element), card(null, sizes.element)), browser.element);
    }
    const flow = throughputOf(topic, time);
    messages.follow('Messages in', flow.messages, rate);
    sizes.follow('Bytes in', flow.bytes, byteRate, true);
    patch(top, stats(
      ['Messages kept', count(topic.messages)],
      ['Size', bytes(topic.size_bytes)],
      ['Partitions', count(topic.partitions)],
      ['Retention', topic.retention_ms ? duration(topic.retention_ms) : 'For ever',
        topic.retention_bytes && `or ${bytes(topic.retention_bytes)} a partition`]));
    patch(bottom, card('Partitions', partitionTable(topic, partitions.slice(0, 1000))));
  });
}
