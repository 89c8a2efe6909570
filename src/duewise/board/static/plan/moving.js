// The chart, and moving a step on it by pointer or keyboard. The server prices each place before the step is dropped.

import { Chart } from "../chart/chart.js";
import { RULER_HEIGHT, svgElement } from "../chart/picture.js";
import { board, edit, effects, showTab } from "./current.js";
import { $, fill, h, toast } from "../dom.js";
import { markOrder } from "./orders.js";
import { ask, complain } from "../server.js";
import { showStep } from "./step.js";
import { change, counted, someOf } from "../words.js";

const EDGE = 30; // pixels from the chart's side within which a drag pans it
let grabbed = null; // { step, offset }
let move = null; // { step, lane, place, others, x }, where `x` is the ghost's left edge in a drag
let prices = new Map(); // by lane and place
let asking = false;
let landing = null; // a move that was dropped, and stays in view until the new plan is there

export const chart = new Chart($("chart"), {
  pointerdown(event, { step, x, lane }) {
    cancelMove();
    grabbed = step && lane !== null && x >= chart.x(step.setupStart) - 3 && x <= chart.x(step.end) + 3 ? { step, offset: x - chart.x(step.start) } : null;
    return grabbed !== null;
  },
  drag(event, { x, y, lane }) {
    if (!grabbed) return;
    if (x > $("chart").clientWidth - EDGE) chart.panBy(EDGE / 2);
    else if (x < chart.left + EDGE / 3) chart.panBy(-EDGE / 2);
    if (y > $("chart").clientHeight - EDGE / 3) $("chart").scrollTop += EDGE / 3;
    else if (y < RULER_HEIGHT) $("chart").scrollTop -= EDGE / 3;
    const [{ step, offset }, time] = [grabbed, chart.timeAt(x)];
    lane ??= move?.lane ?? step.lane;
    const others = othersOn(lane, step);
    consider({ step, lane, others, place: others.filter((other) => (other.start + other.end) / 2 < time).length, x: x - offset });
  },
  drop(event, at) {
    grabbed = null;
    if (at && at.y > 0 && at.y < $("chart").clientHeight) confirm();
    else cancelMove();
  },
  keydown(event) {
    const way = event.shiftKey && { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (way && chart.selected) nudge(...way);
    else if (move && event.key === "Enter") confirm();
    else if (move && event.key === "Escape") cancelMove();
    else return false;
    return true;
  },
  hover(step) { $("chart").title = step ? `${step.name}: ${board.times.period(step.start, step.end)}` : ""; },
  select(step) {
    if (move && !grabbed) cancelMove();
    if (step && board.tab !== "compare") showTab("step");
    markOrder();
    showStep().catch(complain);
  },
  draw: drawOverlay,
});

const othersOn = (lane, step) => board.plan.chart.steps.filter((each) => each.lane === lane && each !== step);
const placeOf = (step) => board.plan.chart.steps.filter((each) => each.lane === step.lane).indexOf(step);
const keyOf = ({ lane, place }) => `${lane} ${place}`;
const staysPut = ({ step, lane, place }) => !step.pinned && lane === step.lane && place === placeOf(step);
const fieldsOf = ({ step, lane, place }) => ({ step: step.name, machine: board.plan.machines[lane], place });

/** Tries the selected step some places along, or on the next of its machines. */
export function nudge(places, machines) {
  const step = chart.selected;
  if (chart.view === "orders") $("by-machine").click();
  const from = move ?? { lane: step.lane, place: placeOf(step) };
  const allowed = step.lanes.toSorted((a, b) => a - b);
  if (machines && allowed.length === 1) return toast(`${step.name} can run on no other machine.`);
  const lane = allowed.at((allowed.indexOf(from.lane) + machines) % allowed.length);
  const others = othersOn(lane, step);
  const place = lane === from.lane ? from.place + places : lane === step.lane ? placeOf(step) : others.filter((other) => other.start < step.start).length;
  $("chart").focus();
  consider({ step, lane, others, place: Math.min(Math.max(place, 0), others.length), x: null });
  const x = chart.x(slotTime(move));
  if (x < chart.left || x > $("chart").clientWidth - EDGE) chart.panBy(x - $("chart").clientWidth / 2);
}

export function cancelMove() {
  const wasMoving = move !== null;
  [grabbed, move, prices] = [null, null, new Map()];
  $("price").hidden = true;
  if (wasMoving) drawOverlay();
}

function confirm() {
  const made = move;
  cancelMove();
  if (!made) return;
  if (staysPut(made)) return toast("It keeps its place. Times follow from the sequence; to fix a start, pin the step.");
  chart.select(made.step);
  landing = made;
  drawOverlay();
  edit("move", fieldsOf(made))
    .catch((error) => toast([h("p", h("b", "Nothing was changed")), h("p", error.message)], { bad: true }))
    .finally(() => {
      if (landing === made) landing = null;
      drawOverlay();
    });
}

function consider(next) {
  if (board.searching) return toast("The search is still running. Stop it to move a step.");
  move = next;
  showPrice();
  fetchPrice();
}

/** One question at a time, and always about the latest place. */
async function fetchPrice() {
  if (asking || !move || staysPut(move) || prices.has(keyOf(move))) return;
  const [asked, known] = [move, prices];
  asking = true;
  known.set(keyOf(asked), await ask("price", { plan: board.plan.key, ...fieldsOf(asked) }).catch((error) => ({ error: error.message })));
  asking = false;
  if (move) showPrice();
  fetchPrice();
}

function showPrice() {
  const { step, lane, place, others, x } = move;
  const price = prices.get(keyOf(move));
  const machine = board.plan.machines.length > 1 ? ` on ${board.plan.chart.lanes[lane].name}` : "";
  const where = `${step.name} ${place ? `after ${others[place - 1].name}` : "first"}${machine}`;
  let verdict = staysPut(move) ? h("p.soft", "Its present place.") : [h("p.pending.soft", h("span.spinner"), " Working out the cost"), h("p.soft", distance(move))];
  if (price?.error) verdict = [h("p.amount", h("b.worse", "Cannot work")), h("p", price.error)];
  else if (price) verdict = [h("p.amount", change(price.change), h("span.soft", " in cost")), effects(price),
    price.along.length > 0 && h("p.soft", `Takes along ${someOf(price.along)}`), h("p.soft", board.times.period(price.start, price.end))];
  const keys = x === null && h("div.row", h("button.primary", { onclick: confirm, disabled: Boolean(price?.error) }, "Move (Enter)"), h("button", { onclick: cancelMove }, "Cancel (Esc)"));
  fill($("price"), h("p", h("b", where)), verdict, keys);
  Object.assign($("price"), { hidden: false, className: x === null ? "" : "dragged" });
  drawOverlay();
}

/** What is known of a move without asking the server. */
function distance({ step, lane, place }) {
  if (lane !== step.lane) return `From ${board.plan.chart.lanes[step.lane].name}`;
  const places = place - placeOf(step);
  return places ? `${counted(Math.abs(places), "place")} ${places > 0 ? "later" : "earlier"}` : "";
}

function slotTime({ others, place, step }) {
  return place ? others[place - 1].end : (others[0]?.setupStart ?? step.start);
}

function drawOverlay() {
  if (!board.plan || chart.data !== board.plan.chart) return;
  const [shapes, { clientWidth, clientHeight }] = [[], $("chart")];
  const box = (kind, x, width, { y, height }, grow = 0) => shapes.push(svgElement("rect", { class: kind, x: x - grow, y: y - grow, width: Math.max(width, 2) + 2 * grow, height: height + 2 * grow, rx: 3 }));
  const now = chart.x(board.plan.chart.start);
  if (now >= chart.left) shapes.push(svgElement("path", { class: "now", d: `M${now} ${RULER_HEIGHT - 4}V${clientHeight}` }));
  if (landing && chart.data.steps.includes(landing.step) && chart.view !== "orders") {
    const own = chart.boxOf(landing.step);
    box("lifted", own.x, own.width, own, 1);
    box("ghost", landing.x ?? chart.x(slotTime(landing)), own.width, chart.laneBox(landing.lane));
  }
  if (move && chart.view !== "orders") {
    const [{ step, lane }, price, bars] = [move, prices.get(keyOf(move)), chart.laneBox(move.lane)];
    const own = chart.boxOf(step);
    board.plan.machines.forEach((_, each) => step.lanes.includes(each) || box(chart.selected ? "barred lightly" : "barred", chart.left, clientWidth, chart.laneBox(each), 8));
    box("lifted", own.x, own.width, own, 1);
    if (price && !price.error) {
      const late = new Set(price.late.map(([order]) => order));
      for (const order of board.orders.filter((each) => late.has(each.id) && each.id !== step.id)) {
        const last = chart.boxOf(order.steps.at(-1));
        box("threatened", last.x, last.width, last, 2);
      }
      box("landing", chart.x(price.start), chart.x(price.end) - chart.x(price.start), bars);
    }
    const slot = chart.x(slotTime(move));
    shapes.push(svgElement("path", { class: "slot", d: `M${slot} ${bars.y - 6}v${bars.height + 12}m-4 0h8M${slot - 4} ${bars.y - 6}h8` }));
    if (move.x !== null) box(price?.error || !step.lanes.includes(lane) ? "ghost refused" : "ghost", move.x, own.width, bars);
    const [corner, card] = [$("chart").getBoundingClientRect(), $("price")];
    const below = corner.top + bars.y + bars.height + 14;
    card.style.left = `${Math.min(corner.left + Math.max(move.x ?? slot, 0) + 12, innerWidth - card.offsetWidth - 12)}px`;
    card.style.top = `${below + card.offsetHeight < innerHeight ? below : corner.top + bars.y - card.offsetHeight - 14}px`;
  }
  chart.overlay.replaceChildren(...shapes);
}
