"""Drives the playground's page in a browser."""

import base64
import contextlib
import json
import zlib
from pathlib import Path

import pytest

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)

HOSTILE = "<img src=x onerror=alert(1)><script>alert(2)</script>"
COURSE = {"week 1/sum.scsp": f"# {HOSTILE}\nsemiring weighted;\n".encode(), "spare.csv": b"a,1\n"}


@contextlib.contextmanager
def visitor(browser, address, **options):
    """A browser context that fails the test on a script error, an alert, or any request other than
    a plain GET of the site's files."""
    context, trouble = browser.new_context(**options), []
    context.set_default_timeout(60_000)
    home = address.removesuffix("index.html")

    def watch(request):
        url = request.url.removeprefix("blob:")
        fetches = url.startswith(home) or url != request.url
        if request.method != "GET" or "?" in url or not fetches:
            trouble.append(url)

    context.on("request", watch)
    context.on("weberror", lambda fault: trouble.append(fault.error))
    context.on(
        "dialog",
        lambda dialog: (
            dialog.type == "alert" and trouble.append(dialog.message),
            dialog.accept("new.csv"),
        ),
    )
    yield context
    context.close()
    assert not trouble


def link(files, command):
    plain = {
        "files": [[name, text.encode().decode("latin-1")] for name, text in files.items()],
        "command": command,
    }
    return "share=" + base64.urlsafe_b64encode(
        zlib.compress(json.dumps(plain).encode())
    ).decode().rstrip("=")


def go(tab, fragment):
    tab.evaluate("fragment => { location.hash = fragment; }", fragment)


def begin(tab, text=None):
    tab.click("#open")
    tab.click("#new")
    if text:
        tab.fill(".cm-content", text)


def source(tab):
    return "\n".join(tab.locator(".cm-line").all_text_contents())


def answer(tab):
    tab.wait_for_selector("#answer[aria-busy=false]")
    return tab.text_content("#text")


def run(tab):
    tab.click("#run")
    return answer(tab)


def drop(tab, name, data):
    transfer = tab.evaluate_handle(
        "([name, bytes]) => { const t = new DataTransfer(); t.items.add(new File([new Uint8Array(bytes)], name)); return t; }",
        [name, list(data)],
    )
    tab.dispatch_event(".cm-content", "drop", {"dataTransfer": transfer})
    expect(tab.locator("#files")).to_contain_text(name)


def download(tab, label):
    tab.click("#answer summary")
    with tab.expect_download() as started:
        tab.click(f"#downloads >> text={label}")
    return Path(started.value.path()).read_bytes()
