import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def pyodide():
    """A folder with Pyodide and its NumPy."""
    if not (folder := os.environ.get("SCSPL_PYODIDE")):
        pytest.skip("SCSPL_PYODIDE names no folder")
    return Path(folder).resolve()
