"""The JSON document of `--json`, and the parts of it that several kinds of result share."""

import json
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

from scspl.base.budget import timed
from scspl.base.errors import Diagnostic
from scspl.base.numbers import approximate, format_number, is_number
from scspl.base.values import OutputValue
from scspl.core import Origin
from scspl.core.results import Solution
from scspl.semirings import Level, Semiring
from scspl.semirings.names import named_criteria

FORMAT = 1

_MAX_INDENTED_CHARACTERS = 200_000

Json = dict[str, Any]


def document(entries: Sequence[Json], diagnostics: Iterable[Diagnostic]) -> Json:
    whole: Json = {"format": FORMAT, "results": list(entries)}
    for code, message, hint, place, severity in diagnostics:
        file, line, column = (part or None for part in (place[:3] if place else (None,) * 3))
        entry = {"code": code, "message": message, "file": file, "line": line, "column": column}
        whole.setdefault(f"{severity}s", []).append({**entry, "hint": hint})
    return whole


def json_text(whole: Json) -> str:
    """Serialise a document. Only a short one is indented, as indenting takes five times as long."""
    compact = json.dumps(whole)
    return json.dumps(whole, indent=2) if len(compact) < _MAX_INDENTED_CHARACTERS else compact


def json_value(value: OutputValue) -> Any:
    if type(value) is int or type(value) is str:  # A fast path for the most common types.
        return value
    if isinstance(value, list | tuple):
        return list(map(json_value, value))
    return {"number": format_number(value)} if isinstance(value, Fraction | float) else value


def json_assignment(values: Mapping[str, OutputValue]) -> Json:
    return {name: json_value(value) for name, value in values.items()}


def origin_fields(origin: Origin) -> Json:
    return {"name": origin.name, "line": origin.line, **file_field(origin.file)}


def file_field(included_file: str | None) -> Json:
    return {"file": included_file} if included_file else {}


class JsonRows:
    """Converts assignments with their levels to JSON. Each distinct level is formatted once."""

    def __init__(self, semiring: Semiring) -> None:
        self._semiring, self._criteria = semiring, named_criteria(semiring).items()
        self._level_fields = cache(self._format_level)

    def _format_level(self, level: Level) -> Json:
        criteria = {name: c.semiring.format(c.of(level)) for name, c in self._criteria}
        return {
            "level": self._semiring.format(level),
            **({"criteria": criteria} if criteria else {}),
            **({"approx": approximate(level)} if is_number(level) else {}),
        }

    def row(self, assignment: Mapping[str, OutputValue], level: Level) -> Json:
        return {"assignment": json_assignment(assignment), **self._level_fields(level)}

    def solution(self, solution: Solution) -> Json:
        outputs = {"outputs": json_assignment(solution.outputs)} if solution.outputs else {}
        return {**self.row(solution.assignment, solution.level), **outputs}

    def table(
        self, names: Sequence[str], rows: Iterable[tuple[Sequence[OutputValue], Level]]
    ) -> list[Json]:
        return [
            self.row(dict(zip(names, values, strict=True)), level) for values, level in timed(rows)
        ]
