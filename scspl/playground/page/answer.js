// Shows a run's printed output, its HTML report and the status line.

import { toBytes, toText } from "./bytes.js";
import { button, download, element, find, notify, enableArrowKeys } from "./dom.js";

const [HEAD, TAIL] = [100_000, 20_000]; // Characters shown from each end of a long output.
const COLOUR = /\x1b\[([\d;]*)m/;
const LABELS = { ".html": "Report", ".xlsx": "Workbook", ".csv": "Table" };
const SLOW_RUN = 10; // Seconds of a run, after which the installed command is suggested.

export class Answer {
  #printed = "";
  #unshown = 0; // Characters at the end of `#printed` that are not shown.
  #draw = null; // Starts the job that gives the report.
  #drawing = null;
  #status = "Ready.";
  #progress = "";
  #clock = null;

  constructor() {
    enableArrowKeys(find("#answer [role=tablist]"));
    find("#show-text").onclick = () => this.#choose(false);
    find("#show-report").onclick = () => this.#choose(true);
    find("#enlarge").onclick = () => this.enlarge(!document.body.matches(".enlarged"));
    this.clear();
  }

  enlarge(wanted) {
    find("#enlarge").ariaPressed = String(document.body.classList.toggle("enlarged", wanted));
  }

  // Handlers for the worker's messages.

  loading(share) {
    const bar = find("#state progress");
    bar.hidden = false;
    if (share < 1) bar.value = share;
    else bar.removeAttribute("value");
    this.#say(share < 1 ? "Downloading Python…" : "Starting Python…");
  }

  ready() {
    find("#state progress").hidden = true;
    this.#say(this.#status);
  }

  failed(reason) {
    find("#state progress").hidden = true;
    this.#say(`Python did not start: ${reason}. Press Run to try again.`);
  }

  print(text) {
    this.#progress = "";
    const room = this.#unshown ? 0 : Math.max(0, HEAD - this.#printed.length);
    // Cut between lines, so that no colour's code is split.
    const cut = text.length <= room ? text.length : text.slice(0, room).lastIndexOf("\n") + 1;
    this.#printed += text;
    this.#unshown += text.length - cut;
    if (cut) append(text.slice(0, cut));
  }

  progress(text) {
    this.#progress = text;
  }

  // The stages of a run.

  clear() {
    this.end("Ready.");
    this.#printed = this.#progress = "";
    this.#unshown = 0;
    find("#text").replaceChildren();
    this.#offer(null, []);
  }

  begin() {
    this.clear();
    const started = performance.now();
    this.#clock = setInterval(() => {
      const seconds = Math.floor((performance.now() - started) / 1000);
      const advice = seconds < SLOW_RUN ? "" : "The installed scspl command is much faster.";
      find("#gauge").textContent = [this.#progress, `${seconds} s`, advice].filter(Boolean).join("   ");
    }, 250);
    this.setStatus("Running…");
  }

  end(status) {
    clearInterval(this.#clock);
    this.#clock = null;
    find("#gauge").textContent = "";
    this.setStatus(status);
  }

  setStatus(status) {
    this.#status = status;
    if (find("#state progress").hidden) this.#say(status);
  }

  /** `exporter(ending)` starts a job that gives the answer in one of the `formats`. */
  finish({ name = "scspl", formats = [] }, exporter) {
    this.#showEnd();
    const text = this.#printed.split(COLOUR).filter((_, at) => at % 2 === 0).join("");
    const saveAs = (ending) => async () => {
      const { content, note } = await exporter(ending).reply;
      notify(note);
      if (content !== null) download(`${name}-answer${ending}`, toBytes(content));
    };
    this.#offer(formats.includes(".html") ? () => exporter(".html") : null, [
      ...text ? [button("Text (.txt)", () => download(`${name}-answer.txt`, text))] : [],
      ...formats.map((ending) => button(`${LABELS[ending] ?? "Data"} (${ending})`, saveAs(ending))),
    ]);
    // Without a report, the text tells what went wrong.
    if (!this.#draw) this.#choose(false);
  }

  #showEnd() {
    let end = this.#printed.slice(this.#printed.length - Math.min(this.#unshown, TAIL));
    if (this.#unshown > TAIL) {
      find("#text").append(element("i", {}, "\n… Some lines are not shown. Download the text to see all lines.\n\n"));
      end = end.slice(end.indexOf("\n") + 1);
    }
    if (end) append(end);
  }

  #say(text) {
    if (find("#status").textContent !== text) find("#status").textContent = text;
  }

  #offer(draw, downloads) {
    this.#draw = draw;
    const nothing = element("p", {}, "Run a model first.");
    find("#downloads").replaceChildren(...(downloads.length ? downloads : [nothing]));
    inPlaceOfReport("The report appears here after you run a model.");
    this.#choose(!find("#report").hidden);
  }

  async #choose(visual) {
    find("#show-text").ariaSelected = String(!visual);
    find("#show-report").ariaSelected = String(visual);
    find("#text").hidden = visual;
    find("#report").hidden = !visual;
    this.#drawing?.drop();
    this.#drawing = null;
    if (!visual || !this.#draw || find("#report iframe")) return;
    inPlaceOfReport("Drawing the report…");
    const drawing = this.#drawing = this.#draw();
    const { content, note } = await drawing.reply;
    if (drawing !== this.#drawing) return;
    if (content === null) return inPlaceOfReport(note);
    const frame = element("iframe", { title: "Report", sandbox: "allow-scripts", src: "report.html" });
    frame.addEventListener("load", () => frame.contentWindow.postMessage(toText(content), "*"), { once: true });
    find("#report").replaceChildren(frame);
  }
}

function inPlaceOfReport(text) {
  find("#report").replaceChildren(element("p", { className: "blank" }, text));
}

/** Append terminal text. After the split, pieces of text alternate with ANSI colour codes. */
function append(text) {
  const pieces = text.split(COLOUR);
  for (let at = 0; at < pieces.length; at += 2) {
    const code = at && pieces[at - 1] !== "0" ? pieces[at - 1].split(";").pop() : null;
    find("#text").append(code ? element("span", { className: `colour-${code}` }, pieces[at]) : pieces[at]);
  }
}
