// The list of orders under the chart, the latest first.

import { board, standing } from "./current.js";
import { $, fill, h } from "../dom.js";
import { chart } from "./moving.js";
import { counted, money } from "../words.js";

const MOST_ROWS = 150;
const SORTS = {
  Order: (a, b) => a.id.localeCompare(b.id, "en", { numeric: true }),
  Due: (a, b) => (a.due ?? Infinity) - (b.due ?? Infinity),
  Ends: (a, b) => a.end - b.end,
  Standing: (a, b) => b.late - a.late || a.end - b.end,
  Cost: (a, b) => b.cost - a.cost,
};
let sort = "Standing";
let rows = new Map();

function found() {
  const text = $("find").value.trim().toLowerCase();
  const matches = (order) => (!$("only-late").checked || order.late > 0) && `${order.id} ${order.about}`.toLowerCase().includes(text);
  return board.orders.filter(matches).sort(SORTS[sort]);
}

function reveal(order) {
  chart.select(order.steps.at(-1), { reveal: true });
  $("chart").focus();
}

export function showOrders() {
  const [orders, { times }] = [found(), board];
  const heading = (name) => h("th", { ariaSort: name === sort ? "other" : null }, h("button.quiet", { name, onclick: () => showOrders((sort = name)) }, name));
  rows = new Map(orders.slice(0, MOST_ROWS).map((order) => [order.id, h("tr", { onclick: () => reveal(order) },
    h("td", h("b", order.label), h("span.soft", order.about)), h("td", order.due === null ? "" : times.due(order.due)),
    h("td", times.moment(order.end)), h("td", standing(order)), h("td", money(order.cost)))]));
  fill($("orders"), h("thead", h("tr", Object.keys(SORTS).map(heading))), h("tbody", [...rows.values()]));
  $("no-orders").hidden = orders.length > 0;
  $("no-orders").textContent = $("only-late").checked && !$("find").value.trim() ? "No order is late." : "No order matches.";
  $("order-count").textContent = orders.length > MOST_ROWS ? `the first ${MOST_ROWS} of ${counted(orders.length, "order")}` : orders.length;
  markOrder();
}

export function markOrder() {
  for (const [id, row] of rows) row.classList.toggle("chosen", id === chart.selected?.id);
}

$("find").oninput = $("only-late").onchange = showOrders;
$("find").onkeydown = (event) => event.key === "Enter" && found().slice(0, 1).forEach(reveal);
