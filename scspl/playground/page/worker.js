// Runs Python in a web worker. The first message starts it. The others are jobs for
// `cli/browser.py`.
"use strict";

const POLL = 100; // Milliseconds between two checks for a request to stop.

let pyodide, bridge;

/** Count what Pyodide fetches, and report a failure, which it would only log. */
function watchFetches(size) {
  const fetch = self.fetch;
  let loaded = 0;
  self.fetch = async (resource, options) => {
    const address = String(resource.url ?? resource);
    const fail = () => postMessage({ kind: "failed", reason: `could not fetch ${address}` });
    const response = await fetch(resource, options).catch(() => null);
    if (!response?.ok) return new Promise(fail);
    const counter = new TransformStream({
      transform(chunk, output) {
        postMessage({ kind: "loading", share: (loaded += chunk.length) / size });
        output.enqueue(chunk);
      },
    });
    response.body.pipeTo(counter.writable).catch(fail);
    // WebAssembly is refused under any other type, and not every host knows this one.
    const headers = address.endsWith(".wasm") ? { "Content-Type": "application/wasm" } : response.headers;
    return new Response(counter.readable, { headers });
  };
  return () => { self.fetch = fetch; };
}

/** Pyodide polls `[0]` for a signal. A busy worker gets no messages, and shared memory needs HTTP
 * headers that a plain web host does not send. So each job has a blob URL, which the page revokes
 * to stop it. */
const signals = {
  token: null,
  due: 0,
  get 0() {
    if (!this.token || performance.now() < this.due) return 0;
    this.due = performance.now() + POLL;
    if (exists(this.token)) return 0;
    this.token = null;
    postMessage({ kind: "heard" });
    return 2; // SIGINT
  },
  set 0(_) {},
};

function exists(address) {
  try {
    const request = new XMLHttpRequest();
    request.open("GET", address, false);
    request.send();
    return request.status === 200;
  } catch {
    return false;
  }
}

async function start({ pyodide: folder, archive, size }) {
  const unwatch = watchFetches(size);
  const indexURL = new URL(folder, location).href;
  try {
    importScripts(`${indexURL}pyodide.js`);
  } catch {
    throw new Error(`could not fetch ${indexURL}pyodide.js`);
  }
  const packages = fetch(archive).then((response) => response.arrayBuffer());
  pyodide = await loadPyodide({ indexURL, packages: ["numpy"], stdin: () => null, stdout() {} });
  const zipped = await packages;
  unwatch();
  postMessage({ kind: "loading", share: 1 });
  pyodide.unpackArchive(zipped, "zip", { extractDir: pyodide.pyimport("site").getsitepackages().get(0) });
  bridge = pyodide.pyimport("scspl.cli.browser").start((kind, text) => postMessage({ kind, text }));
  pyodide.setInterruptBuffer(signals);
}

async function work({ token, request }) {
  const { files = [], commands = [] } = request;
  if (files.some(([, content]) => content.startsWith("\xfd7zXZ")) || /\.xz\b/i.test(commands)) {
    // Pyodide keeps it out of the standard library. If it is missing, scspl says so.
    await pyodide.loadPackage("lzma").catch(() => {});
  }
  Object.assign(signals, { token, due: performance.now() + POLL });
  try {
    return JSON.parse(bridge.answer(JSON.stringify(request)));
  } catch (error) {
    if (error.type === "KeyboardInterrupt") return null;
    throw error;
  } finally {
    signals.token = null;
  }
}

onmessage = async ({ data }) => {
  try {
    postMessage({ kind: "done", result: await (bridge ? work(data) : start(data)) });
  } catch (error) {
    postMessage({ kind: "failed", reason: String(error.message).trim().split("\n").pop() });
  }
};
