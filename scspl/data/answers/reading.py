"""Reads a saved solution from a workbook, a CSV file or JSON, also after a person has edited it."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TypeVar

from scspl.base.errors import Diagnostic, Place, ScsplError, first_names
from scspl.base.grids import grouped
from scspl.base.numbers import parse_number
from scspl.base.text import clean, read_bytes
from scspl.base.values import List, Map, OutputValue, Set, Value, format_value
from scspl.core import Problem
from scspl.data import delimited, maps, reading
from scspl.data.answers import collecting, fronts
from scspl.data.answers.grids import Element, GridReader
from scspl.data.answers.lists import ItemCell, ListCollector
from scspl.data.answers.sheets import LIST_HEADING, Titles
from scspl.data.answers.spelling import written
from scspl.data.json_file import JsonDocument
from scspl.data.options import ReadOptions
from scspl.data.sheet import CellAddress, Sheet

T = TypeVar("T")

_Arrays = Mapping[str, list[Element]]
_HEADER_START = rf'"?(?:{LIST_HEADING}|\w*)"? *([,;\t])(?![ ])'
"""The delimiter is taken from the header, as the values may contain other delimiters."""
_FORMAT_HINT = "write a file for this model with `--output`, and edit that file"


def read_answer(
    path: Path, problem: Problem, *, whole: bool
) -> tuple[dict[str, OutputValue], list[Diagnostic]]:
    """Return the values by name, and warnings. With `whole`, every variable needs a value."""
    name, data, collector = str(path), read_bytes(path), collecting.Collector(problem, whole)
    groups = grouped({name: name for name in problem.shown if name not in problem.lists})
    arrays = {array: group for array, group in groups.items() if group[0][0]}  # Has an index.
    lists = ListCollector(collector)
    if reading.is_workbook(path, data):
        _read_workbook(name, data, arrays, lists)
    elif ".json" in path.name.lower() or re.match(rb'\W{0,8}\{\s*"', data):
        _read_json(name, data, lists)
    else:
        _read_sheet(delimited.DelimitedSheet(name, data, None, _HEADER_START), arrays, lists)
    lists.finish()
    found = collector.diagnostics
    missing = [n for n in problem.shown if n not in collector.values and n not in collector.faulty]
    if missing and not collector.seen:
        message = "this file names no variable of the model"
        found.append(Diagnostic("bad-data", message, _FORMAT_HINT, Place(name)))
    elif missing and whole:
        message = f"this file has no value for {first_names(missing, 5)}"
        hint = "give each variable a value; only a file for a warm start may leave some out"
        found.append(Diagnostic("incomplete-assignment", message, hint, Place(name)))
    if any(diagnostic.severity == "error" for diagnostic in found):
        raise ScsplError.of(sorted(found, key=lambda diagnostic: diagnostic.severity))
    return collector.values, found


def _read_workbook(name: str, data: bytes, arrays: _Arrays, lists: ListCollector) -> None:
    from scspl.data.workbook import Workbook

    collector = lists.collector
    book, titles = Workbook(name, data), Titles(collector.problem)
    wanted = {**titles.arrays, "": titles.variables}
    found = {array: book.find(title) for array, title in wanted.items()}
    sheets = {array: book.sheet(title) for array, title in found.items() if title}
    collector.find_order(cell for s in sheets.values() for row in s.rows for cell in row.cells)
    for array, sheet in sheets.items():
        if group := next((g for g in collector.problem.sequences if g.name == array), None):
            lists.read_sheet(sheet, group)
        elif array:
            GridReader(collector, sheet, array, arrays[array]).read()
        else:
            _read_listing(sheet, lists)
    if not sheets:
        _read_sheet(book.sheet(), arrays, lists)


def _read_sheet(sheet: Sheet, arrays: _Arrays, lists: ListCollector) -> None:
    """Read a sheet whose title does not say what it holds, by detecting its layout."""
    if not sheet.rows:
        return
    collector, problem = lists.collector, lists.problem
    collector.find_order(cell for row in sheet.rows for cell in row.cells)
    if fronts.read_front(sheet, lists):
        return
    corner = next(cell for cell in sheet.rows[0].cells if cell)
    if len(problem.sequences) == 1 and len(problem.shown) == len(problem.lists):
        lists.read_sheet(sheet, problem.sequences[0])
    elif corner in arrays and sheet.rows[0].cells != ["variable", "value"]:
        GridReader(collector, sheet, corner, arrays[corner]).read()
    elif not arrays or any(collector.variable(row.cell(0)) for row in sheet.rows[:50]):
        _read_listing(sheet, lists)
    else:
        found = {}
        for array, elements in arrays.items():
            trial = collecting.Collector(problem, whole=False)
            trial.order = collector.order
            GridReader(trial, sheet, array, elements).read()
            found[array] = len(trial.values)
        best, *rivals = (array for array, n in found.items() if n == max(found.values()))
        if rivals and found[best]:
            message = f"this grid could be `{best}` or `{rivals[0]}`"
            hint = "write the array's name in the first cell"
            raise sheet.ambiguity(CellAddress(sheet.rows[0].line), message, hint)
        GridReader(collector, sheet, best, arrays[best]).read()


def _read_listing(sheet: Sheet, lists: ListCollector) -> None:
    collector = lists.collector
    added: set[int] = set()  # The columns that the user has added, which hold no items.
    for row in sheet.rows:
        if row is sheet.rows[0] and row.cells[:2] == ["variable", "value"]:
            added = {at for at, cell in enumerate(row.cells) if cell and at > 1}
            continue
        if lists.problem.sequences and lists.read_row(sheet, row, skipped=added):
            continue
        if name := collector.variable(row.cell(0)):
            collector.take(name, row.cell(1), sheet.diagnose_at(row, 1))
        elif row is not sheet.rows[0]:
            collector.ignore_unknown_variable(sheet.diagnose_at(row, 0), row.cell(0))


def _read_json(name: str, data: bytes, lists: ListCollector) -> None:
    collector, document = lists.collector, JsonDocument(name, data, ReadOptions(), trim=False)
    collector.find_order([document.source.text])
    diagnose = partial(Diagnostic, place=Place(name))
    assignment = _assignment(name, document.value)
    for (index,), value in assignment.entries.values() if isinstance(assignment, Map) else ():
        if isinstance(value, maps.NoValue):
            continue
        if (variable := collector.variable(clean(text := str(index)))) is None:
            collector.ignore_unknown_variable(diagnose, text)
        elif group := collector.problem.lists.get(variable):
            items = value.items if isinstance(value, List) else [value]
            texts = [*(_as_cell(item, group.items) for item in items), ""]
            lists.take(variable, [ItemCell(text, diagnose, "") for text in texts], diagnose)
        else:
            domain = collector.problem.variable(variable).values
            collector.take(variable, _as_cell(value, domain), diagnose)


def _as_cell(value: Value, domain: Set) -> str:
    if isinstance(value, str):
        return written(value if value in domain else clean(value), domain)
    # A fraction is saved as `{"number": "1/3"}`.
    text = value.get(("number",)) if isinstance(value, Map) else None
    fraction = parse_number(text) if isinstance(text, str) else None
    return format_value(value if fraction is None else fraction)


def _assignment(name: str, document: object) -> object:
    """Return the picked assignment of the last result that has one. A document without `results` is
    itself taken as the assignment."""

    def field(value: object, name: str, kind: type[T]) -> T | None:
        found = value.get((name,)) if isinstance(value, Map) and value.has((name,)) else None
        return found if isinstance(found, kind) else None

    results = field(document, "results", List)
    for result in reversed(results.items if results else [document]):
        rows = field(result, "solutions", List)
        row: object = result
        if rows and rows.items:
            row = rows.items[_picked(name, field(result, "picked", object), len(rows.items)) - 1]
        if assignment := field(row, "assignment", Map):
            return assignment
    return None if results else document


def _picked(name: str, written: object, count: int) -> int:
    """The number of the picked solution, from 1."""
    number = 1 if written is None else parse_number(str(written).strip()[:20])
    if type(number) is not int or not 1 <= number <= count:
        message = f"`picked` must be the number of a solution, from 1 to {count:,}"
        hint = "correct the number; without `picked`, the first solution is read"
        raise ScsplError("bad-data", message, hint, Place(name))
    return number
