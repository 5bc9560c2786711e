// Activates an unpacked extension against a stand-in for VS Code, and prints what it starts.
const Module = require("module");
const path = require("path");

const [folder, trust] = process.argv.slice(2);
const load = Module.createRequire(path.join(folder, "package.json"));
const manifest = load("./package.json");
const events = [];
const commands = {};

const vscode = {
  commands: { registerCommand: (name, run) => (commands[name] = run) },
  window: { createOutputChannel() {}, showErrorMessage: (text) => events.push(text) },
  workspace: {
    isTrusted: trust === "trusted",
    getConfiguration: (section) => ({
      get: (key) => manifest.contributes.configuration.properties[`${section}.${key}`].default,
    }),
    // The server registers a watcher, so one made here would report each change twice.
    createFileSystemWatcher: () => events.push("watch"),
    onDidGrantWorkspaceTrust() {},
    onDidChangeConfiguration() {},
  },
};

class LanguageClient {
  constructor(_id, _name, { command, args }) {
    this.start = async () => events.push([command, ...args].join(" "));
    this.dispose = async () => events.push("stop");
    this.isRunning = () => true;
  }
}

load.resolve("vscode-languageclient/node"); // Throws if the package lacks this module.
const standIns = { vscode, "vscode-languageclient/node": { LanguageClient } };
const original = Module._load;
Module._load = (name, ...rest) => standIns[name] ?? original(name, ...rest);

async function main() {
  const extension = load(manifest.main);
  await extension.activate({ subscriptions: [] });
  await commands[manifest.contributes.commands[0].command]();
  await extension.deactivate();
  console.log(JSON.stringify(events));
}

main();
