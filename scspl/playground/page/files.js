// The open workspace: a tab for each file, the editor, and the command.

import { fromBytes, fromText, toBytes, toText } from "./bytes.js";
import { button, download, find, notify, steerTabs } from "./dom.js";
import { Editor } from "./editor.js";
import { isFileName } from "./workspace.js";

const LARGEST = 50_000_000; // Bytes in a file.
const EDITABLE = 2_000_000;

const isModel = (name) => /\.scsp$/i.test(name);

export class Files {
  workspace = null;
  name = null; // Of the file in sight.
  #states = new Map(); // The editor's, for the other files.

  /** `onChange` hears of what the user changes, and `onShow` of another file coming into sight. */
  constructor(site, { onChange, onShow, assist }) {
    Object.assign(this, { site, onChange, onShow });
    this.editor = new Editor(site.words, { assist, onChange: (text) => this.#edit(text) });
    steerTabs(find("#files"));
    find("#command").oninput = ({ target }) => {
      this.workspace.command = target.value;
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
    return isModel(this.name) && !find("#editor").hidden;
  }

  open(workspace) {
    this.workspace = workspace;
    this.name = null;
    this.#states.clear();
    this.#show(workspace.files.keys().next().value);
  }

  /** Add or replace files, as the user or a command asks. */
  put(files) {
    for (const [name, content] of files) {
      this.workspace.files.set(name, content);
      this.#states.delete(name);
    }
    const name = this.name ?? files[0]?.[0];
    if (files.some(([other]) => other === name)) this.name = null; // Its state is out of date.
    this.#show(name);
  }

  /** As `put`, but it asks before it replaces a file, and runs a new model from then on. */
  add(files) {
    const old = this.workspace.files;
    const wanted = files.filter(([name, content]) => (
      !old.has(name) || old.get(name) === content || confirm(`Replace ${name}?`)));
    if (!wanted.length) return;
    this.put(wanted);
    const model = wanted.find(([name]) => this.#canRun(name));
    if (model) this.#choose(model[0]);
    this.onChange();
  }

  #canRun(name) {
    const inner = name.toLowerCase().replace(/\.(gz|xz|bz2)$/, "");
    return this.site.modelEndings.some((ending) => inner.endsWith(ending)) && !this.workspace.isPart(name);
  }

  #choose(name) {
    if (name !== this.name && this.#canRun(name)) this.workspace.aimAt(name);
    this.#show(name);
  }

  #show(name = null) {
    if (this.name !== null && !find("#editor").hidden) this.#states.set(this.name, this.editor.state);
    this.name = name;
    const content = this.workspace.files.get(name);
    const text = content?.length <= EDITABLE ? toText(content) : null;
    find("#editor").hidden = text === null;
    find("#sealed").hidden = text !== null;
    find("#sealed").textContent = name === null ? "This command needs no files, or writes them itself."
      : `${name} cannot be edited here, but scspl can read it.`;
    find("#save").disabled = find("#remove").disabled = name === null;
    this.editor.show(this.#states.get(name) ?? this.editor.stateFor(name ?? "", text ?? "", isModel(name)));
    find("#command").value = this.workspace.command;
    this.#drawTabs();
    this.onShow();
  }

  #drawTabs() {
    const hadFocus = find("#files").contains(document.activeElement);
    find("#files").replaceChildren(...[...this.workspace.files.keys()].map((name) => (
      button(name, () => this.#choose(name), { role: "tab", ariaSelected: String(name === this.name) }))));
    if (hadFocus) find("#files [aria-selected=true]")?.focus();
  }

  #edit(text) {
    this.workspace.files.set(this.name, fromText(text));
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

  #create() {
    const name = prompt("Name of the new file", "data.csv")?.trim().normalize("NFC");
    if (!name) return;
    if (!isFileName(name)) return notify(`${name} cannot be a file's name. Write one like data.csv.`);
    if (!this.workspace.files.has(name)) this.add([[name, ""]]);
    this.#choose(name);
    this.editor.view.focus();
  }

  #remove() {
    const { name, workspace } = this;
    if (!confirm(`Remove ${name}?`)) return;
    workspace.files.delete(name);
    this.#states.delete(name);
    this.name = null;
    this.#show(workspace.files.keys().next().value);
    this.onChange();
  }
}
