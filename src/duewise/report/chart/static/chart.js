// The Gantt chart of the report and the board. It needs chart.css, and no inline style or handler.
//
//   const chart = new Chart(element, hooks);  // it fills the element's width, and scrolls within its height or max-height
//   chart.setData(data);                      // keeps the zoom and the selection, where it can
//
// The data comes from `chart_data` in data.py. Times are the model's numbers, and null stands for none.
//   first, last, start   the axis, and the plan's start
//   clock                null, or { unit: milliseconds, walls: [[time, the wall clock then, in milliseconds since 1970]] }
//   calendars            lists of closed spans, [from, to]
//   folds, mostlyClosed  the spans in which every machine is closed, and whether they are best folded from the outset
//   lanes                { name, calendar, load, bottleneck }
//   steps                { row, order, operation, lane, lanes, setupStart, start, end, waits, standing, pinned,
//                          dueFrom, due, release, deadline, cost }: `row` is the input position, `lanes` those allowed,
//                        and `standing` is "on-time", "early", "late", "no-due" or "stop"
//   links                [before, after], as places in `steps`
//
// Hooks, all optional. `at` is { x, y, time, lane, step }, with null for no lane or step.
//   pointerdown(event, at)   return true to take the drag, which then does not pan: drag(event, at) follows it,
//                            and then drop(event, at), whose `at` is null if the browser called the drag off
//   keydown(event)           return true to take the key
//   hover(step, event), select(step)
//   draw()                   after each frame: the time to place shapes in `chart.overlay`, an SVG group that is yours
//
// Keys: arrows select, [ and ] follow the order, + and - zoom, 0 fits, and Escape clears the selection.

import { bandsOf, byOrder } from "./bands.js";
import { LETTER, Picture, RULER_HEIGHT, svgElement } from "./picture.js";
import { firstWhere, Scale } from "./scale.js";

const NEAR = 3; // pixels within which the pointer is on a bar, and a drag is still a click

function patterns() {
  const tile = (size, fill) => svgElement("rect", { width: size, height: size, fill });
  const pattern = (id, size, more, ...shapes) => svgElement("pattern", { id, width: size, height: size, patternUnits: "userSpaceOnUse", ...more }, ...shapes);
  return svgElement("defs", {},
    pattern("dw-late", 6, { patternTransform: "rotate(45)" }, tile(6, "#fcd9c0"), svgElement("rect", { width: 2, height: 6, fill: "#ee9a62" })),
    pattern("dw-stop", 6, { patternTransform: "rotate(-45)" }, tile(6, "#f6d55c"), svgElement("rect", { width: 3, height: 6, fill: "#3a4250" })),
    pattern("dw-early", 5, {}, tile(5, "#dcebfa"), svgElement("circle", { cx: 2.5, cy: 2.5, r: 1, fill: "#6fa3dc" })));
}

export class Chart {
  data = null;
  selected = null; // a step
  view = "machines";
  folded = false;
  laneHeight = 46;
  overlay = svgElement("g", { class: "overlay" });
  #shapes = svgElement("g");
  #svg = svgElement("svg", { class: "picture", "aria-hidden": "true" }, patterns(), this.#shapes, this.overlay);
  #spacer = svgElement("svg", { class: "spacer", width: 1 }); // as tall as all bands, to give the scroll bar its range
  #voice = Object.assign(document.createElement("span"), { className: "voice", ariaLive: "polite" });
  #element; #hooks; #scale; #orders; #bands; #bandOf; #linksOf; #dearest; #shortest; #nameWidth;
  #hovered = null;
  #drag = null;
  #frame = 0;
  #paperWidth = null;

  constructor(element, hooks = {}) {
    [this.#element, this.#hooks] = [element, hooks];
    element.classList.add("dw-chart", "dw-marks");
    Object.assign(element, { tabIndex: 0, role: "application", ariaLabel: "Gantt chart of the plan. The arrow keys select a step." });
    element.replaceChildren(this.#spacer, this.#svg, this.#voice);
    this.#listen();
  }

  setData(data) {
    const same = (step) => step.order === this.selected?.order && step.operation === this.selected.operation;
    const lengths = data.steps.map((step) => step.end - step.start).sort((a, b) => a - b);
    const window = this.#window();
    this.data = data;
    this.selected = data.steps.find(same) ?? null;
    this.#hovered = null;
    this.#orders = byOrder(data.steps);
    this.#dearest = data.steps.reduce((most, step) => Math.max(most, Math.abs(step.cost)), 0);
    this.#shortest = Math.min(lengths[lengths.length >> 1] || Infinity, (data.last - data.first) / 16);
    this.#linksOf = new Map([...this.#orders.keys()].map((order) => [order, []]));
    for (const link of data.links.map((pair) => pair.map((at) => data.steps[at]))) {
      for (const order of new Set(link.map((step) => step.order))) this.#linksOf.get(order).push(link);
    }
    this.#layOut(window);
  }

  /** "machines"; "lanes", which is the same with nothing but the lanes; or "orders". */
  setView(view) {
    this.view = view;
    if (this.data) this.#layOut(this.#window());
  }

  /** Folds away the time in which every machine is closed. */
  setFolded(folded) {
    this.folded = folded;
    if (this.data) this.#layOut(this.#window());
  }

  /** In pixels, for lanes that show nothing but their bars. */
  setLaneHeight(height) {
    this.laneHeight = height;
    if (this.data) this.#layOut(this.#window());
  }

  /** Draws the whole plan this many pixels wide, for printing. Null goes back to the screen. */
  setPaperWidth(width) {
    this.#paperWidth = width;
    this.fit();
    this.draw();
  }

  get left() { return this.#scale.left; } // the pixel at which the names end and the time axis begins
  get canFold() { return this.data.folds.length > 0; }
  get zoom() { return this.#scale.length / (this.#scale.to - this.#scale.from); }
  get deepestZoom() { return this.#scale.length / this.#shortest; }

  /** Selects a step of `data.steps`, or null. With `reveal`, it is also brought into view, wide enough for its name. */
  select(step, { reveal = false } = {}) {
    this.selected = step;
    this.#voice.textContent = step ? `${step.order} ${step.operation} on ${this.data.lanes[step.lane].name}, ${step.standing}` : "";
    if (step && reveal) {
      const width = this.x(step.end) - this.x(step.start);
      if (width) this.zoomBy(Math.max((LETTER * Math.min(step.order.length, 18) + 8) / width, 1));
      this.#scrollTo(step);
    }
    this.#hooks.select?.(step);
    this.#redraw();
  }

  /** Keeps still the moment at `x`. */
  zoomBy(factor, x = (this.#scale.left + this.#scale.right) / 2) {
    const { from, to, left, right } = this.#scale;
    const length = Math.min(Math.max((to - from) / factor, this.#shortest), this.#scale.length);
    this.#scale.show(from + ((to - from - length) * (x - left)) / (right - left), length);
    this.#redraw();
  }

  panBy(pixels) {
    this.#scale.show(this.#scale.from + pixels / this.#scale.pixelsPerUnit, this.#scale.to - this.#scale.from);
    this.#redraw();
  }

  fit() { this.zoomBy(0); }

  // Pixels count from the top left corner of the chart as it is seen, in `overlay` too.

  x(time) { return this.#scale.x(time); }
  timeAt(x) { return this.#scale.timeAt(x); }
  laneAt(y) { return this.view === "orders" ? null : (this.#bandAt(y)?.lane ?? null); }

  /** { y, height } of the bars in a lane; null in the view by order. */
  laneBox(lane) { return this.view === "orders" ? null : this.#barsOf(this.#bands.find((band) => band.lane === lane)); }

  /** { x, y, width, height } of a step's bar. */
  boxOf(step) { return { x: this.x(step.start), width: this.x(step.end) - this.x(step.start), ...this.#barsOf(this.#bandOf.get(step)) }; }

  stepAt(x, y) {
    const band = this.#bandAt(y);
    if (!band) return null;
    const step = this.#nearest(band, this.timeAt(x));
    if (band.kind === "row" || band.kind === "order") return x < this.#scale.left ? band.steps.at(-1) : step;
    return step && x >= Math.max(this.x(step.setupStart) - NEAR, this.#scale.left) && x <= this.x(step.end) + NEAR ? step : null;
  }

  /** The `at` of a pointer event. */
  locate(event) {
    const corner = this.#svg.getBoundingClientRect();
    const [x, y] = [event.clientX - corner.left, event.clientY - corner.top];
    return { x, y, time: this.timeAt(x), lane: this.laneAt(y), step: this.stepAt(x, y) };
  }

  /** Draws now. Everything else asks for a drawing at the next frame. */
  draw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    if (!this.data) return;
    const width = this.#measure();
    const height = this.#paperWidth ? this.#wholeHeight : Math.min(this.#element.clientHeight, this.#wholeHeight);
    if (width <= this.#nameWidth + 1) return;
    const picture = new Picture({
      data: this.data, view: this.view, scale: this.#scale, bands: this.#bands, bandOf: this.#bandOf,
      dearest: this.#dearest, top: this.#paperWidth ? 0 : this.#element.scrollTop, height,
    });
    const marked = [this.selected, this.#hovered].filter(Boolean);
    if (marked.length) picture.follow(this.#orders.get(marked[0].order), this.#linksOf.get(marked[0].order), marked);
    for (const [name, value] of Object.entries({ width, height, viewBox: `0 0 ${width} ${height}` })) this.#svg.setAttribute(name, value);
    this.#shapes.replaceChildren(...picture.elements());
    this.#element.classList.toggle("zoomed", this.zoom > 1);
    this.#hooks.draw?.();
  }

  get #wholeHeight() { return RULER_HEIGHT + this.#bands.at(-1).top + this.#bands.at(-1).height + 1; }

  #redraw() { this.#frame ||= requestAnimationFrame(() => this.draw()); }

  #measure() {
    const width = this.#paperWidth ?? this.#element.clientWidth;
    Object.assign(this.#scale, { left: this.#nameWidth, right: Math.max(width, this.#nameWidth + 1) });
    return width;
  }

  /** The times at the edges, if zoomed in. */
  #window() { return this.data && this.zoom > 1 ? [this.timeAt(this.#scale.left), this.timeAt(this.#scale.right)] : null; }

  #layOut(window) {
    this.#scale = new Scale(this.data.first, this.data.last, this.folded ? this.data.folds : []);
    if (window) this.#scale.show(this.#scale.place(window[0]), this.#scale.place(window[1]) - this.#scale.place(window[0]));
    this.#bands = bandsOf(this.data, this.#orders, this.view, this.laneHeight);
    this.#bandOf = new Map(this.#bands.filter((band) => band.kind !== "row").flatMap((band) => band.steps.map((step) => [step, band])));
    const letters = this.#bands.reduce((most, band) => Math.max(most, band.name.length), this.data.lanes.length > 1 ? 12 : 0);
    this.#nameWidth = LETTER * Math.min(letters, 18) + 22;
    this.#spacer.setAttribute("height", this.#wholeHeight);
    this.#svg.setAttribute("height", 0); // so that the element can shrink
    this.draw();
  }

  #barsOf(band) { return { y: RULER_HEIGHT + band.top + band.barTop - this.#element.scrollTop, height: band.barHeight }; }

  #bandAt(y) {
    const down = y - RULER_HEIGHT + this.#element.scrollTop;
    return y < RULER_HEIGHT ? undefined : this.#bands[firstWhere(this.#bands, (band) => band.top + band.height > down)];
  }

  #nearest(band, time) {
    const at = firstWhere(band.reach, (end) => end >= time);
    const [before, after] = [band.steps[at - 1], band.steps[at]];
    return (before && after ? (time - before.end < after.setupStart - time ? before : after) : (before ?? after)) ?? null;
  }

  #scrollTo(step) {
    const { x, y, width, height } = this.boxOf(step);
    const { left, right } = this.#scale;
    if (x < left || x + width > right) this.panBy(x + Math.min(width, right - left) / 2 - (left + right) / 2);
    if (y < RULER_HEIGHT || y + height > this.#element.clientHeight) this.#element.scrollTop += y - this.#element.clientHeight / 2;
  }

  #neighbour(key) {
    const step = this.selected;
    if (!step) return this.#nearest(this.#bands.find((band) => band.steps.length), this.timeAt(this.#scale.left));
    const [band, way] = [this.#bandOf.get(step), ["ArrowRight", "ArrowDown", "]"].includes(key) ? 1 : -1];
    if (key === "ArrowUp" || key === "ArrowDown") {
      const bands = this.#bands.filter((each) => each.kind !== "row" && each.steps.length);
      return this.#nearest(bands[bands.indexOf(band) + way] ?? band, (step.start + step.end) / 2);
    }
    const steps = key.startsWith("Arrow") ? band.steps : this.#orders.get(step.order);
    return steps[steps.indexOf(step) + way] ?? step;
  }

  #press(event) {
    if (this.#hooks.keydown?.(event)) return event.preventDefault();
    const { key } = event;
    if (event.metaKey || event.ctrlKey !== event.altKey || (event.ctrlKey && !"[]".includes(key))) return;
    if (key.startsWith("Arrow") || key === "[" || key === "]") {
      this.select(this.#neighbour(key));
      this.#scrollTo(this.selected);
    } else if (key === "Escape") this.select(null);
    else if ("+=-0".includes(key)) this.zoomBy({ "-": 0.5, 0: 0 }[key] ?? 2);
    else return;
    event.preventDefault();
  }

  #hover(step, event) {
    if (step !== this.#hovered) this.#redraw();
    this.#hovered = step;
    this.#element.classList.toggle("on-step", step !== null);
    this.#hooks.hover?.(step, event);
  }

  #move(event) {
    const [at, drag] = [this.locate(event), this.#drag];
    if (!drag) return this.#hover(at.step, event);
    drag.moved ||= Math.hypot(at.x - drag.from.x, at.y - drag.from.y) > NEAR;
    if (!drag.moved) return;
    this.#hover(null, event);
    if (drag.taken) this.#hooks.drag?.(event, at);
    else this.panBy(drag.x - at.x);
    drag.x = at.x;
  }

  #release(event, at) {
    const drag = this.#drag;
    this.#drag = null;
    if (drag && at && !drag.moved) this.select(at.step);
    if (drag?.taken) this.#hooks.drop?.(event, at);
  }

  #listen() {
    const on = (target, type, act, options) => target.addEventListener(type, (event) => this.data && act(event), options);
    on(this.#svg, "pointerdown", (event) => {
      if (event.button) return;
      const at = this.locate(event);
      this.#hover(at.step, event);
      this.#drag = { from: at, x: at.x, moved: false, taken: Boolean(this.#hooks.pointerdown?.(event, at)) };
      this.#svg.setPointerCapture(event.pointerId);
    });
    on(this.#svg, "pointermove", (event) => this.#move(event));
    on(this.#svg, "pointerup", (event) => this.#release(event, this.locate(event)));
    on(this.#svg, "pointercancel", (event) => this.#release(event, null));
    on(this.#svg, "pointerleave", (event) => event.pointerType !== "touch" && this.#hover(null, event));
    on(this.#svg, "dblclick", (event) => this.zoomBy(3, this.locate(event).x));
    on(this.#svg, "wheel", (event) => {
      if (event.ctrlKey || event.metaKey) this.zoomBy(Math.exp(-event.deltaY / 200), this.locate(event).x);
      else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.panBy(event.deltaX || event.deltaY);
      else return;
      event.preventDefault();
    }, { passive: false });
    on(this.#element, "keydown", (event) => this.#press(event));
    on(this.#element, "scroll", () => this.draw());
    new ResizeObserver(() => this.#redraw()).observe(this.#element);
  }
}
