"""Runs some tests of this suite again under Pyodide, in Node.js. The environment variable
SCSPL_PYODIDE_TESTS can name other tests to run."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from scspl.playground import runtime

HERE = Path(__file__).parent
TESTS = """
tests/playground/test_word_size.py tests/playground/test_host.py tests/semirings/test_semirings.py
tests/language/test_cases.py::test_a_case_gives_its_expected_results
"""


@pytest.mark.timeout(1800)
def test_the_selected_tests_pass_under_pyodide(pyodide, tmp_path):
    if not (node := shutil.which("node")):
        pytest.skip("no node")
    (tmp_path / "python.zip").write_bytes(runtime.archive())
    libraries = Path(pytest.__file__).parents[1]
    tests = shlex.split(os.environ.get("SCSPL_PYODIDE_TESTS", TESTS))
    command = [node, HERE / "pyodide.js", pyodide, tmp_path / "python.zip", libraries]
    done = subprocess.run(
        [*command, "--seeds=1", "--tb=short", *tests],
        cwd=HERE.parents[1],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-10_000:] + done.stderr[-2000:]
    assert "platform emscripten" in done.stdout and re.search(r"\d+ passed", done.stdout)
