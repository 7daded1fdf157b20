// Consumer groups, and how far behind they are.

import { Chart, sparkline } from './chart.js';
import { visible } from './content.js';
import { h, patch } from './dom.js';
import { count, plural, short } from './format.js';
import { sample } from './samples.js';
import { badge, card, empty, href, link, muted, pager, prefixBox, stats, table } from './widgets.js';

const lagOf = (group) => sample(`lag ${group.name}`, group.lag);
const topicsOf = (group) => [...new Set(group.partitions.map((each) => each.topic))];
const activity = ({ members }) => (members ? badge('good', plural(members, 'member')) : badge('plain', 'idle'));

export function groupsView(page) {
  page.title('Groups', prefixBox(page));
  const list = page.add();
  page.poll(async () => {
    const { prefix, after } = page.query;
    const { groups, next } = await page.get('groups', { prefix, after });
    patch(list, card(null,
      groups.length
        ? table([
            ['Group', ({ name }) => h('a', { href: href(['groups', name]) }, visible(name))],
            ['State', activity],
            ['Reads', (group) => h('span', { class: 'list' }, topicsOf(group).map((topic) => link('topics', topic)))],
            ['Trend', (group) => sparkline(lagOf(group)), 'wide'],
            ['Lag', (group) => count(group.lag), 'number'],
          ], groups)
        : prefix
          ? empty('No group starts with that')
          : empty('No consumer groups yet', 'A group appears when its first consumer joins.', 'sq consume orders --group billing'),
      pager('groups', page.query, next)));
  });
}

export function groupView(page) {
  page.title('Groups');
  const chart = new Chart();
  const [top, middle, bottom] = [page.add(), page.add(card(null, chart.element)), page.add()];
  middle.hidden = true;
  page.poll(async () => {
    const { groups: [group] } = await page.get('groups', { prefix: page.name, limit: 1 });
    if (group?.name !== page.name) throw new Error('There is no such group, or this token may not read it.');
    const worst = Math.max(1, ...group.partitions.map((each) => each.lag ?? 0));
    patch(top, stats(
      ['Lag', count(group.lag), 'messages not yet committed'],
      ['Members', count(group.members)],
      ['Partitions', count(group.partitions.length), `of ${plural(topicsOf(group).length, 'topic')}`]));
    middle.hidden = false;
    chart.follow('Lag', lagOf(group), short);
    patch(bottom, card('Partitions', table([
      ['Topic', (each) => link('topics', each.topic)],
      ['Partition', (each) => each.partition, 'number'],
      ['Committed', ({ topic, partition, committed_offset: from }) =>
        from == null ? null : h('a', { href: href(['topics', topic], { partition, from }), title: 'Show the next message to be read' }, count(from)), 'number'],
      ['Latest', (each) => count(each.latest_offset), 'number'],
      ['Lag', (each) => [count(each.lag), h('progress', { value: each.lag ?? 0, max: worst, 'aria-hidden': 'true' })], 'number'],
      ['Member', (each) => (each.member ? h('code', {}, visible(each.member)) : muted('none'))],
    ], group.partitions)));
  });
}
