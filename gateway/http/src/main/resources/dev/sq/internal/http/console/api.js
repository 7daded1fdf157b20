// Calls to the node. One that gets 401 asks for a token, and is made again.

import { askForToken, token } from './token.js';

export const queryOf = (parameters = {}) => {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value != null && value !== ''));
  return query.size ? `?${query}` : '';
};

export const topicPath = (topic, rest = '') => `topics/${encodeURIComponent(topic)}${rest}`;

export async function call(path, { query, body, signal } = {}) {
  for (;;) {
    const used = token();
    const response = await fetch(`v1/${path}${queryOf(query)}`, {
      method: body === undefined ? 'GET' : 'POST',
      body: JSON.stringify(body),
      headers: { ...(used && { Authorization: `Bearer ${used}` }), ...(body && { 'Content-Type': 'application/json' }) },
      signal,
    }).catch((failure) => {
      throw signal?.aborted ? failure : new Error('The node does not answer.');
    });
    if (response.ok) return response;
    const { error } = await response.json().catch(() => ({}));
    if (response.status !== 401) {
      const why = error ?? `the node answered ${response.status}`;
      const message = response.status === 503 ? `The cluster cannot answer just now: ${why}` : why;
      throw Object.assign(new Error(message), { status: response.status });
    }
    if (used === token()) await askForToken();
  }
}

export const json = async (path, options) => (await call(path, options)).json();

/** For a part of a page that a token may lack the right to see, or a node the role to serve. */
export const orNothing = (answer) =>
  answer.catch((failure) => {
    if (failure.status !== 403 && failure.status !== 404) throw failure;
  });

export const pause = (millis) => new Promise((resume) => setTimeout(resume, millis));

/** Follows a topic until the signal, and resumes after a lost connection. EventSource could not send the token. */
export async function tail(topic, { from, partition, signal, onMessage, onConnection }) {
  while (!signal.aborted) {
    let why;
    try {
      const response = await call(topicPath(topic, '/tail'), { query: { from, partition }, signal });
      onConnection(true);
      for await (const { event = 'message', id, data } of events(response)) {
        from = id ?? from;
        if (event === 'message' && data) onMessage(JSON.parse(data));
        if (event === 'error') why = JSON.parse(data).error;
      }
    } catch (failure) {
      if (failure.status < 500 && failure.status !== 429) throw failure;
      if (failure.status) why = failure.message;
    }
    if (!signal.aborted) onConnection(false, why);
    await pause(1000);
  }
}

async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const blocks = (rest + read.value).split('\n\n');
    rest = blocks.pop();
    for (const block of blocks) {
      yield Object.fromEntries(block.split('\n').map((line) => /^(\w*): ?(.*)$/s.exec(line).slice(1)));
    }
  }
}
