// The plan that is shown, and the one way to change it.

import { $, h, toast } from "../dom.js";
import { act } from "../server.js";
import { change, someOf, Times } from "../words.js";

/** `stops` says of each stop's name whether it is a "breakdown" or a "stop". They are not among the `orders`. */
export const board = { plan: null, name: null, times: null, orders: [], stops: new Map(), searching: false, tab: null };

/** Gives each of the chart's steps its `name`, and its order's `id`, as the server knows them. */
export function setPlan(plan, name) {
  const [orders, stops] = [new Map(), new Map(plan.stops)];
  plan.chart.steps.forEach((step, at) => {
    Object.assign(step, { name: plan.names[at], id: plan.orders[at], late: plan.tardiness[at], early: plan.earliness[at] });
    if (stops.has(step.id)) return;
    if (!orders.has(step.id)) orders.set(step.id, { id: step.id, label: step.order, about: plan.about[at], steps: [], due: null, late: 0, early: 0, cost: 0 });
    orders.get(step.id).steps.push(step);
  });
  for (const order of orders.values()) {
    for (const step of order.steps.sort((a, b) => a.start - b.start)) {
      Object.assign(order, { end: step.end, due: step.due ?? order.due, late: Math.max(order.late, step.late), early: Math.max(order.early, step.early), cost: order.cost + step.cost });
    }
  }
  Object.assign(board, { plan, name, stops, times: new Times(plan.chart.clock), orders: [...orders.values()] });
}

export const orderOf = (step) => board.orders.find((order) => order.id === step.id);

export function standing({ late, early, due }) {
  if (late > 0) return h("span.badge.late", `${board.times.span(late)} late`);
  if (early > 0) return h("span.badge.early", `${board.times.span(early)} early`);
  return due === null ? h("span.badge", "no due date") : h("span.badge.on-time", "on time");
}

/** What a change does to the orders, from the server's price of it. */
export function effects({ late, later, rescued }, most = 4) {
  const named = late.slice(0, most).map(([order, by], at, all) => [h("span.whole", `${order} (${board.times.lapse(by)})${at + 1 < all.length ? "," : ""}`), " "]);
  return [
    late.length ? h("p.worse", "Becomes late: ", named, late.length > most && `and ${late.length - most} more`) : !later.length && h("p.soft", "No order becomes late."),
    later.length > 0 && h("p.worse", "Gets later still: ", someOf(later, most)),
    rescued.length > 0 && h("p.better", "No longer late: ", someOf(rescued, most)),
  ];
}

/** Changes the plan and tells what that did. It throws the reason if the change cannot work. */
export async function edit(what, fields) {
  const price = await act("change", () => ({ what, plan: board.plan.key, ...fields }));
  // A move is the planner's own choice. After a mishap, the old sequence is only what is left over.
  const mayGain = what !== "move" && what !== "accept" && price.late.length + price.later.length > 0;
  const optimise = () => {
    $("toast").hidden = true;
    $("optimize").click();
  };
  const lengthened = what === "breakdown" && !price.stops.length && h("p", "The step that is running now takes that much longer.");
  toast([h("p", `${price.label}: cost `, change(price.change)), lengthened, effects(price), mayGain && h("button.primary", { onclick: optimise }, "Look for a better sequence")], { long: mayGain });
  return price;
}

export function showTab(name) {
  board.tab = name;
  for (const tab of document.querySelectorAll("[data-tab]")) {
    tab.ariaPressed = tab.dataset.tab === name;
    $(tab.dataset.tab).hidden = tab.dataset.tab !== name;
  }
}
