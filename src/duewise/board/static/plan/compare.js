// The plan beside the one that was saved: what moved, and what that costs.

import { board, effects } from "./current.js";
import { $, fill, h } from "../dom.js";
import { chart } from "./moving.js";
import { act, ask, complain, status } from "../server.js";
import { change, counted, money, someOf } from "../words.js";

let shown = null;

export async function showComparison() {
  const { saved } = status;
  const state = `${board.plan?.key} ${saved?.plan}`;
  if (board.tab !== "compare" || state === shown) return;
  shown = state;
  const save = h(saved ? "button" : "button.primary", { name: "save", onclick: () => act("save").catch(complain) }, saved ? "Save this plan instead" : "Save this plan");
  if (!saved) return fill($("compare"), h("p.soft", "Save the plan that you hand to the shop. After any change, or with tomorrow's export, this shows what has moved since, and what that costs."), save);
  const body = await ask("compare").then(differences, (error) => h("p.notice.bad", error.message));
  fill($("compare"), h("p.soft", `Saved ${saved.when}, from ${saved.name}, at a cost of ${money(saved.cost)}.`), save, body);
}

function differences(comparison) {
  const { steps, added, removed, moved } = comparison;
  if (!steps.length && !added.length && !removed.length) return h("p", "Nothing has changed since.");
  const stops = new Map(comparison.stops);
  const listed = (all, verb, sign) => ["order", "breakdown", "stop"].map((noun) => {
    const own = all.filter(([name]) => (stops.get(name) ?? "order") === noun);
    const cost = own.reduce((sum, [, each]) => sum + each, 0);
    return own.length > 0 && h("p", `${counted(own.length, noun)} ${verb}: ${someOf(own.map(([name]) => name))} `, Math.abs(cost) >= 0.005 && change(sign * cost));
  });
  const row = ({ step, left, machine, shift, cost_change }) => h("tr", { onclick: () => chart.select(board.plan.chart.steps.find((each) => each.name === step), { reveal: true }) },
    h("td", h("button.quiet", step)), h("td.soft", [shift && `${board.times.lapse(Math.abs(shift))} ${shift > 0 ? "later" : "earlier"}`, left !== machine && `to ${machine}`].filter(Boolean).join(", ") || "the same"), h("td", change(cost_change)));
  return [
    h("p.amount", change(comparison.change), h("span.soft", ` in cost; ${counted(moved, "step")} moved`)),
    effects(comparison, 8), listed(added, "added", 1), listed(removed, "removed", -1),
    steps.length > 0 && h("table.moved", h("thead", h("tr", h("th", "Step"), h("th", "Start"), h("th", { title: "With its setup and the waits beside it" }, "Cost"))), h("tbody", steps.map(row))),
  ];
}
