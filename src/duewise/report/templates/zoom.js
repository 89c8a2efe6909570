// The chart is drawn in percent of its width, so zooming widens it and shows the ticks and labels that then fit.
const scroller = document.querySelector(".scroller");
const canvas = document.querySelector(".canvas");
const fitting = [...canvas.querySelectorAll("[data-least]")];
const PRINTED_WIDTH = 940;
let zoom = 1;

function showWhatFits(width) {
  canvas.classList.toggle("crowded", width < +canvas.dataset.roomy);
  for (const shape of fitting) {
    const display = width >= +shape.dataset.least && width < +(shape.dataset.most ?? Infinity) ? "inline" : "none";
    if (shape.getAttribute("display") !== display) shape.setAttribute("display", display);
  }
}

// Keeps still the moment that is `at` pixels from the chart's left edge.
function zoomTo(wanted, at = scroller.clientWidth / 2) {
  const most = Math.max(canvas.dataset.widest / scroller.clientWidth, 1);
  const next = Math.min(Math.max(wanted, 1), most);
  const left = ((scroller.scrollLeft + at) * next) / zoom - at;
  zoom = next;
  canvas.style.width = `${100 * zoom}%`;
  showWhatFits(zoom * scroller.clientWidth);
  scroller.scrollLeft = left;
  document.body.classList.toggle("zoomed", zoom > 1);
  document.getElementById("zoom-in").disabled = zoom === most;
  for (const id of ["zoom-out", "zoom-fit"]) document.getElementById(id).disabled = zoom === 1;
}

function bringIntoView(shape) {
  const bar = [...shape.querySelectorAll(".work")].at(-1);
  const { x, width } = bar;
  if (width.baseVal.valueInSpecifiedUnits) {
    zoomTo(Math.max(zoom, 6000 / width.baseVal.valueInSpecifiedUnits / scroller.clientWidth));
  }
  scroller.scrollLeft = (x.baseVal.valueInSpecifiedUnits / 100) * zoom * scroller.clientWidth - scroller.clientWidth / 2;
  scrollBy(0, shape.querySelector(".work").getBoundingClientRect().top - innerHeight / 2);
}

const fromLeft = (event) => event.clientX - scroller.getBoundingClientRect().left;
document.getElementById("zoom-in").onclick = () => zoomTo(zoom * 2);
document.getElementById("zoom-out").onclick = () => zoomTo(zoom / 2);
document.getElementById("zoom-fit").onclick = () => zoomTo(1);
scroller.ondblclick = (event) => zoomTo(zoom * 3, fromLeft(event));
scroller.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoomTo(zoom * Math.exp(-event.deltaY / 200), fromLeft(event));
}, { passive: false });
canvas.onmousemove = (event) => { if (event.buttons === 1) scroller.scrollLeft -= event.movementX; };
addEventListener("resize", () => zoomTo(zoom));
addEventListener("beforeprint", () => { zoomTo(1); showWhatFits(PRINTED_WIDTH); });
addEventListener("afterprint", () => zoomTo(1));
zoomTo(1);
