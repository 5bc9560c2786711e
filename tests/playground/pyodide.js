// node pyodide.js PYODIDE ARCHIVE LIBRARIES ARGUMENT...: run pytest under Pyodide, in this folder.
// scspl comes from the site's archive, and pytest from the folder of libraries.
const { readFileSync } = require("node:fs");
const { resolve } = require("node:path");

const [folder, archive, libraries, ...argv] = process.argv.slice(2);

async function main() {
  const { loadPyodide } = require(resolve(folder, "pyodide.js"));
  const env = { PYTEST_DISABLE_PLUGIN_AUTOLOAD: "1", PYTHONDONTWRITEBYTECODE: "1" };
  const pyodide = await loadPyodide({ indexURL: resolve(folder), packages: ["numpy"], env });
  const extractDir = pyodide.pyimport("site").getsitepackages().get(0);
  pyodide.unpackArchive(new Uint8Array(readFileSync(archive)), "zip", { extractDir });
  pyodide.mountNodeFS("/libraries", libraries);
  pyodide.mountNodeFS("/project", process.cwd());
  pyodide.globals.set("argv", pyodide.toPy(argv));
  process.exitCode = pyodide.runPython(`
    import os, sys
    sys.path.remove("")
    sys.path.append("/libraries")
    os.chdir("/project")
    import pytest
    int(pytest.main(["--capture=sys", "-p", "no:cacheprovider", "-p", "no:faulthandler", *argv]))
  `);
}

main().catch((error) => {
  console.error(error.message); // Node would print the failing line, and Pyodide is one long line.
  process.exitCode = 1;
});
