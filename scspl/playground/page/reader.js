// Shows a lesson, or another page of the manual, beside the editor.

import { element, fetchJson, find } from "./dom.js";

export class Reader {
  name = null; // The name of the visible page.
  #workspaces = [];
  #pressed = null;

  /** `onChoose(workspace, page, run)` is called when an Edit or a Run button is pressed. */
  constructor(pages, onChoose) {
    this.pages = pages;
    const select = find("#reader select");
    for (const label of new Set(pages.map(({ section }) => section))) {
      const options = pages.filter(({ section }) => section === label)
        .map(({ name, title }) => element("option", { value: name }, title));
      select.append(element("optgroup", { label }, ...options));
    }
    select.onchange = () => { location.hash = `page=${select.value}`; };
    find("#reader .bar button").onclick = () => {
      location.hash = "";
      find("#open").focus();
    };
    find("#reader article").onclick = ({ target }) => {
      const workspace = this.#workspaces[target.dataset.workspace];
      if (!workspace) return;
      this.#pressed = target;
      onChoose(workspace, select.value, target.matches(".run"));
    };
    // On a narrow screen the editor lies far below the lesson.
    find("#back").onclick = () => {
      const place = this.#pressed?.isConnected ? this.#pressed : find("#reader select");
      place.scrollIntoView({ block: "center" });
      place.focus();
    };
  }

  async open(name, anchor) {
    const page = this.pages.find((other) => other.name === name);
    if (!page) throw new Error(`This site has no page called ${name}.`);
    const article = find("#reader article");
    this.name = name;
    const { html, workspaces } = await fetchJson(page.address);
    if (this.name !== name) return;
    article.innerHTML = html; // The manual, which scspl itself wrote into the site.
    this.#workspaces = workspaces;
    find("#reader select").value = name;
    find("#reader").hidden = false;
    const headings = [...article.querySelectorAll("[data-anchor]")];
    if (document.activeElement !== find("#reader select")) article.focus({ preventScroll: true });
    article.scrollTo(0, 0);
    scrollTo(0, 0);
    headings.find((heading) => heading.dataset.anchor === anchor)?.scrollIntoView();
  }

  close() {
    this.name = null;
    find("#reader").hidden = true;
  }
}
