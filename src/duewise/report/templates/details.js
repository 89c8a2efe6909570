// The card that follows the pointer is made from the order's row. Users' text is only ever set as text.
const details = document.getElementById("details");

function made(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

function describe(row) {
  const [, name, ...cells] = row.cells;
  const why = cells.pop();
  const curve = cells.pop().firstChild;
  const [first, last, low, high] = curve.dataset.ends.split("|").map((text) => made("span", text));
  const plot = made("div", made("div", high, "cost", low), curve.cloneNode(true), made("div", first, last));
  const facts = cells
    .filter((cell) => cell.textContent)
    .flatMap((cell) => [made("dt", headers[cell.cellIndex].textContent), made("dd", cell.textContent)]);
  plot.className = "plot";
  details.className = row.classList[0];
  details.replaceChildren(made("h2", name.textContent), made("p", why.textContent), made("dl", ...facts), plot);
}

function showDetails(row, event) {
  details.hidden = !row;
  if (!row) return;
  describe(row);
  const { offsetWidth: width, offsetHeight: height } = details;
  const left = event.clientX + 18 + width < innerWidth ? event.clientX + 18 : event.clientX - 18 - width;
  details.style.left = `${Math.max(left, 4)}px`;
  details.style.top = `${Math.max(Math.min(event.clientY + 18, innerHeight - height - 4), 4)}px`;
}

table.onpointermove = table.onpointerdown = (event) => showDetails(event.target.closest("td:has(.curve)")?.parentElement, event);
table.onpointerleave = (event) => event.pointerType !== "touch" && showDetails(null);
addEventListener("scroll", () => showDetails(null), { capture: true });
