// Saves workspaces in the browser. A workspace gets an entry in localStorage at its first edit, so
// that opening something else loses nothing. sessionStorage has the workspace of this tab.

import { Workspace, isScsp } from "./workspace.js";

const HOME = `scspl ${new URL(".", location).pathname}`; // Several sites may share a host.
const SAVED = `${HOME} own `; // The prefix of the keys of saved work. Stored keys must not change.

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

  get key() {
    return this.#key;
  }

  /** The user's own work, the latest first. Each entry is `{ key, time, workspace, unkept }`. */
  list() {
    const keys = attempt(() => Object.keys(localStorage), []).filter((key) => key.startsWith(SAVED));
    const entries = keys.flatMap((key) => attempt(() => read(localStorage, key), []));
    return entries.sort((a, b) => b.time - a.time);
  }

  /** The entry that this tab had open, or else the latest, if there is any. */
  resume() {
    const saved = this.list();
    const last = attempt(() => read(sessionStorage, HOME), null);
    if (!last) return saved[0];
    const same = saved.find(({ key, time }) => key === last.own && time === last.time);
    return { ...last, key: same?.key ?? null }; // This tab's copy may have files that did not fit in localStorage.
  }

  opened(workspace, key) {
    this.#key = key;
    attempt(() => sessionStorage.removeItem(HOME));
    this.#note(workspace, key && attempt(() => read(localStorage, key).time));
  }

  /** Save the workspace, and return the names of the files that did not fit. */
  changed(workspace) {
    const time = Date.now();
    this.#key ??= `${SAVED}${time} ${Math.random()}`;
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

/**
 * Write an entry, and give the names of the files that did not fit. If there is no room for all,
 * files are added one by one: the `.scsp` models first, and small files before large ones. A file
 * that does not fit keeps its last stored version, if that fits.
 */
function put(storage, key, workspace, about) {
  const plain = workspace.toJSON();
  const write = (contents) => attempt(() => {
    const files = plain.files.flatMap(([name]) => (contents.has(name) ? [[name, contents.get(name)]] : []));
    const unkept = plain.files.filter(([name, content]) => contents.get(name) !== content).map(([name]) => name);
    storage().setItem(key, JSON.stringify({ ...about, unkept, workspace: { ...plain, files } }));
    return true;
  }, false);
  if (write(workspace.files)) return [];
  const stored = attempt(() => read(storage(), key).workspace.files, new Map());
  const ordered = plain.files.toSorted(([a, one], [b, other]) => isScsp(b) - isScsp(a) || one.length - other.length);
  let kept = new Map([...stored].filter(([name]) => isScsp(name)));
  for (const [name, content] of ordered) {
    const versions = [content, ...stored.has(name) ? [stored.get(name)] : []];
    kept = versions.map((version) => new Map(kept).set(name, version)).find(write) ?? kept;
  }
  return plain.files.filter(([name, content]) => kept.get(name) !== content).map(([name]) => name);
}
