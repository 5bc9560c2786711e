// The open workspace: a tab for each file, the editor, and the command.

import { fromBytes, toBytes } from "./bytes.js";
import { button, download, find, notify, enableArrowKeys } from "./dom.js";
import { Editor } from "./editor.js";
import { TextFile, encodingSources, readUtf8 } from "./text.js";
import { isFileName, isScsp } from "./workspace.js";

const LARGEST = 50_000_000; // Bytes in a file.
const EDITABLE = 2_000_000;
const BINARY = /\.(xlsx|gz|xz|bz2)$/i;

/** The visible model is always one that the command runs, or a file that such a model includes. */
export class Files {
  workspace = null;
  name = null; // The name of the visible file.
  #tab = null; // What the editor holds: `{ file, content, sources, state }`.
  #tabs = new Map(); // The same for each file that has been shown.
  #decoding = null; // The job that is decoding the visible file.
  #isModel = (name) => {
    const inner = name.toLowerCase().replace(/\.(gz|xz|bz2)$/, "");
    return this.site.modelEndings.some((ending) => inner.endsWith(ending));
  };

  /**
   * `onChange` is called when the user changes a file or the command, `onSelect` when a choice of
   * tab changes the command, and `onShow` when another file is shown.
   */
  constructor(site, python, { onChange, onSelect, onShow, assist }) {
    Object.assign(this, { site, python, onChange, onSelect, onShow });
    this.editor = new Editor(site.words, {
      assist, accepts: (text) => this.#accepts(text), onChange: (text) => this.#edit(text),
    });
    enableArrowKeys(find("#files"));
    find("#command").oninput = ({ target }) => {
      this.workspace.command = target.value;
      if (this.#fileToShow() !== this.name) this.refresh();
      onChange();
    };
    find("#create").onclick = () => this.#create();
    find("#save").onclick = () => download(this.name, toBytes(this.workspace.files.get(this.name)));
    find("#remove").onclick = () => this.#remove();
    find("#add").onclick = () => find("#chooser").click();
    find("#chooser").onchange = async ({ target }) => {
      await this.#take([...target.files]);
      target.value = "";
    };
    addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
    addEventListener("drop", (event) => {
      if (!event.dataTransfer.files.length) return;
      event.preventDefault();
      this.#take([...event.dataTransfer.files]);
    });
  }

  /** Whether the editor holds a model, which can be checked. */
  get showsModel() {
    return this.#tab !== null && isScsp(this.name);
  }

  open(workspace) {
    this.#leaveTab();
    if (workspace !== this.workspace) this.#tabs.clear();
    this.workspace = workspace;
    this.name = null;
    this.refresh();
  }

  /** Show the workspace again, after its files or its command have changed. */
  refresh() {
    this.#show(this.#fileToShow());
  }

  /** Add the user's files, and ask before replacing any. The command then runs the first new
   * model. */
  add(files) {
    const old = this.workspace.files;
    const wanted = files.filter(([name, content]) => (
      !old.has(name) || old.get(name) === content || confirm(`Replace ${name}?`)));
    if (!wanted.length) return;
    for (const [name, content] of wanted) this.workspace.set(name, content);
    const model = wanted.find(([name]) => this.#isModel(name));
    if (model) this.#choose(model[0]);
    else this.refresh();
    this.onChange();
  }

  /** Keep the visible file, unless it is gone or is a model that the command does not run. */
  #fileToShow() {
    const { name, workspace } = this;
    const current = workspace.files.has(name) ? name : null;
    if (current && (!this.#isModel(current) || workspace.runs(current, this.#isModel))) return current;
    return workspace.modelsRun(this.#isModel)[0] ?? current ?? workspace.files.keys().next().value ?? null;
  }

  /** Resolves when the file is shown, which may take a job for Python. */
  async #choose(name) {
    const { command } = this.workspace;
    if (name !== null && this.#isModel(name)) this.workspace.select(name, this.#isModel);
    if (this.workspace.command !== command) this.onSelect();
    await this.#show(name);
  }

  #leaveTab() {
    if (this.#tab) this.#tab.state = this.editor.state;
    if (this.#decoding) this.python.drop(this.#decoding);
    this.#tab = this.#decoding = null;
  }

  #show(name) {
    const { workspace } = this;
    this.#leaveTab();
    this.name = name;
    find("#save").disabled = find("#remove").disabled = name === null;
    if (find("#command").value !== workspace.command) find("#command").value = workspace.command;
    this.#drawTabs();
    if (name === null) return this.#showMessage("This command needs no files, or writes them itself.");
    const [content, known] = [workspace.files.get(name), this.#tabs.get(name)];
    if (known?.content === content && known.sources === encodingSources(workspace, name)) return this.#showText(known.file);
    if (content.length > EDITABLE) return this.#showText(null);
    const file = readUtf8(workspace, name);
    return file || BINARY.test(name) ? this.#showText(file) : this.#decode();
  }

  async #decode() {
    const { name, workspace } = this;
    this.#showMessage(`${name} will be shown when Python has started and detected its encoding.`);
    const job = this.#decoding = this.python.ask({ job: "decode", name, ...workspace.contents });
    const decoded = await job.result.catch(() => null);
    if (job !== this.#decoding) return;
    this.#decoding = null;
    if (decoded) this.#showText(decoded.text === null ? null : new TextFile(decoded));
    else this.#showMessage(`Python failed while detecting the encoding of ${name}. Click the tab to try again.`);
  }

  /** `file` is null if it is not text, or is too large for the editor. */
  #showText(file) {
    const { name, workspace, editor } = this;
    if (!file) return this.#showMessage(`${name} cannot be edited here, but scspl can read it.`);
    const { text } = file;
    const known = this.#tabs.get(name)?.state; // It has the cursor and the history.
    const state = known?.doc.toString() === text ? known : editor.stateFor(name, text, isScsp(name));
    this.#tab = { file, state, content: workspace.files.get(name), sources: encodingSources(workspace, name) };
    this.#tabs.set(name, this.#tab);
    this.#display(state, "");
  }

  #showMessage(message) {
    this.#display(this.editor.stateFor("", "", false), message);
  }

  #display(state, message) {
    find("#editor").hidden = Boolean(message);
    Object.assign(find("#sealed"), { hidden: !message, textContent: message });
    this.editor.show(state);
    this.onShow();
  }

  #drawTabs() {
    const hadFocus = find("#files").contains(document.activeElement);
    find("#files").replaceChildren(...[...this.workspace.files.keys()].map((name) => (
      button(name, () => this.#choose(name), { role: "tab", ariaSelected: String(name === this.name) }))));
    if (hadFocus) find("#files [aria-selected=true]")?.focus();
  }

  /** A file must stay in the encoding that a model gives for it. */
  #accepts(text) {
    const file = this.#tab?.file;
    const missing = file?.isDeclared && file.missingFrom(text);
    if (missing) {
      notify(`Nothing was inserted: a model reads ${this.name} as ${file.encoding}, which has no “${missing}”. `
        + "To use that character, save the file as UTF-8 and remove `encoding` from the model.");
    }
    return !missing;
  }

  #edit(text) {
    const { name, workspace } = this;
    const { file } = this.#tab;
    const missing = file.missingFrom(text);
    if (missing) {
      const backup = workspace.backUp(name);
      notify(`${name} is now UTF-8, because ${file.encoding} has no “${missing}”. The old file is kept as ${backup}.`);
      file.convertToUtf8();
      this.#drawTabs();
    }
    this.#tab.content = file.edit(text);
    workspace.set(name, this.#tab.content, file.detectedEncoding);
    this.onChange();
  }

  async #take(chosen) {
    const [files, refusals] = [[], []];
    for (const file of chosen) {
      const name = file.name.normalize("NFC"); // As scspl reads the names in a model.
      const bytes = file.size <= LARGEST && await file.arrayBuffer().catch(() => null);
      if (bytes && isFileName(name)) files.push([name, fromBytes(new Uint8Array(bytes))]);
      else if (file.size > LARGEST) refusals.push(`${name} is too big for a browser: use the installed command.`);
      else refusals.push(`${name} cannot be read. If it is a folder, add the files in it.`);
    }
    notify(refusals.join(" "));
    this.add(files);
  }

  async #create() {
    const name = prompt("Name of the new file", "data.csv")?.trim().normalize("NFC");
    if (!name) return;
    if (!isFileName(name)) return notify(`${name} is not a valid file name. Use a name such as data.csv.`);
    if (!this.workspace.files.has(name)) this.add([[name, ""]]);
    await this.#choose(name);
    this.editor.view.focus();
  }

  #remove() {
    const { name, workspace } = this;
    if (!confirm(`Remove ${name}?`)) return;
    workspace.set(name, null);
    this.#choose(this.#fileToShow());
    this.onChange();
  }
}
