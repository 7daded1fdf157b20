// What the console has seen of each number in the last minutes. Charts are drawn from this, so a node keeps no history.

const KEPT_MILLIS = 5 * 60_000;
const series = new Map();

/** Notes a value, and returns all that is known of it as [time, value]. */
export function sample(name, value, time = Date.now()) {
  const points = (series.get(name) ?? []).filter(([then]) => then > time - KEPT_MILLIS);
  // Two samples close together would give a wild rate.
  if (!(time - points.at(-1)?.[0] < 500)) points.push([time, value]);
  series.set(name, points);
  return points;
}

/** How fast a total grows. It is unknown where the total falls, as a size does when retention removes a segment. */
export function growth(name, total, time) {
  const points = sample(name, total, time);
  return points.slice(1).map(([now, value], at) => {
    const [then, before] = points[at];
    return [now, value == null || before == null || value < before ? null : ((value - before) * 1000) / (now - then)];
  });
}

export const latest = (points) => points.at(-1)?.[1];

export const throughputOf = (topic, time) => ({
  messages: growth(`messages ${topic.id}`, topic.published, time),
  bytes: growth(`bytes ${topic.id}`, topic.size_bytes, time),
});

setInterval(() => {
  for (const [name, points] of series) if (points.at(-1)[0] < Date.now() - KEPT_MILLIS) series.delete(name);
}, KEPT_MILLIS);
