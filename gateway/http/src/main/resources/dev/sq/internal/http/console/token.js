// The token lasts as long as the tab, and is sent only in a header.

import { h } from './dom.js';
import { dialog, field, notice } from './widgets.js';

const KEY = 'sq.token';
let asking;

export const token = () => sessionStorage.getItem(KEY);

export function signOut() {
  sessionStorage.clear();
  location.reload();
}

/** All the calls that are refused meanwhile wait for the same answer. */
export function askForToken() {
  asking ??= new Promise((resume) => {
    const input = h('input', { type: 'password', required: true, autocomplete: 'off', pattern: ' *[!-~]+ *' });
    const box = dialog(
      'Sign in',
      h('form', { onsubmit },
        token() && notice('The node does not accept that token. It may have been revoked.'),
        field('Token', input),
        h('p', { class: 'muted' }, 'An admin makes one with ', h('code', {}, 'sq token create'), '. It stays in this tab.'),
        h('footer', {}, h('button', { class: 'primary' }, 'Sign in'))),
    );
    box.addEventListener('cancel', (event) => event.preventDefault());
    box.addEventListener('close', () => {
      asking = undefined;
      resume();
    });

    function onsubmit(event) {
      event.preventDefault();
      sessionStorage.setItem(KEY, input.value.trim());
      document.querySelector('#sign-out').hidden = false;
      box.close();
    }
  });
  return asking;
}
