// The Open dialog: the user's saved work, the course's models, the tutorial and the examples.

import { button, element, find } from "./dom.js";

const isLesson = (page) => page.name.startsWith("tutorial/");
const encoded = (name) => encodeURIComponent(name).replaceAll("%2F", "/");

function section(title, entries) {
  return entries.length ? [element("h3", {}, title), element("ul", {}, ...entries)] : [];
}

/** The items are links, so that a teacher can copy their addresses. */
function links(kind, items) {
  return items.map(({ name, summary, isData, tooBig }) => element("li", {}, element(
    "a", { href: `#${kind}=${encoded(name)}` },
    element("b", {}, name),
    element(
      "span", {}, isData ? "Data: adds this file to the open model." : summary, " ",
      tooBig ? element("span", { className: "badge" }, "too big for a browser") : "",
    ),
  )));
}

function savedEntry(entry, store, onChoose) {
  const { key, time, workspace } = entry;
  const when = new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const open = button(element("b", {}, workspace.title), () => onChoose(entry), { className: "saved" });
  open.append(element("span", {}, `Changed ${when}`));
  const remove = button("Delete", () => {
    if (!confirm(`Delete ${workspace.title}, changed ${when}?`)) return;
    store.remove(key);
    remove.parentElement.remove();
  }, { ariaLabel: `Delete ${workspace.title}, changed ${when}` });
  return element("li", {}, open, remove);
}

/** `onChoose(entry)` is called when the user chooses some saved work. */
export function showOpenDialog(site, store, onChoose) {
  const dialog = find("#shelf");
  const lessons = site.pages.filter(isLesson).map(({ name, title }) => (
    element("li", {}, element("a", { href: `#page=${encoded(name)}` }, title))));
  find("#shelf > div").replaceChildren(
    ...section("Your work, kept in this browser", store.list().map((entry) => savedEntry(entry, store, onChoose))),
    ...section("This course", links("model", site.models)),
    ...section("Tutorial", lessons),
    ...section("Examples", links("example", site.examples)),
  );
  dialog.onclick = ({ target }) => {
    if (target === dialog || target.closest("a, .saved, #new")) dialog.close();
  };
  dialog.showModal();
}
