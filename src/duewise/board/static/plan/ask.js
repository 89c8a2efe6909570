// "When could we deliver this?", and rush orders.

import { board, edit, effects } from "./current.js";
import { $, field, fill, h, menu } from "../dom.js";
import { chart } from "./moving.js";
import { ask, complain } from "../server.js";
import { change } from "../words.js";

const MOST_SUGGESTED = 500;
const [form, answers, durations] = [h("form"), h("div.answers", { role: "status" }), h("div.durations")];
let lastTurn = 0; // only the latest question about the steps may show its answer
let builtFor = null;
let answeredFor = null;

export function showAsk({ focus = false } = {}) {
  if (board.tab !== "ask") return;
  const dated = board.orders.filter((order) => order.due !== null);
  if (answeredFor !== board.plan.key) fill(answers);
  if (builtFor !== `${board.name} ${dated.length}`) build(dated);
  builtFor = `${board.name} ${dated.length}`;
  for (const button of form.querySelectorAll("button")) button.disabled = board.searching;
  if (focus) form.elements.order.focus();
}

function build(orders) {
  const ids = new Set(board.orders.map((order) => order.id));
  let number = 1;
  while (ids.has(`New ${number}`)) number += 1;
  const like = h("input", { name: "like", required: true, autocomplete: "off", value: (orders.find((order) => order.id === chart.selected?.id) ?? orders[0])?.id ?? "", oninput: showDurations });
  const products = h("div.products");
  like.setAttribute("list", "known-orders");
  fill(form,
    field("Id", h("input", { name: "order", required: true, autocomplete: "off", value: `New ${number}` })),
    products,
    field("Made like", like),
    h("datalist", { id: "known-orders" }, orders.slice(0, MOST_SUGGESTED).map((order) => h("option", { value: order.id }, order.about))),
    durations,
    field("Wanted by", h("input", { name: "due", type: board.times.clock ? "date" : "text" })),
    field("Late cost ×", h("input", { name: "urgency", type: "number", min: 0.01, step: "any", value: 1, required: true })),
    h("div.row", h("button.primary", { value: "ask" }, "When could we deliver?"), h("button", { value: "rush" }, "Add now")));
  fill($("ask"), form, answers);
  showDurations();
  offerProducts(products).catch(complain);
}

/** With routings, the order may be a quantity of any product in them. */
async function offerProducts(slot) {
  const products = new Map((await ask("products")).products);
  if (!products.size) return;
  const quantity = field("Quantity", h("input", { name: "quantity", type: "number", min: 0, step: "any", required: true, disabled: true, oninput: showDurations }));
  const onchange = ({ target: { value } }) => {
    quantity.hidden = form.elements.quantity.disabled = !value;
    form.elements.like.value = products.get(value) ?? form.elements.like.value;
    form.elements.like.previousSibling.textContent = value ? "Costs like" : "Made like";
    showDurations();
  };
  quantity.hidden = true;
  fill(slot, field("Product", menu({ name: "product", onchange }, [["", "As in another order"], ...[...products.keys()].map((name) => [name, name])])), quantity);
}

function productFields() {
  const { product, quantity } = form.elements;
  return product?.value ? { product: product.value, quantity: quantity.value } : null;
}

async function showDurations() {
  const turn = ++lastTurn;
  const [order, product] = [board.orders.find((each) => each.id === form.elements.like.value), productFields()];
  const hint = (text) => h("p.soft", text);
  let shown = hint("Choose an order of the plan.");
  try {
    if (order) {
      const { route, cells } = await ask("step", { step: order.steps.at(-1).name });
      const family = cells.find(([name]) => name === "Setup family")?.[1];
      shown = product
        ? [hint(`Its cost rates${family ? `, and its setup family (${family}) unless the routings give one` : ""}.`), product.quantity && routeOf(await ask("route", { like: order.id, ...product }))]
        : [hint(order.about), route.map(({ machine, duration }) => field(route.length > 1 ? machine : "Duration", h("input", { name: "duration", required: true, value: duration })))];
    }
  } catch (error) {
    shown = h("div.notice.bad", error.message);
  }
  if (turn === lastTurn) fill(durations, shown);
}

const routeOf = ({ route }) => h("dl.facts", route.map(({ machine, duration }) => [h("dt", machine || "Duration"), h("dd", duration)]));

form.onsubmit = async (event) => {
  event.preventDefault();
  const data = new FormData(form);
  const fields = { id: data.get("order"), like: data.get("like"), durations: data.getAll("duration"), ...productFields(), urgency: Number(data.get("urgency")), due: data.get("due") };
  const isRush = event.submitter?.value === "rush";
  if (isRush && !fields.due) return fill(answers, h("p.notice.bad", "A rush order needs the date by which it is wanted."));
  answeredFor = board.plan.key;
  fill(answers, h("p.soft", h("span.spinner"), ` Trying places for it. This takes about ${isRush ? "two" : "ten"} seconds.`));
  form.inert = true;
  try {
    if (isRush) await add("rush", fields);
    else fill(answers, cards((await ask("ask", { plan: answeredFor, ...fields })).answers, fields.id));
  } catch (error) {
    fill(answers, h("p.notice.bad", error.message));
  }
  form.inert = false;
  answers.scrollIntoView({ block: "start", behavior: "smooth" });
  answers.querySelector("button")?.focus({ preventScroll: true });
};

async function add(what, fields) {
  await edit(what, fields);
  chart.select(board.orders.find((order) => order.id === fields.id.trim()).steps.at(-1), { reveal: true });
  $("chart").focus();
}

function cards(all, id) {
  const { times } = board;
  const promises = all.filter((answer) => answer.kind !== "wanted");
  const card = (answer, title, date, remark) => h("section.answer", h("h3", title), h("p.date", date), h("p.soft", remark),
    h("p", "Cost ", change(answer.change)), effects(answer),
    h("button", { onclick: () => add("accept", { id, kind: answer.kind }).catch(complain) }, "Put it in the plan"));
  const [earliest, ...others] = promises.map((answer, at) => card(answer, at ? "Without changing the sequence" : "Earliest that delays nobody", times.moment(answer.due),
    at ? "The earliest found with all other work in its sequence."
      : `${answer.proved ? "Proved: no earlier date is possible." : "The earliest found."} ${answer.kind === "kept" ? "Other work keeps its sequence." : "Other work gets a new sequence."}`));
  return [
    earliest,
    all.filter((answer) => answer.kind === "wanted").map((answer) => card(answer, "The date that is wanted", times.due(answer.due),
      `In the cheapest plan found, it ends ${times.moment(answer.end)}${answer.end > answer.due + 1e-9 ? ", which is late" : ""}.`)),
    others,
  ];
}
