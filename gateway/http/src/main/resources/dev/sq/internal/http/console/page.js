// What a view gets: its address, a place to draw, and calls and timers that end when the user leaves.

import { json } from './api.js';
import { fill, h, patch } from './dom.js';
import { href, notice } from './widgets.js';

const REFRESH_MILLIS = 2000;

export class Page {
  #parts;
  #title = h('div', { class: 'title' });
  #problem = h('div');
  #body = h('div', { class: 'stack' });
  #wake = () => {};
  #isStale = false;

  constructor(main, parts, query, signal) {
    this.#parts = parts;
    this.name = parts[1];
    this.query = query;
    this.signal = signal;
    fill(main, this.#title, this.#problem, this.#body);
  }

  /** With a name in the address, the title links back to the list and the name follows it. */
  title(text, ...controls) {
    document.title = [this.name, text, 'SQ'].filter(Boolean).join(' · ');
    const trail = this.name ? [h('a', { href: href([this.#parts[0]]) }, text), h('i', {}, '/'), this.name] : text;
    fill(this.#title, h('h1', {}, trail), h('div', { class: 'controls' }, controls));
  }

  /** Adds to the page, and returns what it added. */
  add(element = h('div', { class: 'stack' })) {
    this.#body.append(element);
    return element;
  }

  get(path, query) {
    return json(path, { query, signal: this.signal });
  }

  /** Changes the address without a new view, so that a copy of it leads to what is shown. */
  remember(changes) {
    Object.assign(this.query, changes);
    if (!this.signal.aborted) history.replaceState(null, '', href(this.#parts, this.query));
  }

  complain(failure) {
    if (this.signal.aborted) return;
    this.#body.ariaBusy = false;
    // Only a bug is a TypeError here.
    if (failure instanceof TypeError) reportError(failure);
    patch(this.#problem, failure && notice(failure.message));
    this.#body.classList.toggle('stale', Boolean(failure));
  }

  /** Draws now, and again every two seconds while the tab can be seen. */
  async poll(draw) {
    this.#body.ariaBusy = true;
    while (!this.signal.aborted) {
      this.#isStale = false;
      if (!document.hidden) await draw().then(() => this.complain(), (failure) => this.complain(failure));
      if (this.#isStale) continue;
      await new Promise((wake) => {
        this.#wake = wake;
        setTimeout(wake, REFRESH_MILLIS);
      });
    }
  }

  refresh() {
    this.#isStale = true;
    this.#wake();
  }
}
