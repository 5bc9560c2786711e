"""Options, markers and fixtures for all tests."""

import gc
import os
import re
import shutil
import signal
from contextlib import ExitStack
from pathlib import Path

import pytest

from scspl.solvers.tuning import tuned
from scspl.transform.sizes import resized

# These take ten seconds or more each, and shorter tests cover the same code.
SLOW = re.compile(
    r"test_a_dask_cluster_survives_the_loss_of_a_worker|test_the_examples_run$|native_answer\[tutorial/8"
    r"|test_neighbourhood_search_alone_reaches_the_optimum\[(roster|teams_probabilistic)"
)
QUICK = re.compile(
    r"test_(core|numbers|errors|encodings|propagators|ties|layers|packaging)\.py"
    r"|test_suite\.py.*\[\w+-(fuzzy|weighted|pareto)\]"
    r"|test_cases\.py::test_a_case_gives_its_expected_results"
)
"""The tests of `pytest -m quick`: the core, the language and the solvers."""
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def pytest_addoption(parser):
    parser.addoption("--seeds", type=int, default=4, help="random problems for each case")
    parser.addoption("--slow", action="store_true", help="also run the slowest tests")


def pytest_configure(config):
    # Many test models have warnings on purpose. `pytest.warns` still sees them.
    config.addinivalue_line("filterwarnings", "ignore::scspl.ScsplWarning")
    # A shell's background job ignores Ctrl-C, and so would the commands that tests interrupt.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    # With work stealing, no worker is idle at the end while another still has a queue of tests.
    # This is not in `addopts`, because the tests also run under Pyodide, without pytest-xdist.
    if config.getoption("dist", None) == "load":
        config.option.dist = "worksteal"


def pytest_collection_modifyitems(items):
    # The playground has the longest tests. If they started last, the other workers would be idle.
    items.sort(key=lambda item: not item.nodeid.startswith("tests/playground/"))


def pytest_itemcollected(item):
    if QUICK.search(item.nodeid):
        item.add_marker("quick")
    if SLOW.search(item.nodeid) and not item.config.getoption("--slow"):
        item.add_marker(pytest.mark.skip(reason="run with --slow"))


@pytest.fixture
def seeds(request):
    """The seeds for a test on random problems. `--seeds N` sets their number."""
    return range(request.config.getoption("--seeds"))


@pytest.fixture
def tune():
    """`tune(field=value)` changes the solvers' tuning for the rest of the test."""
    with ExitStack() as stack:
        yield lambda **changes: stack.enter_context(tuned(**changes))


@pytest.fixture
def resize():
    """`resize(field=value)` changes the size limits of tabulation for the rest of the test."""
    with ExitStack() as stack:
        yield lambda **changes: stack.enter_context(resized(**changes))


@pytest.fixture(autouse=True, scope="session")
def temporary_cache_folder(tmp_path_factory):
    """scspl records the checksums of its outputs in the user's cache folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def isolated_environment(monkeypatch):
    """`--limit` works through the environment, and must not leak into the next test."""
    before = set(os.environ)
    monkeypatch.setenv("SCSPL_DEBUG", "1")
    yield
    gc.unfreeze()  # The command freezes what it has loaded.
    for name in set(os.environ) - before:
        if name.startswith("SCSPL_LIMIT_"):
            del os.environ[name]


@pytest.fixture
def instances():
    """A folder of real problems, if SCSPL_INSTANCES names one."""
    if not (name := os.environ.get("SCSPL_INSTANCES")):
        pytest.skip("SCSPL_INSTANCES does not name a folder of real problems")
    assert Path(name).is_dir(), f"SCSPL_INSTANCES: there is no folder {name}"
    return Path(name)


@pytest.fixture(scope="module")
def browser():
    """A headless Chromium, driven by Playwright."""
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("no chromium")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=program, args=CHROMIUM_FLAGS)
        yield launched
        launched.close()
