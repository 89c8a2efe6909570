// Every row is in the page, but only some are laid out at a time, which keeps a long table quick.
const table = document.querySelector(".sheet table");
const headers = [...table.tHead.rows[0].cells];
const rows = [...table.tBodies[0].rows];
const more = document.getElementById("more");
const find = document.getElementById("find");
let sorted = rows;
let limit = +table.dataset.rows;

function showRows() {
  const wanted = find.value.trim().toLowerCase();
  const isName = (cell) => !cell.matches("[data-v], .why");
  let found = 0;
  for (const row of sorted) {
    const matches = !wanted || [...row.cells].some((cell) => isName(cell) && cell.textContent.toLowerCase().includes(wanted));
    row.classList.toggle("unwanted", !matches);
    row.hidden = !matches || ++found > limit;
  }
  more.hidden = found <= limit;
  more.textContent = `Show more (${limit.toLocaleString("en")} of ${found.toLocaleString("en")} shown)`;
}

function sortBy(header) {
  const way = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const numeric = header.matches(".number");
  const key = (cell) => (numeric ? +cell.dataset.v.replace("inf", "Infinity") : cell.textContent);
  const inNumbers = (a, b) => isNaN(a) - isNaN(b) || way * ((a > b) - (a < b));
  const collator = new Intl.Collator(undefined, { numeric: true });
  sorted = rows
    .map((row) => [key(row.cells[header.cellIndex]), row])
    .sort(([a], [b]) => (numeric ? inNumbers(a, b) : way * collator.compare(a, b)))
    .map(([, row]) => row);
  for (const other of headers) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", way > 0 ? "ascending" : "descending");
  table.tBodies[0].replaceChildren();
  showRows();
  table.tBodies[0].append(...sorted);
}

for (const header of headers) if (header.querySelector("button")) header.onclick = () => sortBy(header);
find.oninput = showRows;
more.onclick = () => { limit *= 3; showRows(); };
showRows();
