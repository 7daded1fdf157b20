// A made-up shop on the node that SQ_SERVER, SQ_HTTP and SQ_TOKEN name. SQ is the launcher.
const assert = require('node:assert/strict');
const { promisify } = require('node:util');
const execFile = promisify(require('node:child_process').execFile);

const origin = `http://${process.env.SQ_HTTP}`;
const COUNTRIES = ['DE', 'DE', 'DE', 'FR', 'FR', 'NL', 'DE', 'SE', 'FR', 'ES', 'NL'];
let orders = 0;

const sq = async (...words) => (await execFile(process.env.SQ, words)).stdout;
const several = (count, make) => Array.from({ length: count }, (_, at) => make(at));

async function call(path, body) {
  const headers = { Authorization: `Bearer ${process.env.SQ_TOKEN}` };
  const response = await fetch(`${origin}/v1/${path}`, { method: body ? 'POST' : 'GET', body: JSON.stringify(body), headers });
  const answer = await response.json();
  assert.equal(response.status, 200, answer.error);
  return answer;
}

const publish = (topic, messages) => call(`topics/${topic}/messages?format=json`, { messages });

function order() {
  const id = ++orders;
  const customer = `customer-${(id * 37) % 90 + 10}`;
  const value = { id, customer, country: COUNTRIES[id % 11], cents: 500 + ((id * 7919) % 14_000), items: 1 + (id % 4) };
  return { key: customer, value: JSON.stringify(value), headers: [{ key: 'source', value: id % 3 ? 'web' : 'app' }] };
}

function event(at) {
  const { customer, country, cents } = JSON.parse(order().value);
  const content = { customer, country, cents, email: `${customer}@example.com`, card: '0000', address: { street: 'Road 1', postcode: '1000' } };
  const published = new Date(Date.UTC(2026, 0, 1 + Math.floor(Math.sqrt(at) / 2))).toISOString();
  return { value: JSON.stringify({ event: 'order.placed', metadata: { published }, content }) };
}

async function open() {
  await sq('apply', `${__dirname}/shop`);
  await publish('events', several(400, event));
  await publish('orders', several(300, order));
  await sq('consume', 'orders', '--group', 'billing/eu', '--count', '120');
}

async function awaitLanded() {
  while (!(await call('lake')).tables.some((table) => table.rows === 400)) await promisify(setTimeout)(100);
}

/** Keeps messages coming, and returns what stops them. */
function trade() {
  let tick = 0;
  let sending = Promise.resolve();
  const timer = setInterval(() => {
    const wave = 1.4 + Math.sin(++tick / 17) * 0.6 + Math.sin(tick / 5) * 0.3;
    const clicks = several(Math.round(wave * 20), (at) => ({ value: `{"page": "/items/${at}"}` }));
    sending = sending.then(() => Promise.all([publish('orders', several(Math.round(wave * 6), order)), publish('clicks', clicks)]));
  }, 250);
  return () => {
    clearInterval(timer);
    return sending;
  };
}

module.exports = { origin, sq, call, publish, open, awaitLanded, trade };
