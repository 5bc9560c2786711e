"""Fixtures for the tests of the HTML report, which `scspl --html` writes."""

import pytest

import scspl
from scspl.model import Settings
from scspl.report.html import Page


@pytest.fixture
def report():
    """`report(model)` runs a model or its text, and returns the HTML that the command would
    write."""

    def make(model, **settings):
        model = scspl.loads(model) if isinstance(model, str) else model
        page = Page(model, title="model.scsp")
        for result in model.results(Settings(listener=page.recorder, **settings)):
            page.add(result, None)
        return page.render([])

    return make


@pytest.fixture
def visit(browser, tmp_path):
    """`visit(html)` opens the page in a browser tab. The test fails if the page logs a message,
    raises an error or requests another resource."""
    tabs, violations = [], []

    def open_page(html, **options):
        file = tmp_path / f"report{len(tabs)}.html"
        file.write_text(html, encoding="utf-8")
        tabs.append(tab := browser.new_page(**options))
        tab.set_default_timeout(20_000)
        tab.on("console", lambda message: violations.append(message.text))
        tab.on("pageerror", violations.append)
        tab.on(
            "request",
            lambda request: request.url == file.as_uri() or violations.append(request.url),
        )
        tab.goto(file.as_uri())
        return tab

    yield open_page
    for tab in tabs:
        tab.close()
    assert not violations
