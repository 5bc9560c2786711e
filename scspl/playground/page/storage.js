// Keeps workspaces in the browser. One becomes the user's own at its first change, and then has
// an entry to itself, so that opening something else loses nothing.

import { Workspace } from "./workspace.js";

const HOME = `scspl ${new URL(".", location).pathname}`; // Several sites may share a host.
const OWN = `${HOME} own `;

/** Storage may be switched off, full or damaged. */
function attempt(action, otherwise) {
  try {
    return action();
  } catch {
    return otherwise;
  }
}

function read(storage, key) {
  const { workspace, ...rest } = JSON.parse(storage.getItem(key));
  return { key, ...rest, workspace: new Workspace(workspace) };
}

export class Store {
  #key = null; // The open workspace's entry, if it has one.

  constructor() {
    // When another tab writes to the same entry, this one's changes go to a new one.
    addEventListener("storage", ({ key }) => {
      if (key === this.#key) this.#key = null;
    });
  }

  get holdsOwn() {
    return this.#key !== null;
  }

  /** The user's own workspaces, the latest first. */
  list() {
    const keys = attempt(() => Object.keys(localStorage), []).filter((key) => key.startsWith(OWN));
    const entries = keys.flatMap((key) => attempt(() => read(localStorage, key), []));
    return entries.sort((a, b) => b.time - a.time);
  }

  /** What this tab had open, or else the latest work; `{ workspace, key }`, if there is any. */
  resume() {
    const own = this.list();
    const last = attempt(() => read(sessionStorage, HOME), null);
    if (!last) return own[0];
    const same = own.find(({ key, time }) => key === last.own && time === last.time);
    return same ?? { workspace: last.workspace, key: null };
  }

  opened(workspace, key) {
    this.#key = key;
    this.#note(workspace, key && attempt(() => read(localStorage, key).time));
  }

  /** Gives the names of the files that there was no room for. */
  changed(workspace) {
    const time = Date.now();
    this.#key ??= `${OWN}${time} ${Math.random()}`;
    this.#note(workspace, time);
    return put(() => localStorage, this.#key, workspace, { time });
  }

  remove(key) {
    localStorage.removeItem(key);
    if (key === this.#key) this.#key = null;
  }

  #note(workspace, time) {
    put(() => sessionStorage, HOME, workspace, { own: this.#key, time });
  }
}

/** Leaves out the largest files until the rest fit, but never the first, which is the model. */
function put(storage, key, workspace, about) {
  const plain = workspace.toJSON();
  const spare = plain.files.slice(1).sort((a, b) => b[1].length - a[1].length);
  for (let count = 0; count <= spare.length; count++) {
    const left = spare.slice(0, count);
    const files = plain.files.filter((file) => !left.includes(file));
    const entry = JSON.stringify({ ...about, workspace: { ...plain, files } });
    if (attempt(() => (storage().setItem(key, entry), true), false)) return left.map(([name]) => name);
  }
  return [...workspace.files.keys()];
}
