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

/** A bus in one year. `band` indexes data.bands; it is -1 over the limit and null without one. */
function reading(bus, year) {
  const [standing, current, limit] = [bus.ka[0], bus.ka[year], bus.limit[year]];
  const share = limit === null || current === null ? null : current / limit;
  const band = share === null ? null : data.bands.findIndex(([top]) => share <= top);
  const change = standing === null || current === null ? null : current - standing;
  const margin = share === null ? null : limit - current;
  return { id: bus.id, name: bus.name, kv: bus.kv, standing, standingLimit: bus.limit[0], current, change, limit, margin, share, band, over: band === -1 };
}

function describe(bus) {
  const limit = bus.share === null ? "no limit" : `${fixed(100 * bus.share, 2)}% of ${plain(bus.limit)} kA`;
  return `${bus.name ? "" : "Bus "}${busLabel(bus)}: ${fixed(bus.current, 3)} kA, ${limit}`;
}

const tightestFirst = (a, b) => (b.share ?? -1) - (a.share ?? -1) || b.current - a.current;
