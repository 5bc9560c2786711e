
// Explores a Pareto front: filters, a table of the points, a point's solution, and two points side
// by side. `front.py` writes the data. Texts are never parsed as markup.
const FRONT_ROWS = 12;

function make(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function makeTable(header, rows) {
  const head = make("thead", {}, make("tr", {}, ...header));
  return make("table", {}, head, make("tbody", {}, ...rows));
}

const makeHeading = (...content) => make("th", { scope: "col" }, ...content);
const makeRow = (texts) => make("tr", {}, ...texts.map((text) => make("td", {}, text)));

/** The number that a level's text stands for, such as `1/3`, `≈0.5` or `-inf`. */
function numberOf(text) {
  const [top, bottom = 1] = text.replace("≈", "").replace("inf", "Infinity").split("/");
  return top / bottom;
}

/** The square of the distance from a position to a point, or to a line through several. */
function squaredDistance([x, y], line) {
  return Math.min(...line.map(([ax, ay], at) => {
    const [bx, by] = line[at + 1] ?? line[at];
    const [dx, dy] = [bx - ax, by - ay];
    const along = Math.max(0, Math.min(1, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1)));
    return (ax + along * dx - x) ** 2 + (ay + along * dy - y) ** 2;
  }));
}

/** A point is an index into `numbers`. A column, such as a criterion, has a code for each point,
 * which is an index into the column's `texts`. */
class Front {
  constructor(root) {
    Object.assign(this, JSON.parse(root.querySelector("script").textContent));
    this.find = (selector) => root.querySelector(selector);
    this.all = this.numbers.map((_, point) => point);
    this.chosen = this.picked;
    this.kept = null; // The point to compare with.
    this.sortedBy = null;
    this.plots = [...root.querySelectorAll(".views svg")].map((svg, at) => this.addPlot(svg, this.views[at]));
    this.tests = this.criteria.map((criterion) => this.addFilter(criterion));
    this.find(".points").addEventListener("keydown", (event) => this.onKey(event));
    this.find(".number").addEventListener("change", ({ target }) => {
      const point = this.numbers.indexOf(target.valueAsNumber);
      this.choose(point < 0 ? this.chosen : point);
    });
    const actions = {
      earlier: () => this.showRows(this.firstRow - FRONT_ROWS),
      later: () => this.showRows(this.firstRow + FRONT_ROWS),
      keep: () => {
        this.kept = this.kept === null ? this.chosen : null;
        this.choose(this.chosen);
      },
    };
    for (const button of root.querySelectorAll("[data-front]")) {
      button.addEventListener("click", actions[button.dataset.front]);
    }
    this.filter();
  }

  code({ codes }, point) {
    return typeof codes === "string" ? this.alphabet.indexOf(codes[point]) : codes[point];
  }

  text(column, point) {
    return column.texts[this.code(column, point)];
  }

  /** Make a plot interactive, and return a function that draws the points of one kind in it. */
  addPlot(svg, vertices) {
    const coordinate = (number, start, end, point) => {
      const criterion = this.criteria[number];
      return start + (end - start) * criterion.places[this.code(criterion, point)];
    };
    const lines = this.all.map((point) => vertices.map(
      (vertex) => [coordinate(...vertex.slice(0, 3), point), coordinate(...vertex.slice(3), point)]));
    // One path draws all the points of a kind. A line of length 0 is drawn as a dot.
    const steps = lines.map((line) => `M${line.map((xy) => xy.map((n) => n.toFixed(1))).join("L")}h0`);
    const paths = {};
    for (const kind of ["hidden", "shown", "kept", "chosen"]) {
      paths[kind] = svg.appendChild(document.createElementNS(svg.namespaceURI, "path"));
      paths[kind].classList.add("cloud", kind);
    }
    svg.tabIndex = 0;
    svg.addEventListener("keydown", (event) => this.onKey(event));
    svg.addEventListener("click", ({ clientX, clientY }) => {
      const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());
      const distances = this.shown.map((point) => squaredDistance([x, y], lines[point]));
      const least = distances.reduce((a, b) => Math.min(a, b), Infinity);
      this.choose(this.shown[distances.indexOf(least)] ?? this.chosen);
    });
    return (kind, points) => paths[kind].setAttribute("d", points.map((point) => steps[point]).join(""));
  }

  /** Add the controls that set the worst level to show. Return a predicate on a level's code. */
  addFilter(criterion) {
    const { name, texts, total, above, rising } = criterion;
    const numeric = rising !== undefined;
    const words = `${name} ${numeric ? (rising ? "at least" : "at most") : "no worse than"}`;
    const add = (...controls) => {
      const group = make("span", {}, words, ...controls);
      this.find(".filters").append(group);
      group.addEventListener("input", () => this.filter());
    };
    if (!total) {
      if (!above) return () => true;
      const list = make("select", { ariaLabel: words }, ...["any", ...texts].map((text) => make("option", {}, text)));
      add(list);
      return (code) => !list.selectedIndex || above[list.selectedIndex - 1][code];
    }
    const last = texts.length - 1;
    const slider = make("input", { type: "range", max: last, ariaLabel: words });
    const field = numeric ? make("input", { type: "number", step: "any", ariaLabel: words }) : make("output");
    const numbers = numeric ? texts.map(numberOf) : [];
    let worst = last;
    const slide = () => {
      worst = +slider.value;
      slider.ariaValueText = texts[worst];
      field.value = !numeric ? texts[worst] : Number.isFinite(numbers[worst]) ? numbers[worst] : "";
    };
    slider.value = last;
    slide();
    slider.addEventListener("input", slide);
    field.addEventListener("input", () => {
      const bound = field.valueAsNumber; // An empty field gives NaN, which excludes nothing.
      slider.value = worst = numbers.findLastIndex((number) => !(rising ? number < bound : number > bound));
    });
    add(slider, field);
    return (code) => code <= worst;
  }

  filter() {
    const passes = this.all.map(
      (point) => this.criteria.every((criterion, at) => this.tests[at](this.code(criterion, point))));
    this.shown = this.all.filter((point) => passes[point]);
    const by = this.sortedBy;
    if (by) this.shown.sort((a, b) => this.code(by, a) - this.code(by, b));
    for (const draw of this.plots) {
      draw("shown", this.shown);
      draw("hidden", this.all.filter((point) => !passes[point]));
    }
    this.choose(passes[this.chosen] ? this.chosen : this.shown[0] ?? this.chosen);
  }

  onKey(event) {
    const step = {
      ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1,
      PageUp: -FRONT_ROWS, PageDown: FRONT_ROWS, Home: -Infinity, End: Infinity,
    }[event.key];
    if (!step || !this.shown.length || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const row = Math.min(this.shown.indexOf(this.chosen) + step, this.shown.length - 1);
    this.choose(this.shown[Math.max(0, row)]);
  }

  choose(point) {
    this.chosen = point;
    for (const draw of this.plots) {
      draw("chosen", [point]);
      draw("kept", this.kept === null ? [] : [this.kept]);
    }
    this.find(".number").value = this.numbers[point];
    this.find("[data-front=keep]").textContent = this.kept === null ? "Keep to compare" : "Stop comparing";
    const row = Math.max(0, this.shown.indexOf(point));
    this.showRows(row - row % FRONT_ROWS);
    if (this.kept === null || this.kept === point) this.showPlan();
    else this.showComparison();
  }

  showRows(first) {
    if (first < 0 || (first && first >= this.shown.length)) return;
    this.firstRow = first;
    const rows = this.shown.slice(first, first + FRONT_ROWS).map((point) => {
      const row = makeRow([this.numbers[point], ...this.criteria.map((criterion) => this.text(criterion, point))]);
      row.setAttribute("aria-current", point === this.chosen);
      row.addEventListener("click", () => this.choose(point));
      return row;
    });
    // The header is made once, so that its buttons keep the focus.
    this.body ??= this.find(".points").appendChild(makeTable(this.sortingHeader(), [])).tBodies[0];
    this.body.replaceChildren(...rows);
    const count = `${this.shown.length.toLocaleString("en")} of ${this.all.length.toLocaleString("en")}`;
    this.find(".count").textContent = `${count} points pass the filters`;
  }

  sortingHeader() {
    const cells = [null, ...this.criteria].map((criterion) => {
      const cell = makeHeading(make("button", { type: "button", title: "Sort by this" }, criterion?.name ?? "point"));
      cell.addEventListener("click", () => {
        for (const other of cells) other.removeAttribute("aria-sort");
        cell.setAttribute("aria-sort", "other");
        this.sortedBy = criterion;
        this.filter();
        this.showRows(0);
      });
      return cell;
    });
    return cells;
  }

  showPlan() {
    const { chosen, kept } = this;
    const level = this.criteria.map((criterion) => `${criterion.name} = ${this.text(criterion, chosen)}`);
    const next = kept === null ? "" : ". Now choose another point.";
    this.find(".current").textContent = `Point ${this.numbers[chosen]}: ${level.join(", ")}${next}`;
    const plan = make("p", { className: "bindings" });
    for (const column of this.columns) {
      plan.append(make("span", { className: "binding" }, make("var", {}, column.name), make("b", {}, this.text(column, chosen))));
    }
    this.find(".plan").replaceChildren(plan);
  }

  showComparison() {
    const points = [this.kept, this.chosen];
    const [first, second] = points.map((point) => `point ${this.numbers[point]}`);
    const texts = (column) => [column.name, ...points.map((point) => this.text(column, point))];
    const table = makeTable(["", first, second, ""].map((words) => makeHeading(words)), []);
    for (const criterion of this.criteria) {
      const [a, b] = points.map((point) => this.code(criterion, point));
      const atLeast = (x, y) => (criterion.total ? x <= y : criterion.above?.[y][x]);
      const verdict = a === b ? "the same" : atLeast(b, a) ? "better" : atLeast(a, b) ? "worse" : "";
      table.tBodies[0].append(makeRow([...texts(criterion), verdict]));
    }
    const differing = this.columns.map(texts).filter(([, a, b]) => a !== b);
    for (const row of differing) table.tBodies[0].append(makeRow([...row, ""]));
    const count = `${differing.length} of ${this.columns.length} values differ`;
    this.find(".current").textContent = `From ${first} to ${second}: ${count}`;
    this.find(".plan").replaceChildren(table);
  }
}

for (const root of document.querySelectorAll(".pareto.live")) new Front(root);
