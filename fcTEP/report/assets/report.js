// Ties the controls to the drawings.

const MOST_ZOOM = 8;
const picker = byId("year");
const readingsNow = (kind) => data.buses.map((bus) => judged(bus, picker.selectedIndex, kind));
const showTable = () => fillFaultTable(readingsNow(byId("kind").value));
let zoom = 1;
let drawnWidth = 0;

function show() {
  const [year, readings] = [picker.selectedIndex, readingsNow()];
  drawnWidth = document.body.clientWidth;
  for (const when of document.querySelectorAll(".when")) when.textContent = picker.options[year].text;
  byId("earlier").disabled = year === 0;
  byId("later").disabled = year === picker.length - 1;
  byId("zoom-out").disabled = zoom === 1;
  byId("zoom-in").disabled = zoom === MOST_ZOOM;
  drawGrid(year, readings, zoom);
  if (readings.length) {
    drawFaultChart(year, readingsNow(byId("kind").value), byId("kind").value);
    showTable();
  }
  if (data.trace) drawConvergence();
  if (data.durations.length) drawDurations();
}

const actions = {
  earlier: () => picker.selectedIndex--,
  later: () => picker.selectedIndex++,
  "zoom-out": () => (zoom /= 2),
  "zoom-in": () => (zoom *= 2),
};
for (const [id, act] of Object.entries(actions)) {
  byId(id).addEventListener("click", () => {
    act();
    show();
  });
}
picker.addEventListener("change", show);
byId("view")?.addEventListener("change", drawDurations);
addEventListener("resize", () => document.body.clientWidth !== drawnWidth && show());
if (data.buses.length) {
  buildFaultHeader(byId("kind").value, showTable);
  byId("kind").addEventListener("change", ({ target }) => {
    buildFaultHeader(target.value, showTable);
    show();
  });
  byId("filter").addEventListener("input", showTable);
}
show();
