// The page on which files are opened: what was read, what is in doubt, and what to plan.

import { $, committing, fill, h, toast } from "../dom.js";
import { act, ask, complain, status as latest, upload } from "../server.js";
import { counted } from "../words.js";
import { preview, toMend } from "./preview.js";
import { shopCards } from "./shop.js";

const FIRST_SECONDS = 10;
const SLOTS = { orders: "Orders", routings: "Routings", setups: "Setups", machines: "Machines", calendar: "Calendar" };
const ABOUT = { routings: "each product's steps", setups: "changeover times", machines: "groups and speeds", calendar: "or type hours below" };
let shown = null;
let firstMarked = null;

export const choose = (what, fields) => act("choose", { what, ...fields }).catch(complain);
export const setOptions = (options) => choose("options", { options });

/** Then the focus goes to what is left to do, unless it has left the control of this `name` for another. */
export async function chooseAndGoOn(what, fields, name) {
  await choose(what, fields);
  if (document.activeElement !== document.body && !(name && document.activeElement.name === name)) return;
  const next = document.querySelector(".blocking button, td.bad input, #start:enabled");
  next?.focus();
  next?.select?.();
  if (next) reveal(next);
}

const reveal = (control) => control.closest("td")?.scrollIntoView({ block: "nearest", inline: "nearest" });

export async function dropped(files, kind) {
  // Settings go last, when the files that they name are there.
  const isToml = (file) => file.name.toLowerCase().endsWith(".toml");
  const all = [...files].sort((a, b) => isToml(a) - isToml(b) || /settings/i.test(a.name) - /settings/i.test(b.name));
  const batch = Date.now().toString();
  for (const file of all) await upload(file, all.length > 1 ? "" : kind, batch).then(({ told }) => told && toast(told), complain);
}

export async function showOpening(status) {
  const state = `${status.choices} ${status.failure} ${status.plan?.key}`;
  if (state === shown) return;
  const view = await ask("opening");
  shown = state;
  const scrolled = [".shop", ".reading", ".preview"].map((part) => [part, $("opening").querySelector(part)]).map(([part, box]) => [part, box?.scrollLeft, box?.scrollTop]);
  fill($("opening"), view.files.orders ? reading(view, status) : welcome(view));
  for (const [part, left, top] of scrolled) $("opening").querySelector(part)?.scrollTo(left ?? 0, top ?? 0);
  const marked = $("opening").querySelector("td.bad input");
  if (marked && marked.name !== firstMarked && !document.activeElement.closest(".preview input, .preview select")) reveal(marked);
  firstMarked = marked?.name;
  $("open-footer").hidden = !view.files.orders;
  if (view.files.orders) footer(view);
}

function browse(kind) {
  h("input", { type: "file", multiple: !kind, onchange: (event) => dropped(event.target.files, kind) }).click();
}

function welcome(view) {
  const others = Object.values(view.files);
  return h("div.welcome",
    h("h1", "From your order list to a plan"),
    h("p.soft", "Drop in an export from your ERP, or any spreadsheet with one row for each order or step. It stays on this computer, and is never changed."),
    h("button.dropzone", { onclick: () => browse("") },
      h("b", "Drop your orders here"), h("span", "or click to choose files"),
      h("small", "Excel, CSV, ODS, Parquet or JSON. Setups, routings and a calendar can come along.")),
    others.length > 0 && h("p.notice", `Got ${others.join(", ")}. Now add the orders.`),
    h("h2", "Or try a made-up shop"),
    h("div.examples", view.examples.map(({ name, title, about }) => h("button.card", { onclick: () => chooseAndGoOn("example", { name }) }, h("b", title), h("span.soft", about)))));
}

function reading(view, status) {
  return h("div.columns",
    h("div.shop", files(view), shopCards(view)),
    h("div.reading",
      status.failure && h("div.notice.bad", h("b", "No plan was found"), h("p", status.failure)),
      view.remembered && h("div.notice.offer",
        h("div", h("b", "You have opened a file with these headers before"), h("p", "Its columns, statuses, hours and other tables can be used again.")),
        h("button.primary", { onclick: () => chooseAndGoOn("recall") }, "Use the same choices")),
      view.errors.length > 0 && h("div.notice.bad", { role: "alert" }, view.errors.map((line) => h("p", line))),
      view.questions.filter((each) => each.topic !== "priority" || !view.weights.length).map(question),
      view.warnings.map((text) => h("p.notice.warning", text)),
      (view.statuses.length > 0 || view.weights.length > 0) && h("div.pair", statuses(view), priorities(view)),
      view.columns.length > 0 && preview(view)));
}

function files(view) {
  const slot = ([kind, label]) => {
    const name = kind === "calendar" && view.hours ? null : view.files[kind];
    const row = h("li", h("span", label), name ? h("b", { title: name }, name) : h("span.soft", ABOUT[kind]),
      name && kind !== "orders"
        ? h("button.quiet", { ariaLabel: `Remove ${label}`, onclick: () => choose("remove", { kind }) }, "Remove")
        : h("button.quiet", { ariaLabel: `Choose ${label}`, onclick: () => browse(kind) }, name ? "Change" : "Add"));
    row.dataset.kind = kind;
    return row;
  };
  return h("section.card", h("header", h("h2", "Files"), h("button.quiet", { onclick: () => choose("clear") }, "Start again")), h("ul.files", Object.entries(SLOTS).map(slot)));
}

function question({ title, text, blocking, answers }) {
  return h(`div.notice.question.${blocking ? "blocking" : "warning"}`,
    h("div", h("b", title), h("p", text)),
    h("div.row", answers.map(({ label, options }) => h("button", { onclick: () => chooseAndGoOn("answer", { options }) }, label))));
}

function statuses({ statuses: values }) {
  const toggle = (toggled) => choose("statuses", { without: values.filter((each) => (each === toggled ? each.kept : !each.kept)).map((each) => each.text) });
  return values.length > 0 && h("section.card", h("header", h("h2", "Statuses to plan")),
    h("div.row", values.map((each) => h("label.chip",
      h("input", { type: "checkbox", name: `status ${each.text}`, checked: each.kept, onchange: () => toggle(each) }),
      each.text || "(empty)", h("span.soft", each.rows.toLocaleString("en"))))));
}

function priorities({ weights, options, columns }) {
  const on = Boolean(options.priority);
  const header = columns.find((column) => column.role === "priority")?.header;
  const set = (more) => setOptions({ priority: { ...Object.fromEntries(weights), "*": 1, ...more }, column: { ...options.column, priority: header } });
  return weights.length > 0 && h("section.card",
    h("header", h("h2", "Priorities"),
      h("label.tick", h("input", { type: "checkbox", name: "weigh", checked: on, onchange: () => (on ? setOptions({ priority: null }) : set({})) }), "Weigh lateness by priority")),
    h("div.row", weights.toSorted((a, b) => a[0].localeCompare(b[0])).map(([name, weight]) => h("label.chip", name, " ×",
      committing({ type: "number", min: 0, step: "any", name: `weight ${name}`, value: weight, disabled: !on }, (text) => set({ [name]: text }))))));
}

function footer(view) {
  const { ready } = view;
  $("start").disabled = $("keep-sequence").disabled = !ready?.orders;
  $("start").textContent = ready ? `Plan ${counted(ready.orders, "order")}` : "Plan";
  $("readiness").textContent = ready ? readiness(ready) : `${whatIsLeft(view)} to go on.`;
}

function readiness({ orders, steps, stops }) {
  if (!orders) return "There are no orders to plan.";
  return `Ready: ${counted(orders, "order")}${steps > orders ? ` in ${counted(steps, "step")}` : ""}${stops ? `, and ${counted(stops, "stop")}` : ""}.`;
}

function whatIsLeft(view) {
  const open = view.questions.filter((each) => each.blocking).length;
  if (open) return `Answer ${open > 1 ? `the ${open} questions` : "the question"} above`;
  return toMend(view).length ? "Correct the marked cells, or leave their rows out," : "Mend the fault above";
}

for (const action of ["start", "keep-sequence"]) {
  $(action).onclick = () => act(action, { seconds: FIRST_SECONDS }).then(() => (location.hash = latest.failure ? "open" : "plan"), complain);
}
