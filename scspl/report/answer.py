"""Saves a result as a workbook, a CSV file or a JSON document."""

import math
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from scspl.base.arguments import checked
from scspl.base.callers import warn_caller
from scspl.base.checksums import PLACEHOLDER, with_checksum
from scspl.base.errors import Diagnostic, warning
from scspl.base.numbers import is_number
from scspl.base.values import printable
from scspl.base.writing import FilePath, check_writable, unwritable, write_output
from scspl.core.results import EvaluateResult, Solution, SolveResult
from scspl.data.answers import sheets
from scspl.data.answers.csv_file import csv_bytes
from scspl.data.answers.fronts import criterion_cell, front_sheet
from scspl.data.answers.sheets import AnswerSheet, Cell
from scspl.model import Model
from scspl.model.explanation import deciding_constraints
from scspl.report.directives import json_entry
from scspl.report.document import document, json_text
from scspl.report.fronts import distance_words, is_front
from scspl.report.phrases import bound_name
from scspl.report.privacy import file_name, shareable
from scspl.semirings import Form, Level, Semiring
from scspl.semirings.names import named_criteria

_Savable = SolveResult | EvaluateResult

ENDINGS = (".xlsx", ".csv", ".json")
_MAX_SOLUTIONS = 1000


@checked
def save(model: Model, result: SolveResult | EvaluateResult, path: FilePath) -> list[Diagnostic]:
    """Write a result in the format that the path's ending names: whole, or not at all.

    Issues and returns a warning if a backup is kept, and for what the file cannot hold.
    """
    warnings = write_answer(model, result, path)
    warn_caller(warnings)
    return warnings


def write_answer(model: Model, result: _Savable, path: FilePath) -> list[Diagnostic]:
    """As `save`, for callers that show the warnings themselves."""
    ending, solutions = check_target(path, model.inputs), _solutions(result)
    if not solutions and ending != ".json":
        message = f"there is no solution, so {os.fspath(path)} is not written"
        old_file = "; the existing file is from an earlier run" if os.path.isfile(path) else ""
        return [warning("no-answer", message + old_file)]
    # A result of `scspl.solve` lacks the model's warnings.
    result = result._replace(warnings=tuple(dict.fromkeys((*result.warnings, *model.warnings))))
    data, kept = _contents(result, ending)
    warnings = write_output(path, data)
    if kept < len(solutions):
        first = "" if _picked(result) and ending == ".csv" else "the first "
        message = f"{os.fspath(path)} holds only {first}{kept:,} of {len(solutions):,} solutions"
        hint = "a .json file holds all the solutions"
        warnings.append(warning("lost-in-conversion", message, hint))
    return warnings


def trial_save(sample: SolveResult, count: int, path: str) -> None:
    """Encode a sample of `count` solutions without writing a file, so that saving can be timed."""
    if (ending := Path(path).suffix.lower()) == ".xlsx" and not _has_front(sample):
        kept = math.ceil(len(sample.solutions) * min(1, _MAX_SOLUTIONS / count))
        sample = sample._replace(solutions=sample.solutions[:kept])
    _contents(sample, ending)


def _contents(result: _Savable, ending: str) -> tuple[bytes, int]:
    """Return the bytes of the file, and the number of solutions in it."""
    return {".json": _json, ".csv": _csv, ".xlsx": _workbook}[ending](result, _solutions(result))


def check_target(path: FilePath, inputs: Iterable[Path]) -> str:
    """Return the ending of the path, or raise an error now if writing is certain to fail later."""
    if (ending := Path(path).suffix.lower()) not in ENDINGS:
        raise unwritable(path, "its extension is unknown", f"use one of {', '.join(ENDINGS)}")
    check_writable(path, inputs)
    return ending


def _solutions(result: _Savable) -> tuple[Solution, ...]:
    return result.solutions if isinstance(result, SolveResult) else (result.solution,)


def _json(result: _Savable, solutions: tuple[Solution, ...]) -> tuple[bytes, int]:
    fields = json_entry(result)
    constraints = [*fields.get("broken", ()), *fields.get("conflict", {}).get("constraints", ())]
    for constraint in constraints:
        if "file" in constraint:
            constraint["file"] = file_name(constraint["file"])
    whole = {**document([fields], map(shareable, result.warnings)), "checksum": PLACEHOLDER}
    return with_checksum(f"{json_text(whole)}\n".encode()), len(solutions)


def _has_front(result: _Savable) -> bool:
    """Whether to save the result as a front. A `product` always is, even with a single point."""
    is_product = result.problem.semiring.form is Form.PARETO
    return isinstance(result, SolveResult) and (is_front(result) or is_product)


def _picked(result: _Savable) -> int:
    return (result.picked or 0) if isinstance(result, SolveResult) else 0


def _csv(result: _Savable, solutions: tuple[Solution, ...]) -> tuple[bytes, int]:
    problem, assignment = result.problem, solutions[_picked(result)].assignment
    if _has_front(result):
        sheet = front_sheet(problem, solutions, _picked(result), sys.maxsize)
        return csv_bytes(sheet), len(solutions)
    found = sheets.variable_sheets(problem, assignment)
    sheet = found[0] if len(found) == 1 else sheets.listing(problem, assignment)
    return csv_bytes(sheet), 1


def _workbook(result: _Savable, solutions: tuple[Solution, ...]) -> tuple[bytes, int]:
    from scspl.data.answers.xlsx_file import MOST_COLUMNS, xlsx_bytes

    problem, picked = result.problem, solutions[_picked(result)]
    titles, editable = sheets.Titles(problem), sheets.variable_sheets(problem, picked.assignment)
    titled = [(titles.arrays.get(sheet.name, titles.variables), sheet) for sheet in editable]
    others = [*sheets.output_sheets(picked.outputs, editable), _summary(result, picked)]
    kept = solutions[:_MAX_SOLUTIONS]
    if _has_front(result):
        kept, sheet = solutions, front_sheet(problem, solutions, _picked(result), MOST_COLUMNS)
        titled.insert(0, (titles.new(sheet.name), sheet))
    elif len(solutions) > 1:
        cells = [sheets.cells_of(problem, solution.assignment) for solution in kept]
        rows: list[list[Cell]] = [
            ["solution", *range(1, len(kept) + 1)],
            ["level", *(_level(problem.semiring, solution.level) for solution in kept)],
        ]
        for name, criterion in named_criteria(problem.semiring).items():
            rows.append([name, *(criterion_cell(criterion, solution.level) for solution in kept)])
        rows += ([name, *(column[name] for column in cells)] for name in picked.assignment)
        others.append(AnswerSheet(sheets.SOLUTIONS, rows, headers=(0, 1)))
    titled += [(titles.new(sheet.name), sheet) for sheet in others]
    return xlsx_bytes(titled, titles.new(sheets.LONG_TEXTS)), len(kept)


def _summary(result: _Savable, picked: Solution) -> AnswerSheet:
    problem, semiring = result.problem, result.problem.semiring
    rows: list[list[Cell]] = [["answer"], ["level", _level(semiring, picked.level)]]
    for name, criterion in named_criteria(semiring).items():
        rows.append([name, criterion_cell(criterion, picked.level)])
    if isinstance(result, EvaluateResult):
        rows.append(["status", "forbidden" if picked.level == semiring.zero else "evaluated"])
    else:
        rows.append(["status", result.status])
        if result.status != "optimal" and result.bound != semiring.top:
            rows.append([bound_name(semiring), _level(semiring, result.bound)])
        if result.distance is not None:
            rows.append(["distance", distance_words(result.distance)])
        if result.stopped:
            rows.append(["stopped by", result.stopped])
        if len(result.solutions) > 1:
            rows.append(["solution", f"{_picked(result) + 1} of {len(result.solutions):,}"])
    headers = [0]
    if result.warnings:
        headers.append(len(rows) + 1)
        rows += [[], ["warning", "message"]]
        rows += ([w.code, printable(str(shareable(w)))] for w in result.warnings)
    for effect, levels in deciding_constraints(problem, picked).items():
        if levels:
            headers.append(len(rows) + 1)
            rows += [[], [f"constraints that make the level {effect}", "level", "line"]]
        for origin, level in levels:
            place = printable(origin.where) if origin.file else origin.line
            rows.append([printable(origin.name), _level(semiring, level), place])
    return AnswerSheet(sheets.SUMMARY, rows, headers=headers)


def _level(semiring: Semiring, level: Level) -> Cell:
    text = semiring.brief(level)
    return level if is_number(level) and not text.startswith("≈") else text
