"""A result is described once, as *blocks* (tables, notes, groups), and every output format renders
those. The tests invent a new kind of result, `TallyResult`, that no renderer knows."""

import sys
from types import SimpleNamespace
from typing import NamedTuple

import pytest

import scspl
from scspl.report import blocks
from scspl.report.assignments import variable_items
from scspl.report.directives import json_entry
from scspl.report.directives.parts import level_cell
from scspl.report.html import Page
from scspl.report.style import Style
from scspl.report.text import render_result
from scspl.semirings import WEIGHTED
from scspl.tooling.notebook_output import representations


class TallyResult(NamedTuple):
    line: int = 7
    warnings: tuple = ()


def describe(result, options):
    rows = [["<first>", level_cell(WEIGHTED, 31)], blocks.NoteBlock("<inside>")]
    values = blocks.ValuesBlock(variable_items({"width": 52}, {}))
    body = [
        blocks.TableBlock(["name", "level"], rows, 2, "totals"),
        blocks.GroupBlock("<group>", [values], prominent=True),
        blocks.NoteBlock("<note>\x1b"),
    ]
    return blocks.ResultSection("tally", [blocks.Highlight("exact", "good"), ", 2 found"], body)


@pytest.fixture(autouse=True)
def report_module(monkeypatch):
    """Register `describe` as the report module for `TallyResult`."""
    module = SimpleNamespace(describe=describe, json_fields=lambda *_: {"count": "2"})
    monkeypatch.setitem(sys.modules, "scspl.report.directives.tally", module)


def test_text_and_json_show_a_new_kind_of_result():
    assert render_result(TallyResult(), Style()).splitlines() == [
        "tally (line 7): exact, 2 found",
        "  totals:",
        "    name     level",
        "    <first>  31",
        "    <inside>",
        "",
        "  <group>",
        "    width = 52",
        "  <note>\\u{1b}",
    ]
    assert json_entry(TallyResult()) == {"directive": "tally", "line": 7, "count": "2"}


def test_the_page_and_the_notebook_show_every_block_and_escape_its_text():
    page = Page(scspl.loads("semiring weighted;"))
    page.add(TallyResult())
    for html in (
        page.render(),
        representations(TallyResult(), blocks.ReportOptions())["text/html"],
    ):
        escaped = [f"&lt;{word}&gt;" for word in ("first", "inside", "group", "note")]
        assert all(text in html for text in (*escaped, "2 found", ">31<", ">width<", ">52<"))
        assert "\x1b" not in html
