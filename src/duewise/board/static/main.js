// The frame round the two pages: which one shows, dropped files, and downloads.

import { $, fill, h } from "./dom.js";
import { dropped, showOpening } from "./opening/open.js";
import { showPlan } from "./plan/plan.js";
import { complain, download, follow, onStatus, refresh } from "./server.js";
import { counted } from "./words.js";

history.replaceState(null, "", `/${location.hash}`); // the cookie has the token now

let lastFailure = null;

onStatus(async (status) => {
  // New orders that have no plan are mended where they were opened.
  if (status.failure && status.failure !== lastFailure && status.opening) history.replaceState(null, "", "#open");
  lastFailure = status.failure;
  const hasPlan = Boolean(status.plan || status.search);
  if (!location.hash || (!hasPlan && location.hash !== "#open")) {
    history.replaceState(null, "", status.search || (hasPlan && !status.opening) ? "#plan" : "#open");
  }
  const page = location.hash === "#plan" ? "plan" : "open";
  for (const each of ["open", "plan"]) {
    $(each).hidden = each !== page;
    $(`to-${each}`).ariaCurrent = each === page ? "page" : null;
  }
  $("to-plan").hidden = !hasPlan;
  const plan = page === "plan" && !status.search?.awaitsFirst ? status.plan : null;
  $("plan-actions").hidden = !plan;
  $("file-name").textContent = plan?.name ?? "";
  $("compiling").hidden = !status.compiling;
  if (status.compiling) fill($("compiling"), h("span.spinner"), `First run only: compiling the solver${status.compiling.done ? `, ${counted(status.compiling.done, "part")} done` : ""}`);
  await (page === "plan" ? showPlan({ ...status, plan }) : showOpening(status));
});

addEventListener("hashchange", () => {
  if (location.hash === "#open") $("toast").hidden = true; // it spoke of the plan
  refresh();
});

for (const button of document.querySelectorAll("[data-export]")) {
  button.onclick = () => {
    $("exports").hidePopover();
    download(button.dataset.export).catch(complain);
  };
}

addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  $("dropping").hidden = false;
});
addEventListener("dragleave", (event) => event.relatedTarget || ($("dropping").hidden = true));
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  $("dropping").hidden = true;
  location.hash = "open";
  dropped(event.dataTransfer.files, event.target.closest?.("[data-kind]")?.dataset.kind ?? "");
});

follow();
