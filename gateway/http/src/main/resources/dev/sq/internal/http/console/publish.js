// Publishes one message by hand.

import { json, topicPath } from './api.js';
import { fill, h } from './dom.js';
import { dialog, field, notice } from './widgets.js';

export function publishDialog(topicName, onPublished) {
  const topic = h('input', { value: topicName, required: true, pattern: '[a-zA-Z0-9._\\-]+', title: 'Letters, digits and . _ -' });
  const key = h('input', { placeholder: 'None' });
  const value = h('textarea', { rows: 7, spellcheck: 'false', autofocus: Boolean(topicName) });
  const outcome = h('div');
  const send = h('button', { class: 'primary' }, 'Publish');
  const form = h('form', { onsubmit },
    field('Topic', topic), field('Key', key), field('Value', value), outcome,
    h('footer', {}, h('button', { type: 'button', onclick: () => box.close() }, 'Close'), send));
  const box = dialog('Publish a message', form);
  value.onkeydown = (event) => event.key === 'Enter' && (event.ctrlKey || event.metaKey) ? send.click() : undefined;

  async function onsubmit(event) {
    event.preventDefault();
    send.disabled = true;
    try {
      const { published: [{ partition, offset }] } = await json(topicPath(topic.value, '/messages'), {
        query: { format: 'json' },
        body: { messages: [{ key: key.value || null, value: value.value }] },
      });
      fill(outcome, notice(`Published to partition ${partition} at offset ${offset}.`, 'good'));
      onPublished();
    } catch (failure) {
      fill(outcome, notice(failure.message));
    }
    send.disabled = false;
  }
}
