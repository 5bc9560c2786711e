// A workspace: some files, and the command that runs them.

import { fromText } from "./bytes.js";
import { modelsOf, normalized, withModel } from "./command.js";

const LONGEST_NAME = 255;
// Comments and other strings are matched too, so that an `include` inside them is skipped.
const INCLUDE = /#.*|\binclude\s*"([^"\n]*)"|"(?:[^"\\\n]|\\.)*"/g;

/** A relative path that stays inside the workspace. */
export const isFileName = (name) => typeof name === "string" && name.length <= LONGEST_NAME
  && name.split("/").every((part) => /^[^\0-\x1f\\]+$/.test(part) && !/^\.\.?$/.test(part));

export const isScsp = (name) => /\.scsp$/i.test(name);

const isFile = (file) => Array.isArray(file) && isFileName(file[0])
  && typeof file[1] === "string" && !/[^\0-\xff]/.test(file[1]);

export class Workspace {
  /** The fields may come from a shared link, so they are validated. */
  constructor({ files, command, before = [], tooBig = false, encodings = [], outputs = [], origin = null }) {
    const commands = Array.isArray(before) && [command, ...before];
    if (!files.every(isFile) || !encodings.every(isFile) || !commands.every((text) => typeof text === "string")) {
      throw new TypeError("not a workspace");
    }
    this.files = new Map(files);
    this.command = command;
    this.before = before; // Commands to run first, once, for the files that they write.
    this.tooBig = tooBig === true;
    this.encodings = new Map(encodings); // Of the edited files whose encoding was detected and is not UTF-8.
    this.outputs = new Set(outputs); // The files that a run wrote and nobody has changed since.
    this.origin = origin; // The lesson or the site's model that this began as: see starters.js.
  }

  toJSON() {
    return { ...this, files: [...this.files], encodings: [...this.encodings], outputs: [...this.outputs] };
  }

  get title() {
    return this.files.keys().next().value ?? this.command;
  }

  /** What a job for Python needs in order to read the files. */
  get contents() {
    return { files: [...this.files], encodings: [...this.encodings] };
  }

  /** Give a file the user's content, or remove the file if the content is null. */
  set(name, content, encoding = null) {
    if (content === null) this.files.delete(name);
    else this.files.set(name, content);
    if (encoding) this.encodings.set(name, encoding);
    else this.encodings.delete(name);
    this.outputs.delete(name);
  }

  /** Copy a file to an unused name of the form that the installed command uses, and give that name. */
  backUp(name) {
    const [, stem, endings] = name.match(/^(.*?)((?:\.\w{1,8})?(?:\.(?:gz|xz|bz2))?)$/s);
    for (let count = 1; ; count++) {
      const ending = `.backup-${count}${endings}`;
      const backup = stem.slice(0, LONGEST_NAME - ending.length) + ending;
      if (this.files.has(backup)) continue;
      this.set(backup, this.files.get(name), this.encodings.get(name));
      return backup;
    }
  }

  /** The text of each `.scsp` file, exact only in its ASCII characters. UTF-16 is handled too. */
  get sources() {
    return [...this.files].filter(([name]) => isScsp(name)).map(([name, content]) => [name, content.replaceAll("\0", "")]);
  }

  /** The models in the workspace that the command names. `isModel` tells a model by its name. */
  modelsRun(isModel) {
    return modelsOf(this.command, isModel).filter((name) => this.files.has(name));
  }

  /** Whether the command reads this model, directly or through `include`. */
  runs(name, isModel) {
    const readers = this.#withIncluders(name);
    return this.modelsRun(isModel).some((model) => readers.has(model));
  }

  /** Have the command run this model, or the outermost model that includes it. */
  select(name, isModel) {
    if (this.runs(name, isModel)) return;
    this.command = withModel(this.command, [...this.#withIncluders(name)].at(-1), isModel);
  }

  /** The file, then the models that include it, then the models that include those, and so on. */
  #withIncluders(name) {
    const included = this.sources.map(([model, source]) => {
      const folder = fromText(model).replace(/[^/]*$/, "");
      const paths = [...source.matchAll(INCLUDE)].flatMap(([, path]) => (path ? normalized(folder + path) : []));
      return [model, paths];
    });
    const found = new Set([name]);
    for (const part of found) {
      const includers = included.filter(([, paths]) => paths.includes(fromText(part)));
      for (const [model] of includers.reverse()) found.add(model); // The first tab is preferred.
    }
    return found;
  }
}
