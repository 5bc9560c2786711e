// Starts `scspl lsp`, and starts it again when its settings change.
"use strict";

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;
let pending = Promise.resolve();

async function stop() {
  const old = client;
  client = undefined;
  if (old?.isRunning()) await old.dispose();
}

async function start(outputChannel) {
  await stop();
  // The settings of a workspace name the program, so it has to be trusted.
  if (!vscode.workspace.isTrusted) return;
  const settings = vscode.workspace.getConfiguration("scspl");
  const command = settings.get("path");
  client = new LanguageClient(
    "scspl",
    "scspl",
    { command, args: ["lsp", ...settings.get("arguments")] },
    {
      // There is no file watcher here, because the server registers one.
      documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "scsp" })),
      outputChannel,
    },
  );
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(
      `Cannot start "${command} lsp". Install scspl with its lsp extra, or set scspl.path.`,
    );
  }
}

function activate(context) {
  const output = vscode.window.createOutputChannel("scspl");
  const next = () => start(output);
  const restart = () => (pending = pending.then(next, next));
  context.subscriptions.push(
    output,
    vscode.commands.registerCommand("scspl.restart", restart),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((e) => e.affectsConfiguration("scspl") && restart()),
  );
  return restart();
}

module.exports = { activate, deactivate: () => pending.then(stop, stop) };
