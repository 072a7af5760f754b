// What the charts share. Names only ever reach the page as text nodes.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

/** Append an element to `parent`, in SVG or HTML as the parent is. */
function add(parent, tag, attributes = {}, text = "") {
  const namespace = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const element = parent.appendChild(document.createElementNS(namespace, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

/** Replace a holder's content with an empty drawing. */
function newDrawing(holder, width, height, description) {
  holder.replaceChildren();
  return add(holder, "svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description });
}

/** A hidden frame, or a full-page screenshot, gives the page no width for a moment. */
const widthOf = (holder) => Math.max(holder.offsetWidth, 260);

const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from || 1)) * (end - start);
// Making a format takes far longer than using one.
const formats = { plain: new Intl.NumberFormat("en-US", { maximumSignificantDigits: 10 }) };
const withDecimals = (digits) =>
  (formats[digits] ??= new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }));
const fixed = (value, digits) => (value === null ? "–" : withDecimals(digits).format(value));
const plain = (value) => (value === null ? "–" : formats.plain.format(value + 0));
const shorten = (text, most) => (text.length > most ? text.slice(0, most - 1) + "…" : text);

/** As in "Harbour (7)". Names repeat, so the id is always there, and `most` characters cut the name first. */
function busLabel({ id, name }, most = Infinity) {
  const room = most - id.length - 3;
  return name && room >= Math.min(name.length, 4) ? `${shorten(name, room)} (${id})` : shorten(id, most);
}

/** About `count` round values from low to high. */
function ticks(low, high, count) {
  const rough = (high - low || 1) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function valueAxis(svg, values, y, left, right, format) {
  for (const value of values) {
    add(svg, "line", { class: "gridline", x1: left, x2: right, y1: y(value), y2: y(value) });
    add(svg, "text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, format(value));
  }
}

function diamond(parent, x, y, r, classes) {
  return add(parent, "path", { class: classes, d: `M${x} ${y - r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z` });
}

const amount = (value, kind) => fixed(value, kind === "minimum" ? 1 : 3);

/** A bus in one year, against one kind of limit. `band` indexes data.bands; it is -1 if the bus fails and null
 *  without a limit. A minimum level's share is 0.9 with a tenth to spare. */
function reading(bus, year, kind) {
  const [values, limits] = bus[kind];
  const [standing, current, limit] = [values[0], values[year], limits[year]];
  const margin = limit === null || current === null ? null : kind === "minimum" ? current - limit : limit - current;
  const share = margin === null ? null : kind === "minimum" ? 2 - current / limit : current / limit;
  const band = share === null ? null : data.bands.findIndex(([top]) => share <= top);
  const change = standing === null || current === null ? null : current - standing;
  const duty = data.duties?.[kind === "current" ? bus.types[year] : kind] ?? null;
  const figures = { standing, standingLimit: limits[0], current, change, limit, margin, share };
  return { id: bus.id, name: bus.name, kv: bus.kv, kind, duty, ...figures, band, over: band === -1 };
}

/** Its reading of one kind, or else its tightest, with the duty that `binds` it and its margins on both sides. */
function judged(bus, year, kind) {
  const all = Object.keys(data.limits).map((each) => reading(bus, year, each));
  const limited = all.filter((each) => each.share !== null).sort(tightestFirst);
  const left = (below) => {
    const tightest = limited.find((each) => (each.kind === "minimum") === below);
    return tightest ? 1 - tightest.share : null;
  };
  const shown = all.find((each) => each.kind === kind) ?? limited[0] ?? all[0];
  return { ...shown, binds: limited[0]?.duty ?? null, upper: left(false), lower: left(true), limited };
}

function describe(bus) {
  const words = ({ kind, duty, current, limit, share }) => {
    const { unit } = data.limits[kind];
    const used = share === null ? "no limit" : `${fixed((100 * current) / limit, 2)}% of ${plain(limit)} ${unit}`;
    return `${amount(current, kind)} ${unit}${duty ? ` ${duty}` : ""}, ${used}`;
  };
  const others = bus.limited.filter((each) => each.kind !== bus.kind);
  return `${bus.name ? "" : "Bus "}${busLabel(bus)}: ${[bus, ...others].map(words).join("; ")}`;
}

const tightness = (bus) => bus?.share ?? -Number.MAX_VALUE;
const tightestFirst = (a, b) => tightness(b) - tightness(a) || b.current - a.current;
