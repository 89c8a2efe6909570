// Talks to the server, and follows its status, so that every tab shows the same work.

import { $, toast } from "./dom.js";

const STOPPED = "The board's server is not running. Your work is kept: run the same duewise board command again.";
const RESTARTED = "The board was started again. Open the new address that it printed, and this tab will go on too.";
const listeners = [];
let queue = Promise.resolve();
let following = Promise.resolve();

/** The server's last status. */
export let status = null;

async function request(address, options) {
  const response = await fetch(address, options).catch(() => null);
  const trouble = response === null ? STOPPED : response.status === 403 ? RESTARTED : "";
  Object.assign($("offline"), { hidden: !trouble, textContent: trouble });
  document.body.classList.toggle("offline", Boolean(trouble));
  if (trouble) throw new Error(trouble);
  if (response.headers.get("content-type") !== "application/json") return response.blob();
  const answer = await response.json();
  if (answer.error) throw new Error(answer.error);
  return answer;
}

export const ask = (action, fields = {}) => request(`api/${action}`, { method: "POST", body: JSON.stringify(fields) });

/** Changes run one after another, each followed by a new status. */
function inTurn(work) {
  const result = queue.then(async () => {
    document.body.classList.add("busy");
    try {
      return await work();
    } finally {
      await refresh();
      document.body.classList.remove("busy");
    }
  });
  queue = result.catch(() => {});
  return result;
}

/** `fields` may be a function, to be called when the change's turn has come. */
export const act = (action, fields) => inTurn(() => ask(action, typeof fields === "function" ? fields() : fields));

export const upload = (file, kind, batch) => inTurn(() => request(`api/upload?${new URLSearchParams({ name: file.name, kind, batch })}`, { method: "POST", body: file }));

export const complain = (error) => toast(error.message, { bad: true });

export async function download(name) {
  const href = URL.createObjectURL(await inTurn(() => request(`api/export/${name}`)));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const onStatus = (listener) => listeners.push(listener);

export function refresh() {
  following = following.then(async () => {
    status = await request("api/status");
    for (const listener of listeners) await listener(status);
  }).catch((error) => $("offline").hidden && complain(error));
  return following;
}

export async function follow() {
  await refresh();
  setTimeout(follow, status?.search ? 250 : 1000);
}
