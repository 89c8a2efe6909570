// The panel of the selected step.

import { board, edit, orderOf, standing } from "./current.js";
import { $, fill, h } from "./dom.js";
import { chart, nudge } from "./moving.js";
import { ask, complain } from "./server.js";
import { money } from "./words.js";

export function togglePin() {
  const step = chart.selected;
  if (step) edit(step.pinned ? "unpin" : "pin", { step: step.name }).catch(complain);
}

export async function showStep() {
  const step = chart.selected;
  if (!step) return fill($("step"), introduction());
  const details = await ask("step", { step: step.name }).catch(() => null); // a search may have replaced the orders
  if (details && step === chart.selected) fill($("step"), panel(step, details));
}

function introduction() {
  const tip = (title, text) => h("li", h("b", title), h("span.soft", text));
  return h("ul.tips",
    tip("Drag a bar", "to another place or machine. The whole shop is timed again, and you see the price before you let go."),
    tip("Click a bar", "to pin it, or to change its due date or duration."),
    tip("Optimise", "to search again. Pinned steps stay where they are."),
    tip("New order", "tells you the earliest date that you can promise."));
}

function panel(step, { begun, stop, start, due, route, cells }) {
  const [{ times, plan, searching }, order] = [board, orderOf(step)];
  const fact = (name, value) => [h("dt", name), h("dd", value)];
  const editor = (label, what, name, input, action) => h("form.editor", {
    onsubmit(event) {
      event.preventDefault();
      const text = new FormData(event.target).get(name);
      // A day with no time is on time all day.
      const time = new FormData(event.target).get("time");
      edit(what, { step: step.name, [name]: time ? `${text}T${time}` : text }).catch(complain);
    },
  }, h("label", { htmlFor: `edit-${name}` }, label), h("div.row", input.map((each, at) => h("input", at ? each : { id: `edit-${name}`, name, required: true, ...each })), h("button", { name: `set ${name}`, ariaLabel: `${action} ${label}` }, action)));
  const isDay = due?.endsWith("T00:00");
  const dueInputs = times.clock && due
    ? [{ type: "date", value: isDay ? times.typed(order.due - times.hours(12)).slice(0, 10) : due.slice(0, 10) }, { type: "time", name: "time", ariaLabel: "Time of day; empty for all day", value: isDay ? "" : due.slice(11) }]
    : [{ value: due }];
  return [
    h("header", h("h2", step.order), standing(order)),
    h("dl.facts",
      step.operation && fact("Step", `${step.operation} (${route.findIndex((each) => each.name === step.name) + 1} of ${route.length})`),
      plan.machines[0] && fact("Machine", plan.chart.lanes[step.lane].name),
      fact("Starts", `${times.moment(step.start)}${begun ? ", has begun" : step.pinned ? ", pinned" : ""}`),
      fact("Ends", times.moment(step.end)),
      fact("Order's cost", money(order.cost))),
    h("fieldset", { disabled: searching },
      h("div.row",
        !stop && h("button", { name: "pin", onclick: togglePin }, step.pinned ? "Unpin" : "Pin"),
        !step.pinned && h("span.segments", h("button", { onclick: () => nudge(-1, 0) }, "Earlier"), h("button", { onclick: () => nudge(1, 0) }, "Later"),
          step.lanes.length > 1 && h("button", { onclick: () => nudge(0, 1) }, "Machine"))),
      due !== null && editor("Due", "due", "due", dueInputs, "Set"),
      editor("Duration", "duration", "duration", [{ value: route.find((each) => each.name === step.name).duration }], "Set"),
      editor("Pin its start at", "pin-at", "at", [{ type: times.inputType, value: start }], "Set"),
      h("button.quiet.danger", { onclick: () => edit("remove", { order: step.id }).catch(complain) }, stop ? "Remove this stop" : "Remove this order")),
    cells.length > 0 && h("dl.facts.carried", cells.map(([header, text]) => fact(header, text))),
  ];
}
