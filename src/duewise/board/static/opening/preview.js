// The table that shows how each column is read, and in which bad cells are mended.

import { committing, h, menu } from "../dom.js";
import { counted } from "../words.js";
import { choose, chooseAndGoOn, setOptions } from "./open.js";

const TIMED = ["duration", "unit_time", "rate", "setup_time", "lag", "min_run"];
const UNITS = ["seconds", "minutes", "hours", "days"];
const MOST_MARKED = 20; // the reader names no more at a time
let notesOpen = false;

/** The cells that no question settles. */
export const toMend = (view) => view.bad.filter((cell) => !cell.asked);

export function preview(view) {
  const typedRows = Object.values(view.typed).flatMap(Object.keys).map(Number);
  // Mended rows stay among the bad ones, so that nothing jumps away from under the pointer.
  const marked = new Set([...toMend(view).map((cell) => cell.row), ...typedRows, ...view.leftOut]);
  const rows = view.rows.toSorted((a, b) => marked.has(b.number) - marked.has(a.number));
  return h("section.card.table",
    h("header", h("h2", "How each column is read"), h("span.soft", view.rows.length < view.size ? `${view.rows.length} of ${counted(view.size, "row")}` : counted(view.size, "row"))),
    mending(view),
    h("div.preview", { tabIndex: 0 }, h("table",
      h("thead", h("tr", h("th", "Row"), view.columns.map((column) => heading(view, column)))),
      h("tbody", rows.map((row) => h(row.kept ? "tr" : "tr.left-out",
        h("td.soft", h("span", row.number), marked.has(row.number) && rowSwitch(view, row.number)),
        row.cells.map((text, at) => cell(view, row, text ?? "", view.columns[at]))))))),
    view.notes.length > 0 && h("details", { open: notesOpen, ontoggle: (event) => (notesOpen = event.target.open) },
      h("summary", `${counted(view.notes.length, "note")} on the reading`), h("ul", view.notes.map((text) => h("li", text)))));
}

function mending(view) {
  const cells = toMend(view);
  const rows = [...new Set(cells.map((each) => each.row))];
  return cells.length > 0 && h("div.notice.bad.offer", { role: "alert" },
    h("p", h("b", `${view.bad.length >= MOST_MARKED ? "At least " : ""}${counted(cells.length, "cell")} cannot be read. `), "Type a correction, or leave the row out. Your file is not changed."),
    h("button", { onclick: () => chooseAndGoOn("rows", { table: view.table, rows, kept: false }) }, rows.length > 1 ? `Leave out these ${rows.length} rows` : "Leave out this row"));
}

function heading({ roles, options }, { header, role, unit }) {
  const withUnit = (chosen) => Object.fromEntries(Object.entries({ ...options.column_unit, [role]: chosen }).filter(([, each]) => each));
  return h(role ? "th.used" : "th", h("div", { title: header }, header),
    menu({ name: `role ${header}`, ariaLabel: `Read ${header} as`, onchange: (event) => choose("role", { header, role: event.target.value }) }, [["", "Not used"], ...roles], role),
    TIMED.includes(role) && menu(
      { name: `unit ${header}`, ariaLabel: `Unit of ${header}`, onchange: (event) => setOptions({ column_unit: withUnit(event.target.value) }) },
      [["", `in ${unit ?? options.unit ?? "hours"}`], ...UNITS.map((each) => [each, `in ${each}`])], options.column_unit?.[role]));
}

function rowSwitch({ table, leftOut }, row) {
  const isOut = leftOut.includes(row);
  const label = isOut ? "Put back" : "Leave out";
  return h("button.quiet", { name: `row ${row}`, ariaLabel: `${label} row ${row}`, onclick: () => choose("rows", { table, rows: [row], kept: isOut }) }, label);
}

function cell({ table, bad, typed, leftOut }, { number: row }, text, { header, role }) {
  const fault = bad.find((each) => each.row === row && each.column === header);
  const isTyped = Object.hasOwn(typed, header) && row in typed[header];
  if (leftOut.includes(row) || (!isTyped && (!fault || fault.asked))) return h(fault ? "td.asked" : role ? "td" : "td.soft", { title: fault?.reason ?? text }, text);
  const [place, isBad] = [`${header} in row ${row}`, Boolean(fault && !fault.asked)];
  return h(isBad ? "td.bad" : "td.mended",
    committing({ name: place, ariaLabel: place, ariaInvalid: isBad, value: isTyped ? typed[header][row] : text }, (correction) => chooseAndGoOn("cell", { table, row, header, text: correction }, place)),
    h("small", isBad ? fault.reason : "corrected",
      isTyped && h("button.quiet", { name: `undo ${place}`, ariaLabel: `Undo the correction of ${place}`, onclick: () => chooseAndGoOn("cell", { table, row, header }) }, "Undo")));
}
