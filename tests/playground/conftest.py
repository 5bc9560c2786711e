"""Fixtures for the playground: a static web site that runs scspl in the browser with Pyodide."""

import os
import threading
from pathlib import Path

import pytest

from scspl.playground import publishing, runtime, site


@pytest.fixture(scope="session")
def pyodide():
    """A folder with Pyodide and its NumPy."""
    if not (folder := os.environ.get("SCSPL_PYODIDE")):
        pytest.skip("SCSPL_PYODIDE names no folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def address(pyodide):
    """The URL of a served site. It is in a subfolder, as a course's site usually is."""
    from support.playground import COURSE

    files = site.build(COURSE, runtime.local_pyodide(pyodide))
    with publishing.server({f"course/{name}": data for name, data in files.items()}, 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/course/index.html"
        server.shutdown()


@pytest.fixture(scope="module")
def tab(address, browser):
    """A browser tab that all tests share, since Python takes seconds to start."""
    from support.playground import expect, visitor

    with visitor(browser, address) as context:
        tab = context.new_page()
        tab.goto(address)
        expect(tab.locator("#status")).to_have_text("Ready.")
        yield tab


@pytest.fixture
def newcomer(address, browser):
    """A tab in a new browser context, with empty storage and a phone's screen size. The download of
    Pyodide is blocked, so the page opens quickly but cannot run models."""
    from support.playground import expect, visitor

    with visitor(browser, address, viewport={"width": 360, "height": 640}) as context:
        context.route("**/pyodide.js", lambda route: route.abort())
        tab = context.new_page()
        tab.goto(address)
        expect(tab.locator("#files")).to_have_text("week 1/sum.scsp")
        yield tab
