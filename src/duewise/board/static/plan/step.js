// The panel of the selected step.

import { board, edit, orderOf, standing } from "./current.js";
import { $, fill, h } from "../dom.js";
import { chart, nudge } from "./moving.js";
import { ask, complain } from "../server.js";
import { money } from "../words.js";

export function togglePin() {
  const step = chart.selected;
  if (step && !board.stops.has(step.id)) edit(step.pinned ? "unpin" : "pin", { step: step.name }).catch(complain);
}

export async function showStep() {
  const step = chart.selected;
  if (!step) return fill($("step"), introduction());
  const details = await ask("step", { step: step.name }).catch(() => null); // a search may have replaced the orders
  if (details && step === chart.selected) fill($("step"), (board.stops.has(step.id) ? stopPanel : panel)(step, details));
}

function introduction() {
  const tip = (title, text) => h("li", h("b", title), h("span.soft", text));
  return h("ul.tips",
    tip("Drag a bar", "to another place or machine. The whole shop is timed again, and you see the price before you let go."),
    tip("Click a bar", "to pin it, or to change its due date or duration."),
    tip("Optimise", "to search again. Pinned steps stay where they are."),
    tip("New order", "tells you the earliest date that you can promise."));
}

const fact = (name, value) => [h("dt", name), h("dd", value)];
const machineOf = (step) => board.plan.machines[0] && fact("Machine", board.plan.chart.lanes[step.lane].name);
const remover = (step, noun) => h("button.quiet.danger", { onclick: () => edit("remove", { order: step.id }).then(() => $("chart").focus(), complain) }, `Remove this ${noun}`);

/** A form that sends its first input, as the field `name`, to the change `what`. */
function editor(step, label, what, name, inputs) {
  const onsubmit = (event) => {
    event.preventDefault();
    const data = new FormData(event.target);
    // A day with no time is on time all day.
    edit(what, { step: step.name, [name]: data.get("time") ? `${data.get(name)}T${data.get("time")}` : data.get(name) }).catch(complain);
  };
  return h("form.editor", { onsubmit }, h("label", { htmlFor: `edit-${name}` }, label),
    h("div.row", inputs.map((each, at) => h("input", at ? each : { id: `edit-${name}`, name, required: true, autocomplete: "off", ...each })), h("button", { name: `set ${name}`, ariaLabel: `Set ${label}` }, "Set")));
}

function stopPanel(step, { start, route }) {
  const { times, searching, stops } = board;
  return [
    h("header", h("h2", step.order), h("span.badge.stop", "machine down")),
    h("dl.facts", machineOf(step), fact("From", times.moment(step.start)), fact("Until", times.moment(step.end))),
    h("fieldset", { disabled: searching },
      editor(step, "Working time lost", "duration", "duration", [{ value: route[0].duration }]),
      editor(step, "From", "stop-at", "at", [{ type: times.inputType, value: start }]),
      remover(step, stops.get(step.id))),
  ];
}

function panel(step, { begun, start, due, route, cells }) {
  const [{ times, searching }, order] = [board, orderOf(step)];
  const isDay = due?.endsWith("T00:00");
  const dueInputs = times.clock && due
    ? [{ type: "date", value: isDay ? times.typed(order.due - times.hours(12)).slice(0, 10) : due.slice(0, 10) }, { type: "time", name: "time", ariaLabel: "Time of day; empty for all day", value: isDay ? "" : due.slice(11) }]
    : [{ value: due }];
  return [
    h("header", h("h2", step.order), standing(order)),
    h("dl.facts",
      step.operation && fact("Step", `${step.operation} (${route.findIndex((each) => each.name === step.name) + 1} of ${route.length})`),
      machineOf(step),
      fact("Starts", `${times.moment(step.start)}${begun ? ", has begun" : step.pinned ? ", pinned" : ""}`),
      fact("Ends", times.moment(step.end)),
      fact("Order's cost", money(order.cost))),
    h("fieldset", { disabled: searching },
      h("div.row",
        h("button", { name: "pin", onclick: togglePin }, step.pinned ? "Unpin" : "Pin"),
        !step.pinned && h("span.segments", h("button", { onclick: () => nudge(-1, 0) }, "Earlier"), h("button", { onclick: () => nudge(1, 0) }, "Later"),
          step.lanes.length > 1 && h("button", { title: "Try it on another machine", onclick: () => nudge(0, 1) }, "Machine"))),
      due !== null && editor(step, "Due", "due", "due", dueInputs),
      editor(step, "Duration", "duration", "duration", [{ value: route.find((each) => each.name === step.name).duration }]),
      editor(step, "Pin its start at", "pin-at", "at", [{ type: times.inputType, value: start }]),
      remover(step, "order")),
    cells.length > 0 && h("dl.facts.carried", cells.map(([header, text]) => fact(header, text))),
  ];
}
