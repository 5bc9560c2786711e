// Connects the parts of the page, and opens what the URL's fragment names.

import { Answer } from "./answer.js";
import { fromText } from "./bytes.js";
import { closeMenus, fetchJson, find, notify } from "./dom.js";
import { Files } from "./files.js";
import { showOpenDialog } from "./open_dialog.js";
import { Python } from "./python.js";
import { Reader } from "./reader.js";
import { applyRun, undo } from "./replacing.js";
import { share, unpack } from "./sharing.js";
import { changedFiles, continueWork, findWork, starterFrom } from "./starters.js";
import { Store } from "./storage.js";
import { Workspace } from "./workspace.js";

const PAUSE = 300; // Milliseconds without a keystroke before a model is checked.
const FIRST = "dinner.scsp"; // The example that a newcomer sees.
const BLANK = "semiring weighted;\n\nvar x, y in 1..3;\n\nprefer x < y else 1;\n\nsolve;\n";
const ENDINGS = { 0: "Done.", 3: "Done, but an expectation or a check failed.", 130: "Stopped." };

class Playground {
  #running = null;
  #checking = null;
  #exports = new Set();
  #timer = null;
  #unkept = "";

  constructor(site) {
    this.site = site;
    this.store = new Store();
    this.answer = new Answer();
    this.python = new Python(site.python, this.answer);
    this.files = new Files(site, this.python, {
      onChange: () => this.#changed(),
      onSelect: () => this.#remember(),
      onShow: () => this.#checkSoon(),
      assist: (job, text, at) => (this.#running ? null : this.python.ask({ job, text, at }).result.catch(() => null)),
    });
    this.reader = new Reader(site.pages, (plain, page, run) => {
      this.#openStarter(starterFrom(plain, `page=${page}`));
      if (run) this.run();
      else this.files.editor.view.focus();
    });
    this.#bind();
  }

  #bind() {
    closeMenus();
    find("#dismiss").onclick = () => notify("");
    find("#open").onclick = () => showOpenDialog(this.site, this.store, (entry) => this.open(entry));
    find("#new").onclick = () => this.open({ workspace: blank() });
    find("#share").onclick = () => share(this.files.workspace);
    find("#stop").onclick = () => this.stop();
    find("#launch").onsubmit = (event) => {
      event.preventDefault();
      this.run();
    };
    addEventListener("keydown", (event) => {
      const action = { Enter: () => this.run(), ".": () => this.stop() }[event.key];
      if (!action || !(event.ctrlKey || event.metaKey) || event.target.matches("a")) return;
      event.preventDefault();
      action();
    });
    addEventListener("hashchange", () => this.follow());
  }

  async start() {
    const last = this.store.resume();
    const model = this.site.models.find((item) => !item.isData);
    const first = model ?? this.site.examples.find((item) => item.name === FIRST);
    if (last) this.open(last);
    else if (first) await this.#fetch(model ? "model" : "example", first.name);
    else this.open({ workspace: blank() });
    await this.follow();
  }

  /** A manual page stays in the URL. A model is removed from it, so that a reload keeps later
   * edits. */
  async follow() {
    const asked = new URLSearchParams(location.hash.slice(1));
    const kind = ["share", "model", "example"].find((name) => asked.has(name));
    this.answer.enlarge(false);
    try {
      if (kind) {
        history.replaceState(null, "", this.reader.name ? `#page=${this.reader.name}` : location.pathname);
        await this.#fetch(kind, asked.get(kind));
      } else if (asked.has("page")) await this.reader.open(asked.get("page"), asked.get("at"));
      else this.reader.close();
    } catch (error) {
      notify(error.message);
    }
  }

  async #fetch(kind, name) {
    if (kind === "share") return this.open({ workspace: await unpack(name) });
    const item = this.site[`${kind}s`].find((other) => other.name === name);
    if (!item) throw new Error(`This site has no ${kind} called ${name}.`);
    const plain = await fetchJson(item.address);
    if (item.isData) this.files.add(plain.files);
    else this.#openStarter(starterFrom(plain, `${kind}=${name}`));
  }

  /** Open the user's work on a starter, or the starter itself if there is none. */
  #openStarter(starter) {
    const current = { workspace: this.files.workspace, key: this.store.key };
    const isWork = current.key !== null || (current.workspace && changedFiles(current.workspace).length > 0);
    // After "Start again" the unchanged starter is open, and the earlier work must not come back.
    const restarted = !isWork && current.workspace?.origin && current.workspace.title === starter.title
      && findWork(starter, [current]);
    const entry = !restarted && findWork(starter, [...isWork ? [current] : [], ...this.store.list()]);
    if (!entry) return this.open({ workspace: starter });
    continueWork(entry.workspace, starter);
    this.open(entry);
    if (entry.key === null) this.#changed(); // Now it is listed under Open.
    const changed = changedFiles(entry.workspace).filter((name) => starter.files.has(name));
    if (changed.length && !entry.unkept?.length) {
      const again = { label: "Start again", run: () => this.open({ workspace: starter }) };
      notify(`This is your version of ${changed.join(", ")}. If you start again, it stays listed under Open.`, again);
    }
  }

  /** `key` is the workspace's key in storage. `unkept` are the files that did not fit in
   * storage. */
  open({ workspace, key = null, unkept = [] }) {
    this.#forgetRun();
    this.answer.clear();
    this.answer.enlarge(false);
    this.#unkept = "";
    notify(unkept.length ? `This browser had no room to store the latest version of ${unkept.join(", ")}. Add the file again.` : "");
    find("#too-big").hidden = !workspace.tooBig;
    this.store.opened(workspace, key);
    this.files.open(workspace);
    find("#model").scrollIntoView({ block: "nearest" });
  }

  #changed() {
    const unkept = this.store.changed(this.files.workspace).join(", ");
    const advice = "Download it from the File menu, or delete old work under Open.";
    if (unkept !== this.#unkept) notify(unkept && `This browser has no room to store ${unkept}. ${advice}`);
    this.#unkept = unkept;
    this.#checkSoon();
  }

  /** Store a change that does not count as an edit by the user. */
  #remember() {
    if (this.store.key !== null) this.#changed();
    else this.store.opened(this.files.workspace, null);
  }

  #checkSoon() {
    this.#dropCheck();
    if (this.files.showsModel) this.#timer = setTimeout(() => this.#check(), PAUSE);
  }

  #dropCheck() {
    clearTimeout(this.#timer);
    if (this.#checking) this.python.drop(this.#checking);
    this.#checking = null;
  }

  async #check() {
    const { name, editor, workspace } = this.files;
    const job = this.python.ask({ job: "check", name, text: editor.text, ...workspace.contents });
    this.#checking = job;
    const mistakes = await job.result.catch(() => []);
    if (mistakes && job === this.#checking) editor.mark(mistakes);
  }

  async run() {
    const { workspace } = this.files;
    this.#forgetRun();
    this.#dropCheck();
    const commands = [...workspace.before, workspace.command];
    const job = this.python.ask({ job: "run", commands, ...workspace.contents }, (kind, text) => {
      if (job === this.#running) this.answer[kind](text); // `print` or `progress`
    });
    this.#setRunning(job);
    this.answer.begin();
    find("#answer").scrollIntoView({ block: "nearest" });
    const outcome = await job.result.catch((error) => ({ crash: error.message })) ?? { status: 130 };
    if (job !== this.#running) return;
    this.#setRunning(null);
    const { crash, status, succeeded = 0, written = [], removed = [] } = outcome;
    this.answer.end(crash ? `Python failed: ${crash}. Press Run to start Python again.` : ENDINGS[status] ?? "Failed.");
    this.answer.finish(outcome, (ending) => this.#export(ending));
    workspace.before = workspace.before.slice(succeeded);
    if (written.length || removed.length) this.#takeFiles([...written, ...removed.map((name) => [name, null])]);
    else this.#checkSoon();
  }

  #takeFiles(changes) {
    const { workspace } = this.files;
    const replaced = applyRun(workspace, changes);
    const restore = () => {
      undo(workspace, replaced);
      this.files.refresh();
      this.#remember();
    };
    const describe = ({ name, backup }) => `The run ${workspace.files.has(name) ? "replaced" : "removed"} ${name}.`
      + (backup ? ` The old file is kept as ${backup}.` : "");
    if (replaced.length) notify(replaced.map(describe).join(" "), { label: "Undo", run: restore });
    this.files.refresh();
    this.#remember();
  }

  #export(ending) {
    const job = this.python.ask({ job: "export", ending });
    const gone = { content: null, note: "The answer is no longer available. Run the model again." };
    this.#exports.add(job);
    const reply = job.result.then((found) => found ?? gone, () => gone);
    return { reply: reply.finally(() => this.#exports.delete(job)), drop: () => this.python.drop(job) };
  }

  stop() {
    if (!this.#running) return;
    this.answer.setStatus("Stopping… Press Stop again to stop at once, without the best solution found.");
    this.python.stop(this.#running);
  }

  #forgetRun() {
    for (const job of this.#exports) this.python.drop(job);
    if (this.#running) this.python.stop(this.#running);
    this.#setRunning(null);
  }

  #setRunning(job) {
    this.#running = job;
    if (!job && document.activeElement === find("#stop")) find("#run").focus();
    find("#stop").disabled = !job;
    find("#answer").ariaBusy = String(Boolean(job));
  }
}

const blank = () => new Workspace({ files: [["model.scsp", fromText(BLANK)]], command: "model.scsp" });

try {
  await new Playground(await fetchJson("site.json", { cache: "no-cache" })).start();
} catch (error) {
  notify(error.message);
}
