"""Drives the playground (the web page that runs models) in a browser, with Playwright."""

import base64
import contextlib
import json
import zlib
from pathlib import Path

import pytest

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)

HOSTILE = "<img src=x onerror=alert(1)><script>alert(2)</script>"
"""Markup that opens an alert if the page fails to escape it."""
COURSE = {"week 1/sum.scsp": f"# {HOSTILE}\nsemiring weighted;\n".encode(), "spare.csv": b"a,1\n"}
"""The files of a course that the tests publish with the site."""


@contextlib.contextmanager
def visitor(browser, address, **options):
    """A browser context that fails the test on a script error, an alert, or any request other than
    a plain GET of the site's files."""
    context, violations = browser.new_context(**options), []
    context.set_default_timeout(60_000)
    home = address.removesuffix("index.html")

    def check_request(request):
        url = request.url.removeprefix("blob:")
        is_site_file = url.startswith(home) or url != request.url
        if request.method != "GET" or "?" in url or not is_site_file:
            violations.append(url)

    context.on("request", check_request)
    context.on("weberror", lambda fault: violations.append(fault.error))
    context.on(
        "dialog",
        lambda dialog: (
            dialog.type == "alert" and violations.append(dialog.message),
            dialog.accept("new.csv"),
        ),
    )
    yield context
    context.close()
    assert not violations


def link(files, command):
    """The URL fragment of a link that shares these files and this command line."""
    plain = {
        "files": [[name, text.encode().decode("latin-1")] for name, text in files.items()],
        "command": command,
    }
    return "share=" + base64.urlsafe_b64encode(
        zlib.compress(json.dumps(plain).encode())
    ).decode().rstrip("=")


def go(tab, fragment):
    """Navigate to a URL fragment."""
    tab.evaluate("fragment => { location.hash = fragment; }", fragment)


def begin(tab, text=None):
    """Start a new model, and type `text` into the editor."""
    tab.click("#open")
    tab.click("#new")
    if text:
        tab.fill(".cm-content", text)


def source(tab):
    """The text in the editor."""
    return "\n".join(tab.locator(".cm-line").all_text_contents())


def answer(tab):
    """Wait until the run has ended, and return its text output."""
    tab.wait_for_selector("#answer[aria-busy=false]")
    return tab.text_content("#text")


def run(tab):
    """Run the model, and return its text output."""
    tab.click("#run")
    return answer(tab)


def drop(tab, name, data):
    """Drag and drop a file onto the editor."""
    transfer = tab.evaluate_handle(
        "([name, bytes]) => { const t = new DataTransfer(); t.items.add(new File([new Uint8Array(bytes)], name)); return t; }",
        [name, list(data)],
    )
    tab.dispatch_event(".cm-content", "drop", {"dataTransfer": transfer})
    expect(tab.locator("#files")).to_contain_text(name)


def download(tab, label):
    """Click the download with this label, and return the file's bytes."""
    tab.click("#answer summary")
    with tab.expect_download() as started:
        tab.click(f"#downloads >> text={label}")
    return Path(started.value.path()).read_bytes()
