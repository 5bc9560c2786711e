// Small helpers. Whatever a user wrote goes into the page as text, never as markup.

export const find = (selector) => document.querySelector(selector);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const button = (label, onclick, properties = {}) =>
  element("button", { type: "button", onclick, ...properties }, label);

/** `action` is `{ label, run }`, for a button beside the message. */
export function notify(message, action = null) {
  find("#notice").hidden = !message;
  find("#notice p").textContent = message;
  const onclick = () => {
    notify("");
    action.run();
  };
  Object.assign(find("#action"), { hidden: !action, textContent: action?.label ?? "", onclick });
}

export function download(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  element("a", { href, download: name.split("/").pop() }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export async function fetchJson(address, options) {
  const response = await fetch(address, options).catch(() => null);
  if (!response?.ok) throw new Error(`Could not fetch ${address}. Check the connection, and reload.`);
  return response.json();
}

/** Let the arrow keys move between the tabs of a list. */
export function enableArrowKeys(list) {
  list.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    const at = ([...list.children].indexOf(event.target) + step) % list.children.length;
    [...list.children].at(at).click();
    [...list.children].at(at).focus();
  });
}

/** A menu closes on a choice, on Escape, and on a click elsewhere. */
export function closeMenus() {
  const open = () => document.querySelectorAll(".menu[open]");
  const close = (menu) => {
    if (menu.contains(document.activeElement)) menu.firstElementChild.focus();
    menu.open = false;
  };
  addEventListener("click", ({ target }) => {
    for (const menu of open()) if (!menu.firstElementChild.contains(target)) close(menu);
  });
  addEventListener("keydown", ({ key }) => key === "Escape" && open().forEach(close));
}
