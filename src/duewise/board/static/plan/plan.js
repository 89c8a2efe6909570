// The plan's page: its figures, the search, the chart's toolbar and the keys.

import { showAsk } from "./ask.js";
import { showComparison } from "./compare.js";
import { board, edit, setPlan, showTab } from "./current.js";
import { $, dialog, field, fill, h, menu, toast } from "../dom.js";
import { cancelMove, chart } from "./moving.js";
import { showOrders } from "./orders.js";
import { act, ask, complain, status } from "../server.js";
import { showStep, togglePin } from "./step.js";
import { change, counted, money } from "../words.js";

const KEYS = [
  ["Arrows", "Select a step; [ and ] follow its order"], ["Shift + ← →", "Try the step one place earlier or later"], ["Shift + ↑ ↓", "Try it on another machine"],
  ["Enter, Esc", "Make the move, or drop the idea"], ["P", "Pin or unpin"], ["E", "Edit its due date or duration"], ["R, B, N", "Rush order, breakdown, move now"],
  ["O", "Optimise, or stop"], ["Ctrl + Z, Y", "Undo, redo"], ["+ − 0", "Zoom in, out, fit"], ["/", "Find an order"], ["G", "Back to the chart"],
];
const [LOWEST_LANE, HIGHEST_LANE, ROUND_THE_LANES] = [32, 58, 110]; // in pixels
let byOrder = false;

export async function showPlan({ plan, search, failure, compiling, undo, redo, saved }) {
  if (!plan || !board.plan) showWaiting(plan, compiling);
  Object.assign($("failure"), { hidden: !failure, textContent: failure ? `The search found no plan, so this is the one from before. ${failure}` : "" });
  Object.assign($("undo"), { disabled: !undo || search, title: undo ? `Undo: ${undo}` : "" });
  Object.assign($("redo"), { disabled: !redo || search, title: redo ? `Redo: ${redo}` : "" });
  const hadFocus = document.activeElement === $("stop");
  showSearch(search);
  const isNew = plan && (plan.key !== board.plan?.key || $("workspace").hidden);
  if (isNew) await load(plan.name);
  if (!plan) return;
  if (hadFocus && !search) $("chart").focus();
  if (isNew || board.searching !== Boolean(search)) {
    board.searching = Boolean(search);
    for (const button of document.querySelectorAll(".toolbar .edit")) button.disabled = board.searching;
    showAsk();
    await showStep();
  }
  showFigures(search, saved);
  await showComparison();
}

function showWaiting(plan, compiling) {
  [$("waiting").hidden, $("workspace").hidden] = [false, true];
  fill($("figures"));
  $("waiting-title").textContent = plan ? "Loading the plan" : compiling ? "Getting ready for the first run" : "Looking for a first plan";
  $("waiting-text").textContent = compiling ? "The solver is being compiled for this computer. That happens once, and may take a minute or two." : "";
}

async function load(name) {
  const [plan, isOther] = [await ask("plan"), name !== board.name];
  [$("waiting").hidden, $("workspace").hidden] = [true, false];
  cancelMove();
  setPlan(plan, name);
  chart.laneHeight = laneHeight();
  chart.folded = $("fold").checked;
  showView();
  chart.setData(plan.chart);
  if (isOther) chart.fit();
  if (isOther && document.activeElement === document.body) $("chart").focus({ focusVisible: false });
  const kinds = [...new Set(board.stops.values())].sort().join(" or ");
  Object.assign($("stop-key"), { hidden: !kinds, textContent: kinds.replace(/^./, (letter) => letter.toUpperCase()) });
  $("fold-label").hidden = !chart.canFold;
  showOrders();
}

/** All machines fit if they can, and leave the list of orders some room. */
function laneHeight() {
  const room = 0.7 * $("workspace").clientHeight - ROUND_THE_LANES;
  return Math.min(Math.max(Math.floor(room / board.plan.machines.length), LOWEST_LANE), HIGHEST_LANE);
}

new ResizeObserver(() => $("workspace").clientHeight && laneHeight() !== chart.laneHeight && chart.setLaneHeight(laneHeight())).observe($("workspace"));

function showView() {
  // With one machine there is room to show each order's due date under it.
  const view = byOrder ? "orders" : board.plan.machines.length > 1 ? "lanes" : "machines";
  if (view !== chart.view) {
    $("chart").scrollTop = 0;
    chart.setView(view);
  }
  [$("by-machine").ariaPressed, $("by-order").ariaPressed] = [!byOrder, byOrder];
  $("chart-hint").textContent = `${byOrder ? "◆ is the due. To move a step, go to By machine." : "Drag a bar to see what a move costs."} Ctrl + wheel zooms.`;
}

function showSearch(search) {
  $("searching").hidden = $("stop").hidden = !search;
  $("seconds").hidden = $("optimize").hidden = Boolean(search);
  if (!search) return;
  $("search-text").textContent = `Searching: ${Math.floor(search.elapsed)} of ${search.seconds} s`;
  Object.assign($("search-progress"), { max: search.seconds, value: search.elapsed });
}

function partsOf({ parts, hasCosts }) {
  if (!hasCosts) return "in points: the table gives no costs";
  const named = Object.entries(parts).filter(([, cost]) => Math.abs(cost) >= 0.005);
  return named.map(([name, cost]) => `${name === "orders" ? "early and late" : name} ${money(cost)}`).join(", ");
}

function whatIsFixed() {
  const stops = ["breakdown", "stop"].map((kind) => [[...board.stops.values()].filter((each) => each === kind).length, kind]);
  return [[board.plan.chart.steps.filter((step) => step.pinned).length, "pin"], ...stops.filter(([count]) => count)].map((each) => counted(...each)).join(", ");
}

function showFigures(search, saved) {
  const { plan, orders, times } = board;
  const bound = Math.min(Math.max(plan.bound ?? -Infinity, search?.cost === plan.cost ? (search.lower_bound ?? -Infinity) : -Infinity), plan.cost);
  const gap = (plan.cost - bound) / Math.abs(plan.cost || 1);
  const late = orders.filter((order) => order.late > 0);
  const worst = late.reduce((most, order) => Math.max(most, order.late), 0);
  const figure = (name, value, detail) => h("div", h("dt", name), h("dd", value), h("dd.soft", detail));
  fill($("figures"),
    figure("Cost", h("b", { id: "cost", title: plan.cost }, money(plan.cost)),
      saved && saved.plan !== plan.key ? [change(plan.cost - saved.cost), " against the saved plan"] : partsOf(plan)),
    figure("Late orders", h(late.length ? "b.worse" : "b.better", late.length.toLocaleString("en")),
      `of ${counted(orders.filter((order) => order.due !== null).length, "order")}${late.length ? `, worst ${times.span(worst)}` : ""}`),
    gap <= 1e-9
      ? figure("Best possible", h("b.better", "Proved"), "no plan costs less")
      : figure("Lower bound", h("b", Number.isFinite(bound) ? money(bound) : "–"), gap < 0.5 ? `at most ${Math.ceil(1000 * gap) / 10}% left to save` : Number.isFinite(bound) ? "the best may be well above it" : search ? "still looking" : "none is known"),
    figure("Now", h("b", times.moment(plan.chart.start)), whatIsFixed()));
}

function breakdown() {
  const { plan, times } = board;
  const from = Math.max(chart.selected?.start ?? -Infinity, plan.chart.start);
  dialog("Add a breakdown", [
    plan.machines[0] && field("Machine", menu({ name: "machine" }, plan.machines.map((name) => [name, name]), plan.machines[chart.selected?.lane ?? 0])),
    field("From", h("input", { name: "from", type: times.inputType, required: true, value: times.typed(from) })),
    field("Until", h("input", { name: "to", type: times.inputType, required: true, value: times.typed(from + times.hours(4)) })),
    h("p.soft", "Work that is running goes on after the repair. Other work goes before or after it."),
  ], "Add breakdown", async (fields) => {
    const [added] = (await edit("breakdown", { machine: "", ...fields })).stops;
    if (added) chart.select(board.plan.chart.steps.find((step) => step.id === added[0]));
  });
}

function moveNow() {
  const { plan, times } = board;
  dialog("Move now forward", [
    field("It is now", h("input", { name: "now", type: times.inputType, required: true, value: times.typed(plan.chart.start + times.hours(24)) })),
    h("p.soft", "Every step that has begun by then is pinned as planned. If one takes longer, change its duration."),
  ], "Move now", (fields) => edit("now", fields));
}

function travel(action) {
  const label = status[action];
  if (label && !status.search) act(action, () => ({ plan: board.plan.key })).then(() => toast(`${action === "undo" ? "Undone" : "Redone"}: ${label}`), complain);
}

const clicks = {
  undo: () => travel("undo"),
  redo: () => travel("redo"),
  optimize: () => act("optimize", () => ({ plan: board.plan.key, seconds: Number($("seconds").value) })).then(() => $("stop").focus(), complain),
  stop: () => act("stop").then(() => $("chart").focus(), complain),
  help: () => dialog("Keyboard", h("dl.keys", KEYS.map(([keys, meaning]) => [h("dt", h("kbd", keys)), h("dd", meaning)]))),
  "by-machine": () => showView((byOrder = false)),
  "by-order": () => showView((byOrder = true)),
  "zoom-in": () => chart.zoomBy(2),
  "zoom-out": () => chart.zoomBy(0.5),
  fit: () => chart.fit(),
  fold: () => chart.setFolded($("fold").checked),
  "add-rush": () => {
    showTab("ask");
    showAsk({ focus: true });
  },
  "add-breakdown": breakdown,
  "move-now": moveNow,
};
for (const [id, click] of Object.entries(clicks)) $(id).addEventListener("click", click);

for (const tab of document.querySelectorAll("[data-tab]")) {
  tab.onclick = () => {
    showTab(tab.dataset.tab);
    showAsk();
    showComparison().catch(complain);
  };
}
showTab("step");

const letters = {
  p: togglePin,
  e: () => {
    showTab("step");
    $("step").querySelector("input")?.focus();
  },
  r: () => $("add-rush").click(),
  b: () => $("add-breakdown").click(),
  n: () => $("move-now").click(),
  o: () => $(status.search ? "stop" : "optimize").click(),
  g: () => $("chart").focus(),
  "/": () => $("find").focus(),
  "?": clicks.help,
  "+": clicks["zoom-in"],
  "-": clicks["zoom-out"],
  0: clicks.fit,
};

addEventListener("keydown", (event) => {
  if ($("plan").hidden || $("workspace").hidden || $("dialog").open || event.altKey || event.defaultPrevented) return;
  if (event.target.matches("input:not([type=checkbox]), select")) return event.key === "Escape" ? $("chart").focus() : undefined;
  const key = event.key.toLowerCase();
  const action = event.ctrlKey || event.metaKey ? { z: event.shiftKey ? clicks.redo : clicks.undo, y: clicks.redo }[key] : letters[key];
  if (!action) return;
  event.preventDefault();
  action();
});
