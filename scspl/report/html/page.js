// Replays the steps that `stepper.py` embeds in the page. A step is [states, texts, highlighted]:
// new states and texts for numbered elements, and the elements to highlight. Texts are never
// parsed as markup.
"use strict";

/** Scroll a box, but never the page, so that an element in the box is visible. */
function reveal(element, box) {
  const inner = element.getBoundingClientRect();
  const outer = box.getBoundingClientRect();
  const beyond = (low, high) => (inner[low] < outer[low] || inner[high] > outer[high] - 24
    ? (inner[low] + inner[high] - outer[low] - outer[high]) / 2 : 0);
  box.scrollBy(beyond("left", "right"), beyond("top", "bottom"));
}

class Stepper {
  constructor(root) {
    this.root = root;
    this.steps = JSON.parse(root.querySelector("script").textContent);
    this.parts = new Map([...root.querySelectorAll("[data-k]")].map((e) => [+e.dataset.k, e]));
    this.log = [...root.querySelectorAll(".log li")];
    this.slider = root.querySelector("input");
    this.undo = []; // For each step taken, what it overwrote.
    this.highlighted = [];
    this.timer = null;
    this.actions = {
      first: () => this.jump(1),
      back: (skipRules) => this.jump(this.neighbour(-1, skipRules)),
      play: () => (this.timer === null ? this.play() : this.pause()),
      forward: (skipRules) => this.jump(this.neighbour(1, skipRules)),
      last: () => this.jump(this.steps.length),
    };
    for (const button of root.querySelectorAll("[data-do]")) {
      button.addEventListener("click", (event) => this.actions[button.dataset.do](event.shiftKey));
    }
    this.slider.addEventListener("input", () => this.jump(+this.slider.value));
    this.log.forEach((line, at) => line.addEventListener("click", () => this.jump(at + 1)));
    this.jump(1);
  }

  get position() {
    return this.undo.length;
  }

  /** Return the next step in a direction. With `skipRules`, steps of propagation are skipped. */
  neighbour(direction, skipRules) {
    let to = this.position + direction;
    while (skipRules && this.log[to - 1]?.classList.contains("minor")) to += direction;
    return to;
  }

  /** Set states and texts, and return the old ones in the same form. */
  apply([states, texts]) {
    const before = [{}, {}];
    for (const [key, state] of Object.entries(states)) {
      const part = this.parts.get(+key);
      before[0][key] = part.getAttribute("data-s");
      if (state === null) part.removeAttribute("data-s");
      else part.setAttribute("data-s", state);
    }
    for (const [key, text] of Object.entries(texts)) {
      const part = this.parts.get(+key);
      const holder = part.querySelector("text") ?? part;
      before[1][key] = holder.textContent;
      holder.textContent = text;
    }
    return before;
  }

  show(wanted) {
    const to = Math.max(1, Math.min(wanted, this.steps.length));
    while (this.position < to) this.undo.push(this.apply(this.steps[this.position]));
    while (this.position > to) this.apply(this.undo.pop());
    for (const part of this.highlighted) part.removeAttribute("data-lit");
    this.highlighted = [...this.steps[to - 1][2].map((key) => this.parts.get(key)), this.log[to - 1]];
    for (const stack of this.root.querySelectorAll(".stack")) stack.scrollTop = 0;
    const followed = new Set([null]);
    for (const part of this.highlighted) {
      part.setAttribute("data-lit", "");
      const box = part.closest(".follow, .stack");
      if (!followed.has(box)) reveal(part, box);
      followed.add(box);
    }
    this.slider.value = to;
    this.root.querySelector("output").textContent = `${to} / ${this.steps.length}`;
    this.root.querySelector(".caption").textContent = this.log[to - 1].textContent;
  }

  jump(to) {
    this.pause();
    this.show(to);
  }

  play() {
    const tick = () => {
      this.show(this.position % this.steps.length + 1);
      if (this.position === this.steps.length) this.pause();
      else this.timer = setTimeout(tick, +this.root.querySelector("select").value);
    };
    this.root.querySelector("[data-do=play]").setAttribute("aria-pressed", "true");
    tick();
  }

  pause() {
    clearTimeout(this.timer);
    this.timer = null;
    this.root.querySelector("[data-do=play]").setAttribute("aria-pressed", "false");
  }

  /** How much of the window's height this stepper fills. */
  get visibleHeight() {
    const { top, bottom } = this.root.getBoundingClientRect();
    return Math.min(bottom, innerHeight) - Math.max(top, 0);
  }
}

document.documentElement.classList.add("scripted");
const steppers = [...document.querySelectorAll(".stepper")].map((root) => new Stepper(root));

// The arrow keys control the most visible stepper, so that a lecturer need not click first. The
// other keys scroll the page unless a stepper has the focus.
document.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey || event.target.closest("select, .pareto")) return;
  const visible = steppers.filter((s) => s.visibleHeight > 0).sort((a, b) => b.visibleHeight - a.visibleHeight);
  const focused = visible.find((stepper) => stepper.root.contains(event.target));
  const keys = { ArrowLeft: "back", ArrowRight: "forward" };
  if (focused) Object.assign(keys, { Home: "first", End: "last" });
  if (focused && !event.target.matches("button, summary")) keys[" "] = "play";
  const stepper = focused ?? visible[0];
  if (stepper && keys[event.key]) {
    event.preventDefault();
    stepper.actions[keys[event.key]](event.shiftKey);
  }
});

document.querySelector(".theme").addEventListener("click", () => {
  const { dataset } = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  dataset.theme = (dataset.theme ?? system) === "dark" ? "light" : "dark";
});
