// The cards for the shop's start, working hours and further options.

import { committing, field, h, menu } from "../dom.js";
import { choose, setOptions } from "./open.js";

const DAYS = { mon: "Mon", tue: "Tue", wed: "Wed", thu: "Thu", fri: "Fri", sat: "Sat", sun: "Sun" };
const OFFICE = "08:00-12:00, 13:00-17:00";
const USUAL_MIN_RUN = "30min";
const UNITS = [["minutes", "minutes"], ["hours", "hours"], ["days", "days"]];
let moreOpen = false;

export function shopCards({ options, hours, files, errors }) {
  const typed = (label, name, placeholder) => field(label, committing({ name, placeholder, value: options[name] ?? "" }, (text) => setOptions({ [name]: text })));
  const chosen = (label, name, usual, choices) => field(label, menu({ name, onchange: (event) => setOptions({ [name]: event.target.value }) }, [["", usual], ...choices], options[name]));
  const shortestRun = Object.assign(typed("Shortest run", "min_run", "any; or such as 30min"), { title: "The shortest piece of an order's work before or after a break" });
  return [
    h("section.card.fields", typed("Plan start", "start", "now, or 2027-04-12 06:00"),
      files.calendar && shortestRun),
    !(files.calendar && !hours) && week({ ...hours }, errors, options),
    h("details.card.fields", { open: moreOpen, ontoggle: (event) => (moreOpen = event.target.open) }, h("summary", "More options"),
      chosen("Durations are in", "unit", "as the table says", UNITS),
      chosen("Costs are per", "cost_per", "the same unit", UNITS),
      chosen("Dates", "date_order", "as the table shows", [["dmy", "day first"], ["mdy", "month first"]]),
      chosen("Decimal mark", "decimal", "as the table shows", [[".", "point"], [",", "comma"]]),
      chosen("Repeated ids", "repeated_ids", "as the table shows", [["one", "copies"], ["steps", "steps"], ["choices", "machines to choose"]]),
      chosen("Cost clock", "cost_clock", "runs while closed", [["working", "working time only"]]),
      typed("Sheet", "sheet", "the orders' own"),
      !files.machines && typed("Equal machines", "machines", "a number"),
      !files.calendar && options.min_run && shortestRun,
      typed("Idle cost", "idle_cost", "0"),
      typed("Time zone", "timezone", "such as Europe/Lisbon"),
      typed("Date format", "date_format", "such as %d%m%Y"),
      typed("Encoding", "encoding", "such as cp1252"),
      options.where && h("div.row", h("span.soft.grow", `Rows kept: ${options.where.join("; ")}`), h("button.quiet", { onclick: () => setOptions({ where: null }) }, "Keep all"))),
  ];
}

function week(hours, errors, options) {
  const isOpen = Object.keys(DAYS).some((day) => hours[day]);
  const set = (more) => {
    // With breaks and no shortest run, the cheapest plan may leave an order one minute for the next morning.
    if (!isOpen && !options.min_run && Object.keys(DAYS).some((day) => more[day])) setOptions({ min_run: USUAL_MIN_RUN });
    choose("hours", { hours: Object.assign(hours, more) });
  };
  const weekdays = (text) => set({ mon: text, tue: text, wed: text, thu: text, fri: text });
  const isBad = (label) => errors.some((line) => line.startsWith(`Working hours, ${label}`));
  const cell = (name, label, placeholder) => field(label, committing({ name: `hours ${name}`, placeholder, ariaInvalid: isBad(label), value: hours[name] ?? "" }, (text) => set({ [name]: text })));
  return h("section.card.fields.week",
    h("header", h("h2", "Working hours"), h("button.quiet", { onclick: () => weekdays(hours.mon || OFFICE) }, hours.mon ? "Copy Mon to weekdays" : "Fill in 8 to 5")),
    Object.entries(DAYS).map(([day, label]) => cell(day, label, isOpen ? "closed" : day === "mon" ? `always open; or ${OFFICE.slice(0, 6)}17:00` : "")),
    cell("holidays", "Holidays", "a country, such as DE"));
}
