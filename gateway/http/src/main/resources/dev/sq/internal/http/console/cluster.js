// The first page: whether all is well, how much is flowing, and the nodes.

import { orNothing } from './api.js';
import { Chart } from './chart.js';
import { h, patch } from './dom.js';
import { byteRate, bytes, count, plural, rate, sum } from './format.js';
import { growth, latest, throughputOf } from './samples.js';
import { noTopics, topicTable } from './topics.js';
import { badge, card, link, muted, stats, table } from './widgets.js';

const MAX_TOPICS = 200;
const MAX_PROBLEMS = 8;
const TONES = { alive: 'good', suspected: 'warn', dead: 'bad' };

function problemsOf(cluster, topics, pipelines) {
  return [
    !cluster.controller && 'The cluster has no controller. It needs a majority of its nodes.',
    ...cluster.nodes.filter((node) => node.state !== 'alive').map((node) => `${node.id} is ${node.state}.`),
    ...topics.filter((topic) => topic.leaderless > 0).map((topic) =>
      [link('topics', topic.name), ` has ${plural(topic.leaderless, 'partition')} without a leader.`]),
    ...topics.filter((topic) => topic.under_replicated > 0).map((topic) =>
      [link('topics', topic.name), ` has ${plural(topic.under_replicated, 'partition')} with a replica behind.`]),
    ...pipelines.filter(({ state }) => state === 'held up' || state === 'no worker').map(({ name, state }) =>
      ['The pipeline ', link('pipelines', name), state === 'held up' ? ' is held up.' : ' has no worker.']),
  ].filter(Boolean);
}

const health = (problems) =>
  h('div', { class: `notice ${problems.length ? 'warn' : 'good'}` },
    h('strong', {}, problems.length ? `${plural(problems.length, 'thing')} to look at` : 'All is well'),
    problems.length
      ? h('ul', {}, problems.slice(0, MAX_PROBLEMS).map((each) => h('li', {}, each)))
      : ' Every node is alive, and every partition has a leader and its replicas.');

const nodeTable = (cluster) =>
  table([
    ['Node', (node) => [h('b', {}, node.id), node.id === cluster.node_id && muted(' answering')]],
    ['State', (node) => [
      badge(TONES[node.state] ?? 'plain', node.state),
      node.controller && badge('accent', 'controller'),
      node.draining && badge('warn', 'draining'),
    ]],
    ['Address', (node) => h('code', {}, node.address)],
    ['Leads', (node) => count(node.leaders), 'number'],
    ['Replicas', (node) => count(node.replicas), 'number'],
  ], cluster.nodes);

export function clusterView(page) {
  const version = muted();
  page.title('Cluster', version);
  const [messages, sizes] = [new Chart(), new Chart()];
  const top = page.add();
  const charts = page.add(h('div', { class: 'pair', hidden: true }, card(null, messages.element), card(null, sizes.element)));
  const bottom = page.add();

  page.poll(async () => {
    // A cluster without a majority still tells of its nodes, which is when that matters most.
    const cluster = await page.get('cluster');
    version.textContent = `SQ ${cluster.version}`;
    const nodes = card('Nodes', nodeTable(cluster));
    charts.hidden ||= !cluster.controller;
    if (charts.hidden) patch(bottom, nodes);
    if (!cluster.controller) return patch(top, health(problemsOf(cluster, [], [])));

    const [{ topics, next, time_ms: time }, listed] =
      await Promise.all([page.get('topics', { limit: MAX_TOPICS }), orNothing(page.get('pipelines'))]);
    const pipelines = listed?.pipelines ?? [];
    const size = sum(topics, (topic) => topic.size_bytes);
    const rows = topics.map((topic) => ({ ...topic, flow: throughputOf(topic, time) }));
    const busiest = rows.toSorted((a, b) => (latest(b.flow.messages) ?? 0) - (latest(a.flow.messages) ?? 0)).slice(0, 5);
    const alive = cluster.nodes.filter((node) => node.state === 'alive').length;
    const scope = next ? `in the first ${MAX_TOPICS} topics` : null;
    patch(top,
      health(problemsOf(cluster, topics, pipelines)),
      stats(
        ['Nodes alive', `${alive} of ${cluster.nodes.length}`],
        ['Topics', count(topics.length) + (next ? '+' : ''), plural(sum(topics, (topic) => topic.partitions), 'partition')],
        ['Messages kept', count(sum(topics, (topic) => topic.messages)), [bytes(size), ' ', scope]],
        ['Pipelines', count(pipelines.length), plural(sum(pipelines, (each) => each.dead_letters), 'dead letter')]));
    charts.hidden = false;
    messages.follow('Messages in', growth('messages', sum(topics, (topic) => topic.published), time), rate);
    sizes.follow('Bytes in', growth('bytes', size, time), byteRate, true);
    patch(bottom, nodes, card('Busiest topics', topics.length ? topicTable(busiest) : noTopics()));
  });
}
