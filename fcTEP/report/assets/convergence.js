// The best plan's cost and the lower bound against time.

function drawConvergence() {
  const holder = byId("trace-chart");
  const { points, window: [low, high] } = data.trace;
  const millions = Math.max(-low, high) >= 1e6;
  const cost = (value) => (millions ? `${plain(value / 1e6)} M` : plain(value));
  const costs = ticks(low, high, 5);
  const left = 10 + 6.5 * Math.max(...costs.map((value) => cost(value).length));
  const [right, top, floor, end] = [widthOf(holder) - 18, 10, 220, points.at(-1)[0]];
  const svg = newDrawing(holder, widthOf(holder), floor + 24, "The best plan's cost and the lower bound against time");
  const [x, y] = [scale(0, end, left, right), scale(low, high, floor, top)];
  valueAxis(svg, costs, y, left, right, cost);
  for (const seconds of ticks(0, end, (right - left) / 90)) {
    add(svg, "text", { x: x(seconds), y: floor + 17, "text-anchor": "middle" }, `${plain(seconds)} s`);
  }
  // A nested drawing clips a first plan or bound that lies far outside the window.
  const box = { x: 0, y: top, width: widthOf(holder), height: floor - top };
  const plot = add(svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
  for (const [column, name] of [[1, "best"], [2, "bound"]]) {
    const known = points.filter((point) => point[column] !== null).map((point) => [x(point[0]), y(point[column])]);
    if (!known.length) continue;
    add(plot, "path", { class: name, d: `M${known[0]}` + known.map(([px, py]) => `H${px}V${py}`).join("") });
    add(plot, "circle", { class: name, cx: known.at(-1)[0], cy: known.at(-1)[1], r: 3.5 });
  }
}
