// Joins the chart to the page's buttons and table. A step's place in the data is that of its row in the table.
const PRINTED_WIDTH = 1050;
const data = JSON.parse(document.getElementById("chart-data").textContent);
const timeline = document.getElementById("timeline");
const rowOf = new Map(data.steps.map((step, at) => [step, rows[at]]));
const [zoomOut, zoomIn, zoomFit, fold] = ["zoom-out", "zoom-in", "zoom-fit", "fold"].map((id) => document.getElementById(id));
const views = document.querySelectorAll("[data-view]");

const chart = new Chart(timeline, {
  hover: (step, event) => showDetails(rowOf.get(step), event),
  select(chosen) {
    for (const [step, row] of rowOf) row.classList.toggle("chosen", step.order === chosen?.order);
  },
  draw() {
    zoomIn.disabled = chart.zoom >= 0.999 * chart.deepestZoom;
    zoomOut.disabled = zoomFit.disabled = chart.zoom <= 1;
    fold.ariaPressed = chart.folded;
    for (const button of views) button.ariaPressed = button.dataset.view === chart.view;
  },
});
timeline.chart = chart;
chart.setFolded(data.mostlyClosed);
chart.setData(data);
fold.parentElement.hidden = !chart.canFold;

zoomIn.onclick = () => chart.zoomBy(2);
zoomOut.onclick = () => chart.zoomBy(0.5);
zoomFit.onclick = () => chart.fit();
fold.onclick = () => chart.setFolded(!chart.folded);
for (const button of views) button.onclick = () => chart.setView(button.dataset.view);
table.tBodies[0].onclick = (event) => {
  const cell = event.target.closest("button")?.parentElement;
  if (!cell) return;
  chart.select(data.steps[cell.dataset.v], { reveal: true });
  document.getElementById("chart").scrollIntoView();
};
addEventListener("beforeprint", () => chart.setPaperWidth(PRINTED_WIDTH));
addEventListener("afterprint", () => chart.setPaperWidth(null));
