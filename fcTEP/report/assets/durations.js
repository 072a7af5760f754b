// Duration curves before and after the plan, for the year and scenario that the reader picks.

function drawDurations() {
  const [holder, chosen] = [byId("durations"), byId("view").selectedIndex];
  document.querySelectorAll("#hours .view").forEach((view, position) => (view.hidden = position !== chosen));
  holder.replaceChildren();
  // All cards are made before any is measured, since their number sets their width.
  const charts = data.durations[chosen].map((curve) => {
    const card = add(holder, "div");
    add(card, "h3", {}, curve.title);
    return [add(card, "div"), curve];
  });
  for (const [chart, curve] of charts) drawDuration(chart, curve);
}

function drawDuration(holder, { title, unit, lines }) {
  const points = Object.values(lines).flat();
  const values = points.map(([, value]) => value);
  const [low, high] = [Math.min(0, ...values), Math.max(unit === "percent" ? 100 : 0, ...values) || 1];
  const [size, suffix] = high >= 1e6 ? [1e6, " M"] : high >= 1e4 ? [1e3, " k"] : [1, ""];
  const label = (value) => (value ? plain(value / size) + suffix : "0");
  const marks = ticks(low, high, 5);
  const left = 10 + 6.5 * Math.max(...marks.map((value) => label(value).length));
  const [right, top, floor, end] = [widthOf(holder) - 22, 8, 150, Math.max(...points.map(([hours]) => hours))];
  const svg = newDrawing(holder, widthOf(holder), floor + 24, `Duration curve: ${title}`);
  const [x, y] = [scale(0, end, left, right), scale(low, high, floor, top)];
  valueAxis(svg, marks, y, left, right, label);
  for (const hours of ticks(0, end, (right - left) / 55)) {
    add(svg, "text", { x: x(hours), y: floor + 17, "text-anchor": "middle" }, `${plain(hours)} h`);
  }
  for (const [name, style] of [["after", "best"], ["before", "bound"]]) {
    if (lines[name]) add(svg, "path", { class: style, d: "M" + lines[name].map(([h, v]) => [x(h), y(v)]).join("L") });
  }
}
