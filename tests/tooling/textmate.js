// Prints the innermost scope of each character of standard input, line by line, as VS Code sees it.
const fs = require("fs");
const path = require("path");

const folder = process.argv[2];
const load = require("module").createRequire(path.join(folder, "package.json"));
const textmate = load("vscode-textmate");
const oniguruma = load("vscode-oniguruma");

async function main() {
  await oniguruma.loadWASM(fs.readFileSync(load.resolve("vscode-oniguruma/release/onig.wasm")));
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => load("./scsp.tmLanguage.json"),
  });
  const grammar = await registry.loadGrammar("source.scsp");
  let state = textmate.INITIAL;
  const lines = fs.readFileSync(0, "utf8").split("\n").map((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    return tokens.flatMap((t) => [...line.slice(t.startIndex, t.endIndex)].map(() => t.scopes.at(-1)));
  });
  console.log(JSON.stringify(lines));
}

main();
