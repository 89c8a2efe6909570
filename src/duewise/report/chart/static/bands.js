// The chart from top to bottom. A band is a machine's lane, or the row of an order:
// { name, top, height, barTop, barHeight, steps, lane, kind }, where `lane` is null for an order of several steps.

const MOST_ROWS = 70; // up to here, each order also gets a row of its own under its machine's lane
const MOST_TIED_LANES = 4; // up to here, a lane with no such rows shows costs above it and due marks below
const SIZES = {
  tied: { height: 120, barTop: 44, barHeight: 28 },
  row: { height: 16, barTop: 3, barHeight: 10 },
  order: { height: 22, barTop: 3, barHeight: 16 },
};

export function byOrder(steps) {
  const orders = new Map();
  for (const step of steps.toSorted((a, b) => a.start - b.start)) {
    if (!orders.has(step.order)) orders.set(step.order, []);
    orders.get(step.order).push(step);
  }
  return orders;
}

export function bandsOf(data, orders, view, laneHeight) {
  const margin = Math.round(laneHeight / 5);
  const sizes = { ...SIZES, lane: { height: laneHeight, barTop: margin, barHeight: laneHeight - 2 * margin } };
  const bands = [];
  const add = (kind, name, steps, lane) => {
    const above = bands.at(-1);
    // `reach` is the latest end so far. It rises even where a checked plan overlaps, so that it can be searched.
    let latest = -Infinity;
    const reach = steps.map((step) => (latest = Math.max(latest, step.end)));
    bands.push({ kind, name, steps, reach, lane, top: above ? above.top + above.height : 0, ...sizes[kind] });
  };
  if (view === "orders") {
    const all = [...orders].sort(([, a], [, b]) => a.at(-1).end - b.at(-1).end);
    for (const [order, steps] of all) add("order", order, steps, steps.length > 1 ? null : steps[0].lane);
    return bands;
  }
  const detailed = view === "machines" && orders.size === data.steps.length;
  const hasRows = detailed && data.steps.length <= MOST_ROWS;
  const kind = detailed && !hasRows && data.lanes.length <= MOST_TIED_LANES ? "tied" : "lane";
  const work = data.lanes.map(() => []);
  for (const step of data.steps.toSorted((a, b) => a.setupStart - b.setupStart)) work[step.lane].push(step);
  work.forEach((steps, lane) => {
    add(kind, data.lanes[lane].name, steps, lane);
    if (hasRows) for (const step of steps) add("row", step.order, [step], lane);
  });
  return bands;
}
