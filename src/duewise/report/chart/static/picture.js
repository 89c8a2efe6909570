// One frame of the chart. All shapes of one class share one path, so a frame has few elements however many steps it shows.

import { firstWhere } from "./scale.js";
import { ticksOf } from "./ticks.js";

export const RULER_HEIGHT = 36;
export const LETTER = 7; // about as wide as a letter is, in pixels
const THIN = 4; // a narrower bar has no outline, pattern or marks, and merges with its like
const STANDINGS = ["no-due", "on-time", "early", "late", "stop"];
const layers = (...parts) => parts.flatMap((part) => STANDINGS.map((standing) => `${part} ${standing}`));
// From the back to the front.
const LAYERS = [
  "closed", "grid", "edge", "row", "window", "wait", ...layers("miss", "tie", "cost", "pause", "work", "thin"), "setup",
  "veil", "link", ...layers("work followed"), "outline", "limit", "due", "pin", "frame", "mark", "thumb",
];

export function svgElement(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children); // a string becomes text, never markup
  return element;
}

/** Keeps both ends, since ids often differ only in their last characters. */
const shortened = (text, most) => (text.length <= most ? text : `${text.slice(0, (most - 2) >> 1)}..${text.slice(-((most - 1) >> 1))}`);
const tenth = (pixels) => Math.round(10 * pixels) / 10;

export class Picture {
  #paths = new Map(LAYERS.map((layer) => [layer, ""]));
  #labels = [];
  #headings = [];

  /** `scene` has data, scale, bands, bandOf, dearest, view, and the scrolled `top` and the `height` in view. */
  constructor(scene) {
    Object.assign(this, scene);
    [this.first, this.last] = [this.scale.timeAt(this.scale.left), this.scale.timeAt(this.scale.right)];
    const from = firstWhere(this.bands, (band) => band.top + band.height > this.top);
    this.inView = this.bands.slice(from, firstWhere(this.bands, (band) => this.#y(band) >= this.height));
    for (const band of this.inView) this.#band(band);
    this.#shade();
    this.#ruler();
  }

  /** Brings out one order's steps, joined by `links`, and outlines those that are `marked`. */
  follow(steps, links, marked) {
    const { left, right } = this.scale;
    const crosses = this.view !== "orders" && links.length > 0;
    if (crosses) {
      this.#box("veil", left, right, 0, this.height);
      this.#labels = this.#labels.map((label) => ({ ...label, class: `${label.class} faint` }));
      for (const step of steps) this.#work(this.bandOf.get(step), step, "work followed");
      for (const step of steps) if (step.due !== null) this.#dueAcross(step);
    }
    for (const pair of links) this.#link(...pair);
    for (const band of this.inView) {
      if (band.kind === "row" || band.kind === "order") {
        if (marked.some((step) => band.steps.includes(step))) this.#box("row", left, right, this.#y(band), band.height);
      }
    }
    for (const step of marked) {
      const band = this.bandOf.get(step);
      this.#box("outline", this.#x(step.start), this.#x(step.end), this.#y(band) + band.barTop, band.barHeight);
    }
  }

  elements() {
    const paths = [...this.#paths].filter(([, d]) => d).map(([name, d]) => svgElement("path", { class: name, d }));
    const texts = (all) => all.map(({ text, ...attributes }) => svgElement("text", attributes, text));
    const frame = paths.findIndex((path) => path.classList.contains("frame"));
    return [...paths.slice(0, frame), ...texts(this.#labels), ...paths.slice(frame), ...texts(this.#headings)];
  }

  #x(time) { return tenth(Math.min(Math.max(this.scale.x(time), this.scale.left - 20), this.scale.right + 20)); }
  #y(band) { return RULER_HEIGHT + band.top - this.top; }
  #middle(band) { return this.#y(band) + band.barTop + band.barHeight / 2; }
  #add(layer, d) { this.#paths.set(layer, this.#paths.get(layer) + d); }
  #box(layer, left, right, y, height) { this.#add(layer, `M${left} ${y}H${right}v${height}H${left}z`); }
  #line(layer, x1, y1, x2, y2) { this.#add(layer, `M${x1} ${y1}L${x2} ${y2}`); }
  #diamond(x, y) { this.#add("due", `M${x} ${y - 5}l4 5-4 5-4-5z`); }
  #onAxis(time) { return this.#x(Math.min(Math.max(time, this.data.first), this.data.last)); }
  #closedOn(lane) { return this.data.calendars[this.data.lanes[lane].calendar]; }

  #within(spans, from, to) {
    [from, to] = [Math.max(from, this.first), Math.min(to, this.last)];
    return spans.slice(firstWhere(spans, (span) => span[1] > from), firstWhere(spans, (span) => span[0] >= to));
  }

  /** The parts of a stretch of time in which a machine is open, in pixels. Breaks too short to see do not count. */
  #pieces(lane, from, to) {
    const pieces = [[this.#x(from), this.#x(to)]];
    for (const [closes, opens] of this.#within(this.#closedOn(lane), from, to)) {
      const [piece, left, right] = [pieces.at(-1), this.#x(closes), this.#x(opens)];
      if (right - left < 2 || closes <= from || opens >= to) continue;
      pieces.push([right, piece[1]]);
      piece[1] = left;
    }
    return pieces;
  }

  /** Neighbouring bands with one calendar are shaded together. */
  #shade() {
    const spansOf = (band) => (this.view === "orders" ? this.data.folds : this.#closedOn(band.lane));
    let top = null;
    this.inView.forEach((band, at) => {
      top ??= this.#y(band);
      const next = this.inView[at + 1];
      if (next && spansOf(next) === spansOf(band)) return;
      for (const [from, to] of this.#within(spansOf(band), -Infinity, Infinity)) {
        const [left, right] = [this.#x(from), this.#x(to)];
        if (right - left >= 0.5) this.#box("closed", left, right, top, this.#y(band) + band.height - top);
      }
      top = null;
    });
  }

  #ruler() {
    const { left, right, from, to, length } = this.scale;
    this.#box("frame", 0, left, 0, this.height);
    this.#box("frame", 0, right + 1, 0, RULER_HEIGHT);
    this.#line("mark", left, RULER_HEIGHT, right, RULER_HEIGHT);
    if (to - from < length) this.#box("thumb", left + ((right - left) * from) / length, left + ((right - left) * to) / length + 2, RULER_HEIGHT - 2, 3);
    const ticks = ticksOf(this.scale, this.data.clock).map((tick) => ({ ...tick, x: tenth(this.scale.x(tick.time)) }));
    const contexts = ticks.filter((tick, at) => tick.context && tick.context !== ticks[at - 1]?.context);
    const write = (all, key, y) => all.forEach((tick, at) => {
      // A date names the span that it opens, so it stays at the edge while that span is in view.
      const x = this.data.clock && !tick[key].includes(":") ? Math.max(tick.x, left) : tick.x;
      const fits = Math.min(all[at + 1]?.x ?? right, right) - x >= 6.4 * tick[key].length + 4;
      if (x >= left && fits) this.#headings.push({ class: `tick ${key}`, x: x + 3, y, text: tick[key] });
    });
    write(ticks, "label", 29);
    write(contexts, "context", 14);
    for (const { x } of ticks.filter((tick, at) => tick.x >= left && !(ticks[at + 1]?.x - tick.x < 12))) {
      this.#line("grid", x, RULER_HEIGHT, x, this.height);
      this.#line("mark", x, 20, x, RULER_HEIGHT);
    }
  }

  #band(band) {
    const y = this.#y(band);
    if (band.kind !== "row") this.#line(band.kind === "order" ? "grid" : "edge", this.scale.left, y, this.scale.right, y);
    this.#name(band);
    if (band.kind === "row" || band.kind === "order") return this.#orderRow(band);
    const from = firstWhere(band.reach, (end) => end >= this.first);
    const stop = firstWhere(band.steps, (step) => step.setupStart > this.last);
    const roomy = 3 * (stop - from) < this.scale.right - this.scale.left; // or else due marks would be one smear
    const runs = new Map(); // of thin bars, by standing
    const flush = ([left, right], standing) => this.#box(`thin ${standing}`, left, tenth(Math.max(right, left + 1)), y + band.barTop, band.barHeight);
    let stem = { x: -Infinity, height: 0 };
    for (let at = from; at < Math.min(stop + 1, band.steps.length); at++) {
      const step = band.steps[at];
      const [left, right] = [this.#x(step.start), this.#x(step.end)];
      if (step.waits) {
        const [free, busy] = [this.#x(band.reach[at - 1] ?? this.data.start), this.#x(step.setupStart)];
        if (busy - free > 2 * THIN) this.#line("wait", free, this.#middle(band), busy, this.#middle(band));
      }
      const run = runs.get(step.standing);
      if (right - left >= THIN) this.#work(band, step, "work");
      else if (run && left - run[1] < 1) run[1] = right;
      else {
        if (run) flush(run, step.standing);
        runs.set(step.standing, [left, right]);
      }
      this.#setupAndPin(band, step);
      if (band.kind !== "tied") continue;
      const height = tenth(1 + (30 * Math.abs(step.cost)) / this.dearest);
      if (step.cost && (right - stem.x >= 2 || height > stem.height + 1)) {
        this.#line(`cost ${step.standing}`, right, y + band.barTop - 8, right, y + band.barTop - 8 - height);
        stem = { x: right, height };
      }
      if (roomy && step.due !== null) this.#tie(band, step);
    }
    runs.forEach(flush);
    if (band.kind === "tied" && !roomy) {
      this.#labels.push({ class: "label faint", x: (this.scale.left + this.scale.right) / 2, y: y + 110, text: "Too many due marks to show at this scale" });
    }
  }

  #name(band) {
    const write = (kind, y, text) => y > RULER_HEIGHT + 8 && this.#headings.push({ class: `name ${kind}`, x: 0, y, text });
    const [middle, name] = [this.#middle(band), shortened(band.name, 18)];
    if (band.kind === "row" || band.kind === "order") return write("", middle + 4, name);
    const { load, bottleneck } = this.data.lanes[band.lane];
    const several = this.data.lanes.length > 1;
    write("machine", middle + (several ? -2 : 4), name);
    if (several) write(bottleneck ? "bottleneck" : "", middle + 12, `${Math.round(100 * load)}%${bottleneck ? " bottleneck" : " busy"}`);
    if (band.kind === "tied") for (const [text, below] of [["cost", -28], ["due", 52]]) write("", middle + below, text);
  }

  #work(band, step, layer) {
    const [y, height] = [this.#y(band) + band.barTop, band.barHeight];
    const pieces = this.#pieces(step.lane, step.start, step.end);
    if (pieces.length > 1) this.#box(`pause ${step.standing}`, pieces[0][0], pieces.at(-1)[1], y + height / 5, (height * 3) / 5);
    for (const [left, right] of pieces) this.#box(`${layer} ${step.standing}`, left, Math.max(right, left + 1), y, height);
    if (band.kind === "row") return;
    const seen = pieces.map(([left, right]) => [Math.max(left, this.scale.left), Math.min(right, this.scale.right)]);
    const [left, right] = seen.reduce((a, b) => (b[1] - b[0] > a[1] - a[0] ? b : a));
    const name = band.kind === "order" ? this.data.lanes[step.lane].name : step.order;
    // Where the whole id does not fit, the number that ends it often does.
    const short = band.kind === "order" || step.standing === "stop" ? name : (name.match(/\d{2,}$/)?.[0] ?? name);
    const text = [shortened(name, 18), short].find((each) => 6.6 * each.length + 3 <= right - left);
    if (text) this.#labels.push({ class: step.standing === "stop" ? "label stop" : "label", x: (left + right) / 2, y: y + height / 2 + 4, text });
  }

  #setupAndPin(band, step) {
    const [y, height] = [this.#y(band) + band.barTop, band.barHeight];
    if (step.setupStart < step.start && this.#x(step.start) - this.#x(step.setupStart) >= 1) {
      for (const [left, right] of this.#pieces(step.lane, step.setupStart, this.#lastOpen(step))) this.#box("setup", left, right, y + height / 5, (height * 3) / 5);
    }
    if (step.pinned) this.#add("pin", `M${this.#x(step.start)} ${y + 2}l-4.5-8h9z`);
  }

  /** Where a step's setup ends: at its start, or at the closing just before. */
  #lastOpen(step) {
    const spans = this.#closedOn(step.lane);
    const span = spans[firstWhere(spans, ([, opens]) => opens >= step.start)];
    return span && span[0] < step.start ? Math.max(span[0], step.setupStart) : step.start;
  }

  #tie(band, step) {
    const [x, y] = [this.#onAxis(step.standing === "early" ? step.dueFrom : step.due), this.#y(band) + band.barTop];
    this.#line(`tie ${step.standing}`, this.#x(step.end), y + 28, x, y + 62);
    this.#diamond(x, y + 62);
  }

  #orderRow(band) {
    const y = this.#middle(band);
    band.steps.forEach((step, at) => {
      if (at) this.#line("wait", this.#x(band.steps[at - 1].end), y, this.#x(step.start), y);
      this.#work(band, step, "work");
      if (band.steps.length === 1 || step.pinned) this.#setupAndPin(band, step);
      if (step.release !== null) this.#add("limit", `M${this.#x(step.release) + 3} ${y - 6}h-3v12h3`);
      if (step.deadline !== null) this.#add("limit", `M${this.#x(step.deadline) - 3} ${y - 6}h3v12h-3`);
      if (step.due === null) return;
      const [end, from, due] = [this.#x(step.end), this.#onAxis(step.dueFrom), this.#onAxis(step.due)];
      if (from < due) this.#box("window", from, due, y - 7, 14);
      if (step.standing === "early" || step.standing === "late") this.#line(`miss ${step.standing}`, end, y, step.standing === "early" ? from : due, y);
      this.#diamond(due, y);
    });
  }

  #dueAcross(step) {
    const [x, y] = [this.#onAxis(step.due), this.#middle(this.bandOf.get(step))];
    this.#line(`miss ${step.standing}`, this.#x(step.end), y, x, y);
    this.#diamond(x, y);
  }

  #link(before, after) {
    const [from, to] = [this.bandOf.get(before), this.bandOf.get(after)];
    if (from === to) return;
    const [x1, y1, x2, y2] = [this.#x(before.end), this.#middle(from), this.#x(after.start), this.#middle(to)];
    this.#add("link", `M${x1} ${y1}C${x1 + 16} ${y1} ${x2 - 20} ${y2} ${x2} ${y2}m-5-4l5 4-5 4`);
  }
}
