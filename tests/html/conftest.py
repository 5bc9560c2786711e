import pytest

import scspl
from scspl.model import Settings
from scspl.report.html import Page


@pytest.fixture
def report():
    """The page for a model or its text, made as the command line makes it."""

    def make(model, **settings):
        model = scspl.loads(model) if isinstance(model, str) else model
        page = Page(model, title="model.scsp")
        for result in model.results(Settings(listener=page.recorder, **settings)):
            page.add(result, None)
        return page.render([])

    return make


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page. The test fails if the page logs anything or asks for anything."""
    tabs, trouble = [], []

    def open_page(html, **options):
        file = tmp_path / f"report{len(tabs)}.html"
        file.write_text(html, encoding="utf-8")
        tabs.append(tab := browser.new_page(**options))
        tab.set_default_timeout(20_000)
        tab.on("console", lambda message: trouble.append(message.text))
        tab.on("pageerror", trouble.append)
        tab.on("request", lambda asked: asked.url == file.as_uri() or trouble.append(asked.url))
        tab.goto(file.as_uri())
        return tab

    yield open_page
    for tab in tabs:
        tab.close()
    assert not trouble
