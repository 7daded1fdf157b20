// The schemas of events, with the fields that the lake masks.

import { visible } from './content.js';
import { h, patch } from './dom.js';
import { coloured, DATA, SCHEMA } from './editor.js';
import { count, plural } from './format.js';
import { badge, card, empty, href, muted, pager, prefixBox, select, stats, table } from './widgets.js';

const LANGUAGES = { capnp: "Cap'n Proto", protobuf: 'Protobuf', json_schema: 'JSON Schema' };
const MASKS = {
  sha256: ['SHA-256', 'Its hash, which anyone can compare with a guess'],
  hmac: ['keyed hash', "A hash that needs the lake's key"],
  tokenize: ['token', 'A token that an admin can reverse'],
  drop: ['dropped', 'Nothing'],
};

export const maskOf = ({ mask }) => mask && h('span', { class: 'badge mask', title: MASKS[mask][1] }, MASKS[mask][0]);

export const firstRowsOf = (name) => `SELECT *\nFROM "${name}"\nLIMIT 100`;

export function schemasView(page) {
  page.title('Schemas', prefixBox(page));
  const list = page.add();
  page.poll(async () => {
    const { prefix, after } = page.query;
    const { schemas, next } = await page.get('schemas', { prefix, after });
    patch(list, card(null,
      schemas.length
        ? table([
            ['Event', (each) => h('a', { href: href(['schemas', each.table]) }, each.event)],
            ['Table', (each) => h('code', {}, each.table)],
            ['Language', (each) => LANGUAGES[each.language], 'wide'],
            ['Personal data', ({ masked }) => (masked ? badge('mask', `${plural(masked, 'field')} masked`) : muted('none marked'))],
            ['Version', (each) => each.version, 'number'],
          ], schemas)
        : prefix
          ? empty('No table starts with that')
          : empty('No schemas yet', 'An event with a schema lands in a table, with its personal fields masked.',
              'sq schema register user.identity.created user.capnp'),
      pager('schemas', page.query, next)));
  });
}

export async function schemaView(page) {
  page.title('Schemas');
  const { schema, versions, fields, text } =
    await page.get(`schemas/${encodeURIComponent(page.name)}`, { version: page.query.version });
  page.title('Schemas',
    select(Array.from({ length: versions }, (_, at) => [versions - at, `Version ${versions - at}`]), schema.version, {
      'aria-label': 'Version',
      onchange: ({ target }) => (location.hash = href(['schemas', page.name], { version: target.value })),
    }),
    h('a', { class: 'button', href: href(['sql'], { q: firstRowsOf(schema.table) }) }, 'Query the table'));
  page.add(stats(
    ['Event', schema.event],
    ['Language', LANGUAGES[schema.language]],
    ['Masked fields', `${count(schema.masked)} of ${count(fields.length)}`]));
  page.add(card('Fields', table([
    ['Field', (field) => [h('code', {}, visible(field.path)), field.subject && badge('accent', 'subject', 'Says whom the event is about')]],
    ['Type', (field) => [field.type, field.required && muted(' required')]],
    ['Mask', (field) => maskOf(field) || ''],
    ['The table holds', (field) => (field.mask ? MASKS[field.mask][1] : muted('The value')), 'wide'],
  ], fields)));
  page.add(card('As written',
    h('pre', { class: 'source', tabindex: 0 }, coloured(text.trimEnd(), schema.language === 'json_schema' ? DATA : SCHEMA))));
}
