// Some files, and the command that runs them.

import { fromText } from "./bytes.js";

/** A relative path that stays inside the workspace. */
export const isFileName = (name) => typeof name === "string" && name.length <= 255
  && name.split("/").every((part) => /^[^\0-\x1f\\]+$/.test(part) && !/^\.\.?$/.test(part));

/** As a shell would take it. */
export function quoted(name) {
  const path = name.replace(/^-/, "./-");
  return /^[\p{L}\p{N}_./-]+$/u.test(path) ? path : `'${path.replaceAll("'", `'"'"'`)}'`;
}

const isFile = (file) => Array.isArray(file) && isFileName(file[0])
  && typeof file[1] === "string" && !/[^\0-\xff]/.test(file[1]);

export class Workspace {
  /** The plain form may come from a link, so none of it is taken on trust. */
  constructor({ files, command, before = [], tooBig = false }) {
    const commands = Array.isArray(before) && [command, ...before];
    if (!files.every(isFile) || !commands.every((text) => typeof text === "string")) {
      throw new TypeError("not a workspace");
    }
    this.files = new Map(files);
    this.command = command;
    this.before = before; // Commands to run first, once, for the files that they write.
    this.tooBig = tooBig === true;
  }

  toJSON() {
    return { ...this, files: [...this.files] };
  }

  get title() {
    return this.files.keys().next().value ?? this.command;
  }

  /** Whether another file names this one, as its data or as a part to include. */
  isPart(name) {
    const ending = fromText(`${name.split("/").pop()}"`);
    const mentions = (content) => content.includes(`"${ending}`) || content.includes(`/${ending}`);
    return [...this.files].some(([other, content]) => other !== name && mentions(content));
  }

  /** Have the command run this model in place of another, with the same flags. */
  aimAt(name) {
    const words = `${this.command.trim()} `;
    const old = [...this.files.keys()].map(quoted).find((word) => words.startsWith(`${word} `));
    this.command = quoted(name) + (old ? this.command.trim().slice(old.length) : "");
  }
}
