// Each bus's fault current against its limit: the chart (the paper's Figure 4) and the table.

const BUS_PX = 16;
const MOST_ROWS = 200;

function drawFaultChart(year, readings, kind) {
  const [holder, words] = [byId("fault-chart"), data.limits[kind]];
  // Where limits differ, each bus is drawn to the scale of its own.
  const limits = new Set(data.buses.flatMap((bus) => bus[kind][1]).filter((limit) => limit !== null));
  const relative = limits.size > 1;
  const charted = (current, limit) => (relative ? (100 * current) / limit : current);
  const [left, right] = [kind === "minimum" ? 72 : 44, widthOf(holder)];
  const eligible = readings.filter((bus) => !limits.size || bus.share !== null);
  const most = Math.floor((right - left) / BUS_PX);
  const buses = eligible.length > most ? eligible.sort(tightestFirst).slice(0, most) : eligible;
  const which = limits.size ? "nearest their limits" : "with the highest currents";
  const every = buses.length < readings.length ? `every bus that has a ${words.limit}` : "every bus";
  const currents = data.types.includes(" and ") ? `The greatest of the ${data.types.toLowerCase()} currents` : `${data.types} currents`;
  const what = { current: currents, peak: "Peak currents", minimum: "Three-phase levels in the minimum case" }[kind];
  byId("fault-chart-scope").textContent =
    `${what} at ${buses.length < eligible.length ? `the ${buses.length} buses ${which}` : every}` +
    (relative ? `, each as a share of its own ${words.limit}.` : ".");
  byId("key-limit")?.replaceChildren(words.limit);
  byId("key-failing")?.replaceChildren(words.failing);

  const step = Math.min((right - left) / buses.length, 180);
  const labels = buses.map((bus) => busLabel(bus, 26));
  const longest = 7 * Math.max(...labels.map((label) => label.length));
  const [flat, floor] = [longest < step - 4, 250];
  const svg = newDrawing(holder, right, floor + (flat ? 24 : longest + 14), `${words.title} and limit at each bus`);
  const heights = buses.map((bus) => [charted(bus.standing, bus.standingLimit), charted(bus.current, bus.limit), charted(bus.limit, bus.limit)]);
  const highest = 1.04 * Math.max(...heights.flat()) || 1;
  const [y, bar] = [scale(0, highest, floor, 12), Math.min(0.7 * step, 48)];
  valueAxis(svg, ticks(0, highest, 6), y, left, left + step * buses.length, (value) => plain(value) + (relative ? "%" : ` ${words.unit}`));

  buses.forEach((bus, i) => {
    const x = left + step * (i + 0.5);
    const [standing, current, limit] = heights[i].map(y);
    const column = add(svg, "g");
    add(column, "title", {}, describe(bus));
    add(column, "rect", { class: "standing", x: x - bar / 2, width: bar, y: standing, height: floor - standing });
    if (bus.limit !== null) add(column, "line", { class: "limit", x1: x - step / 2, x2: x + step / 2, y1: limit, y2: limit });
    if (bus.over) diamond(column, x, current, 6.5, "over");
    else if (year) add(column, "circle", { class: "after", cx: x, cy: current, r: 4 });
    const place = flat ? { x, y: floor + 16, "text-anchor": "middle" } : { transform: `translate(${x + 4} ${floor + 6}) rotate(-90)`, "text-anchor": "end" };
    add(column, "text", { ...place, class: bus.over ? "over" : "" }, labels[i]);
  });
}

const percent = (share) => (share === null ? "–" : `${fixed(100 * share, 2)}%`);

/** `wide` columns give way on a phone. */
function columnsOf(kind) {
  const [{ unit }, format] = [data.limits[kind], (value) => amount(value, kind)];
  const signed = (value) => (value !== null && format(Math.abs(value)) === format(0) ? format(0) : (value > 0 ? "+" : "") + format(value));
  const [planned, twoSided, several] = [byId("year").length > 1, "minimum" in data.limits, Object.keys(data.limits).length > 1];
  const failing = (below) => (bus) => bus.limited.some((each) => each.over && (each.kind === "minimum") === below);
  const [value, limit] = { current: ["Current", "Limit"], peak: ["Peak", "Limit"], minimum: ["Level", "Minimum"] }[kind];
  return [
    { key: "id", title: "Bus" },
    data.buses.some((bus) => bus.name) && { key: "name", title: "Name", wide: true },
    { key: "kv", title: "kV", format: plain, wide: true },
    planned && { key: "standing", title: `As it stands, ${unit}`, format, wide: twoSided },
    { key: "current", title: `${value}, ${unit}`, format },
    kind === "current" && data.types.includes(" and ") && { key: "duty", title: "Fault type", wide: true },
    planned && { key: "change", title: `Change, ${unit}`, format: signed, wide: true },
    { key: "limit", title: `${limit}, ${unit}`, format },
    { key: "margin", title: `Margin, ${unit}`, format, wide: true },
    !twoSided && { key: "share", title: "Share of limit", format: percent, fails: (bus) => bus.over },
    several && { key: "binds", title: "Tightest duty", wide: true },
    twoSided && { key: "upper", title: "Upper margin", format: percent, fails: failing(false) },
    twoSided && { key: "lower", title: "Lower margin", format: percent, fails: failing(true) },
  ].filter(Boolean);
}

let columns = [];
const order = { key: "share", sign: -1 };
const naturally = new Intl.Collator("en", { numeric: true }).compare;
const classesOf = (column) => `${column.format ? "n" : ""} ${column.wide ? "wide" : ""}`;

function buildFaultHeader(kind, onSort) {
  columns = columnsOf(kind);
  Object.assign(order, { key: "share", sign: -1 });
  byId("fault-table").tHead.rows[0].replaceChildren();
  for (const column of columns) {
    column.header = add(byId("fault-table").tHead.rows[0], "th", { class: classesOf(column), "data-key": column.key });
    add(column.header, "button", { type: "button" }, column.title);
    column.header.addEventListener("click", () => {
      order.sign = order.key === column.key ? -order.sign : column.format ? -1 : 1;
      order.key = column.key;
      onSort();
    });
  }
}

/** Blanks go last, whichever way the table is sorted. */
function inOrder(a, b) {
  const [p, q] = [a[order.key], b[order.key]];
  if (p === null || q === null) return (p === null) - (q === null) || tightestFirst(a, b);
  return order.sign * (typeof p === "string" ? naturally(p, q) : p - q);
}

function fillFaultTable(readings) {
  const wanted = byId("filter").value.trim().toLowerCase();
  const matches = readings.filter((bus) => `${bus.id}\n${bus.name}`.toLowerCase().includes(wanted)).sort(inOrder);
  const body = byId("fault-table").tBodies[0];
  body.replaceChildren();
  for (const bus of matches.slice(0, MOST_ROWS)) {
    const row = add(body, "tr", bus.limited[0]?.over ? { class: "over" } : {});
    for (const column of columns) {
      const text = column.format ? column.format(bus[column.key]) : (bus[column.key] ?? "–");
      add(row, "td", { class: classesOf(column) }, column.fails?.(bus) ? `◆ ${text}` : text);
    }
  }
  for (const { key, header } of columns) header.ariaSort = key !== order.key ? null : order.sign > 0 ? "ascending" : "descending";
  const found = `${plain(matches.length)} ${matches.length === 1 ? "bus" : "buses"}`;
  byId("fault-count").textContent = matches.length > MOST_ROWS ? `First ${MOST_ROWS} of ${found}; sort or filter for others` : found;
}
