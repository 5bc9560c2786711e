// node build.js FOLDER: writes the bundle there, and the licence of every package in it.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

const folder = process.argv[2];
const { metafile } = await build({
  entryPoints: ["exports.js"],
  outfile: join(folder, "codemirror.js"),
  banner: { js: "// CodeMirror, bundled by editor/playground. See codemirror-licences.txt." },
  bundle: true,
  format: "esm",
  minify: true,
  metafile: true,
});

const homes = Object.keys(metafile.inputs).flatMap(
  (path) => path.match(/^node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? [],
);
const licences = [...new Set(homes)].sort().map((home) => {
  const { name, version } = JSON.parse(readFileSync(join(home, "package.json"), "utf8"));
  return `${name} ${version}\n\n${readFileSync(join(home, "LICENSE"), "utf8").trim()}\n`;
});
writeFileSync(join(folder, "codemirror-licences.txt"), licences.join(`\n${"-".repeat(79)}\n\n`));
