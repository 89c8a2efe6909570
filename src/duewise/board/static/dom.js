// Builds elements. A string always becomes text, never markup.

export const $ = (id) => document.getElementById(id);

/** `h("button.primary", { onclick }, "Go")`. Properties are optional, and children that are false or null are left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const properties = children[0]?.constructor === Object ? children.shift() : {};
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  fill(element, children);
  return Object.assign(element, properties);
}

/** Replaces an element's children. A control with a `name` keeps the focus, and what was being typed in it. */
export function fill(element, ...children) {
  const active = element.contains(document.activeElement) ? document.activeElement : null;
  const typing = active?.dataset.typing && [active.value, active.selectionStart];
  if (active) active.dataset.gone = "yes";
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  const twin = active?.name && element.querySelector(`[name="${CSS.escape(active.name)}"]`);
  if (!twin) return;
  twin.focus({ preventScroll: true });
  if (!typing) return;
  [twin.value, twin.dataset.typing] = [typing[0], "yes"];
  if (typing[1] !== null) twin.setSelectionRange(typing[1], typing[1]);
}

/** An input that hands over its text on Enter or on leaving it, if that was changed. */
export function committing(properties, commit) {
  const input = h("input", { autocomplete: "off", spellcheck: false, ...properties });
  const done = () => {
    if (!input.dataset.typing || input.dataset.gone) return;
    delete input.dataset.typing;
    commit(input.value.trim());
  };
  input.addEventListener("input", () => (input.dataset.typing = "yes"));
  input.addEventListener("blur", done);
  input.addEventListener("keydown", (event) => event.key === "Enter" && done());
  return input;
}

export const field = (label, ...controls) => h("label.field", h("span", label), controls);

export function menu(properties, choices, value) {
  return h("select", { ...properties, value: value ?? "" }, choices.map(([each, label]) => h("option", { value: each }, label)));
}

let timer;

export function toast(content, { bad = false, long = bad } = {}) {
  const box = $("toast");
  fill(box, h("div", content), h("button.quiet", { ariaLabel: "Dismiss", onclick: () => (box.hidden = true) }, "×"));
  Object.assign(box, { hidden: false, className: bad ? "bad" : "" });
  clearTimeout(timer);
  timer = setTimeout(() => (box.hidden = true), long ? 15_000 : 6_000);
}

/** A modal form. It stays open, with the message, if `submit` throws. */
export function dialog(title, body, action, submit) {
  const box = $("dialog");
  const error = h("p.notice.bad", { hidden: true, role: "alert" });
  const confirm = action && h("button.primary", action);
  const onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    try {
      await submit(Object.fromEntries(new FormData(event.target)));
      box.close();
    } catch (failure) {
      Object.assign(error, { hidden: false, textContent: failure.message });
    }
    confirm.disabled = false;
  };
  const close = h("button", { type: "button", onclick: () => box.close() }, action ? "Cancel" : "Close");
  fill(box, h("form", { onsubmit }, h("h2", title), body, error, h("div.row.end", close, confirm)));
  box.showModal();
}
