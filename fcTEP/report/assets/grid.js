// The drawing of the grid. It is laid out in pixels, so that zooming makes room for more labels.

const LANE_PX = 4.5;
const MARGIN_PX = 30;

function drawGrid(year, readings, zoom) {
  const { nodes, strokes } = data.grid;
  const holder = byId("map");
  let points = nodes.map(({ x, y, angle }) => ({ x, y: -y, angle: -angle }));
  const upright = widthOf(holder) < 600 && !data.grid.geographic;
  if (upright) points = points.map(({ x, y, angle }) => ({ x: y, y: x, angle: Math.PI / 2 - angle }));

  const range = (axis) => [Math.min(...points.map((p) => p[axis])), Math.max(...points.map((p) => p[axis]))];
  const [[left, right], [top, bottom]] = [range("x"), range("y")];
  const room = { x: widthOf(holder) - 4, y: Math.min(upright ? 580 : 720, 240 + 7 * nodes.length) };
  const fit = (axis, span) => (room[axis] - 2 * MARGIN_PX) / (span || 1e-9);
  const pixels = zoom * Math.min(fit("x", right - left), fit("y", bottom - top), 2000);
  // A schematic may be widened a little to use the page; a map keeps its proportions.
  const across = data.grid.geographic ? pixels : Math.min(1.5 * pixels, zoom * fit("x", right - left));
  const width = Math.max(room.x, (right - left) * across + 2 * MARGIN_PX);
  const height = (bottom - top) * pixels + 2 * MARGIN_PX;
  for (const p of points) {
    p.x = width / 2 + (p.x - (left + right) / 2) * across;
    p.y = MARGIN_PX + (p.y - top) * pixels;
  }
  const area = (width - 2 * MARGIN_PX) * Math.max(height - 2 * MARGIN_PX, 40);
  const radius = Math.min(8, Math.max(3, 0.085 * Math.sqrt(area / nodes.length)));

  const centre = {
    x: (holder.scrollLeft + holder.clientWidth / 2) / (holder.scrollWidth || 1),
    y: (holder.scrollTop + holder.clientHeight / 2) / (holder.scrollHeight || 1),
  };
  const svg = newDrawing(holder, width, height, "The grid, with the plan's purchases and each bus's share of its fault limit");
  const known = new Map(readings.map((bus) => [bus.id, bus]));
  const buses = nodes.map((node, i) => ({ ...node, ...points[i], now: known.get(node.id) })).filter((bus) => bus.id !== null);
  buses.sort((a, b) => tightness(a.now) - tightness(b.now));

  const isMeasure = (stroke) => stroke.kind in data.letters;
  for (const stroke of strokes.filter((s) => !isMeasure(s))) drawCircuit(svg, stroke, points, year);
  for (const bus of buses) drawBus(svg, bus, radius);
  const badges = strokes.filter((s) => isMeasure(s) && s.year <= year).map((s) => drawMeasure(svg, s, points, radius));
  drawLabels(svg, buses, radius, badges, width);
  holder.scrollTo(centre.x * holder.scrollWidth - holder.clientWidth / 2, centre.y * holder.scrollHeight - holder.clientHeight / 2);
  byId("key-later")?.toggleAttribute("hidden", !svg.querySelector(".later"));
}

function caption(stroke) {
  return `${stroke.name}: ${data.kinds[stroke.kind]}${stroke.year && data.years ? `, from ${data.years[stroke.year]}` : ""}`;
}

function drawCircuit(svg, stroke, points, year) {
  const [a, b] = [points[stroke.start], points[stroke.end]];
  const aside = (stroke.lane * LANE_PX) / (Math.hypot(b.x - a.x, b.y - a.y) || 1);
  const [dx, dy] = [(a.y - b.y) * aside, (b.x - a.x) * aside];
  const line = add(svg, "line", { class: "circuit", x1: a.x + dx, y1: a.y + dy, x2: b.x + dx, y2: b.y + dy });
  line.classList.toggle("new", stroke.year > 0);
  line.classList.toggle("later", stroke.year > year);
  line.classList.toggle("dashed", stroke.kind === "dc" || stroke.kind === "link");
  add(line, "title", {}, caption(stroke));
}

function drawBus(svg, { id, name, x, y, now }, radius) {
  const mark = now?.over ? diamond(svg, x, y, 1.5 * radius, "bus over") : add(svg, "circle", { class: "bus", cx: x, cy: y, r: radius });
  if (now?.band in data.bands) mark.style.fill = data.bands[now.band][1];
  add(mark, "title", {}, now ? describe(now) : `${name ? "" : "Bus "}${busLabel({ id, name })}`);
}

/** A measure sits beside its bus, away from the label, or on its branch. Returns its box. */
function drawMeasure(svg, stroke, points, radius) {
  const [a, b] = [points[stroke.start], points[stroke.end]];
  const [away, aside, angle] = a === b ? [radius + 9, 20 * stroke.lane, a.angle] : [0, 15 * stroke.lane, Math.PI / 2];
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const [x, y] = [(a.x + b.x) / 2 - away * cos + aside * sin, (a.y + b.y) / 2 - away * sin - aside * cos];
  const badge = add(svg, "g", { class: "measure" });
  add(badge, "rect", { x: x - 7, y: y - 7, width: 14, height: 14, rx: 3 });
  add(badge, "text", { x, y: y + 3.5, "text-anchor": "middle" }, data.letters[stroke.kind]);
  add(badge, "title", {}, caption(stroke));
  return { x, y, w: 7, h: 7 };
}

/** Label the buses that matter first, each in the freest direction that covers no bus and no other label.
 *  One that is over its limit may cover a neighbour. */
function drawLabels(svg, buses, radius, badges, width) {
  const marks = buses.map(({ x, y }) => ({ x, y, w: radius - 1, h: radius - 1 }));
  const labels = [...badges];
  const clearOf = (taken) => (box) =>
    box.x > box.w && box.x < width - box.w &&
    taken.every((other) => Math.abs(box.x - other.x) >= box.w + other.w || Math.abs(box.y - other.y) >= box.h + other.h);
  const crowded = buses.length > 70 && radius < 8;
  for (const bus of [...buses].reverse().sort((a, b) => b.notable - a.notable)) {
    if (crowded && !bus.notable) break;
    // Where there is no room for its name, the id alone will do.
    const boxes = [busLabel(bus, 24), shorten(bus.id, 18)].flatMap((text) => {
      const [w, h, gap] = [(bus.name && text !== bus.id ? 3.7 : 3.4) * text.length + 1, 6, (bus.now?.over ? 1.4 : 1) * radius + 2];
      return [0, 1, -1, 2, -2, 3, -3, 4].map((eighths) => {
        const angle = bus.angle + (eighths * Math.PI) / 4;
        const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
        const reach = Math.min((gap + w) / Math.abs(cos), (gap + h) / Math.abs(sin));
        return { x: bus.x + reach * cos, y: bus.y + reach * sin, w, h, text };
      });
    });
    const box = boxes.find(clearOf([...labels, ...marks])) ?? (bus.now?.over && boxes.find(clearOf(labels)));
    if (!box) continue;
    labels.push(box);
    add(svg, "text", { class: bus.notable ? "label notable" : "label", x: box.x, y: box.y + 4, "text-anchor": "middle" }, box.text);
  }
}
