"""Results and diagnostics as the JSON document of `--json`."""

import json
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

from scspl.base.budget import timed
from scspl.base.errors import Diagnostic
from scspl.base.numbers import approximate, format_number, is_number
from scspl.base.values import OutputValue
from scspl.core import Origin, results
from scspl.core.results import Conflict
from scspl.report.fronts import rounded_up
from scspl.report.rows import propagated
from scspl.semirings import Level, Semiring
from scspl.semirings.names import named_criteria

FORMAT = 1

_READABLE = 200_000
"""Characters."""

Json = dict[str, Any]


def document(entries: Sequence[Json], diagnostics: Iterable[Diagnostic]) -> Json:
    whole: Json = {"format": FORMAT, "results": list(entries)}
    for code, message, hint, place, severity in diagnostics:
        file, line, column = (part or None for part in (place[:3] if place else (None,) * 3))
        entry = {"code": code, "message": message, "file": file, "line": line, "column": column}
        whole.setdefault(f"{severity}s", []).append({**entry, "hint": hint})
    return whole


def json_text(whole: Json) -> str:
    """Indented if a person might read it. A long document would take five times as long."""
    compact = json.dumps(whole)
    return json.dumps(whole, indent=2) if len(compact) < _READABLE else compact


def _value(value: OutputValue) -> Any:
    if type(value) is int or type(value) is str:  # The commonest kinds, quickly.
        return value
    if isinstance(value, list | tuple):
        return list(map(_value, value))
    return {"number": format_number(value)} if isinstance(value, Fraction | float) else value


def assignment_entry(values: Mapping[str, OutputValue]) -> Json:
    return {name: _value(value) for name, value in values.items()}


def _origin(origin: Origin) -> Json:
    return {"name": origin.name, "line": origin.line, **_included(origin.file)}


def _included(file: str | None) -> Json:
    return {"file": file} if file else {}


class _Rows:
    def __init__(self, semiring: Semiring) -> None:
        self._semiring, self._criteria = semiring, named_criteria(semiring).items()
        self._level = cache(self._spelt)

    def _spelt(self, level: Level) -> Json:
        criteria = {name: own.semiring.format(own.of(level)) for name, own in self._criteria}
        return {
            "level": self._semiring.format(level),
            **({"criteria": criteria} if criteria else {}),
            **({"approx": approximate(level)} if is_number(level) else {}),
        }

    def row(self, assignment: Mapping[str, OutputValue], level: Level) -> Json:
        return {"assignment": assignment_entry(assignment), **self._level(level)}

    def solution(self, solution: results.Solution) -> Json:
        outputs = {"outputs": assignment_entry(solution.outputs)} if solution.outputs else {}
        return {**self.row(solution.assignment, solution.level), **outputs}

    def table(
        self, names: Sequence[str], rows: Iterable[tuple[Sequence[OutputValue], Level]]
    ) -> list[Json]:
        return [
            self.row(dict(zip(names, values, strict=True)), level) for values, level in timed(rows)
        ]


def entry(
    result: results.Result, conflict: Conflict | None = None, file: str | None = None
) -> Json:
    """`file` is the included one that holds the directive."""
    match result:
        case results.SolveResult():
            word, fields = "why_not" if result.contrast else "solve", _solve(result, conflict)
        case results.ShowResult():
            word, fields = "show", _show(result)
        case results.EvaluateResult():
            spell = result.problem.semiring.format
            shares = [
                {"name": origin.name, "level": spell(level)}
                for origin, level in result.constraints.items()
            ]
            row = _Rows(result.problem.semiring).solution(result.solution)
            broken = [
                {**_origin(origin), "assignment": assignment_entry(values)}
                for origin, values in result.broken
            ]
            word, fields = "evaluate", {**row, "constraints": shares, "broken": broken}
        case results.BoundResult():
            word, fields = "bound", _bound(result)
        case results.PropagateResult():
            word, fields = "propagate", _propagate(result)
        case results.CheckResult():
            laws = [
                {**law._asdict(), "explanation": law.explanation or None} for law in result.laws
            ]
            word, fields = "check", {"subject": result.subject, "holds": result.holds, "laws": laws}
    return {"directive": word, "line": result.line, **_included(file), **fields}


def _solve(result: results.SolveResult, conflict: Conflict | None) -> Json:
    semiring = result.problem.semiring
    rows = _Rows(semiring)
    fields: Json = {
        "status": result.status,
        "solutions": [rows.solution(solution) for solution in result.solutions],
        "bound": semiring.format(result.bound),
        "solver": result.solver,
        "stats": {**result.stats, "seconds": round(result.stats["seconds"], 6)},
    }
    if result.stopped:
        fields["stopped"] = result.stopped
    if result.recognised:
        fields["recognised"] = result.recognised
    if result.gap is not None:
        fields["gap"] = semiring.format(result.gap)
    if result.distance is not None:
        fields["distance"] = float(rounded_up(result.distance, 4))
    if result.picked is not None:
        fields["picked"] = result.picked + 1
    if result.expect:
        fields["expect"] = {
            "level": semiring.format(result.expect.level),
            "holds": result.expect.holds,
        }
    if contrast := result.contrast:
        conflict = conflict or contrast.conflict
        departures = [_departure(rows, semiring, own) if own else {} for own in contrast.departures]
        for row, departure in zip(fields["solutions"], departures, strict=False):
            row.update(departure)
        fields["optimum"] = list(map(semiring.format, contrast.optimum.levels))
        fields["optimum_status"] = contrast.optimum.status
        fields["changes"] = departures[result.picked or 0]["changes"] if departures else []
    if conflict:
        members = [_origin(origin) for origin in conflict.constraints]
        fields["conflict"] = {"constraints": members, "minimal": conflict.minimal}
    return fields


def _departure(rows: _Rows, semiring: Semiring, departure: results.Departure) -> Json:
    base, changes, moves, fewest = departure
    spell = semiring.format
    return {
        "base": rows.row(base.assignment, base.level),
        "changes": [{"name": o.name, "before": spell(a), "after": spell(b)} for o, a, b in changes],
        "moves": [{"name": name, "before": _value(a), "after": _value(b)} for name, a, b in moves],
        "fewest": fewest,
    }


def _show(result: results.ShowResult) -> Json:
    rows = _Rows(result.semiring).table(result.variables, result.rows())
    for name, side in (("gamma", result.concrete), ("original", result.original)):
        if side:
            for row, (_, level) in zip(timed(rows), side.table.rows(), strict=True):
                row[name] = side.semiring.format(level)
    return {"variables": result.variables, "rows": rows}


def _bound(result: results.BoundResult) -> Json:
    spell = result.problem.semiring.format
    return {
        "assignment": None if result.assignment is None else assignment_entry(result.assignment),
        "reached": None if result.assignment is None else spell(result.reached),
        "bound": spell(result.bound),
        "abstraction": result.abstraction,
        "abstract_status": result.abstract.status,
        **({} if result.gap is None else {"gap": spell(result.gap)}),
    }


def _propagate(result: results.PropagateResult) -> Json:
    rows = _Rows(result.problem.semiring)
    distinct = {id(values): values for values in result.domains.values()}
    listed = {key: _value(values) for key, values in distinct.items()}
    return {
        "status": result.status,
        "bound": result.problem.semiring.format(result.bound),
        "domains": {name: listed[id(values)] for name, values in result.domains.items()},
        "constraints": [
            {
                "name": constraint.name,
                "variables": names,
                "rows": None if listed is None else rows.table(names, listed),
            }
            for constraint, listed in propagated(result)
            for names in [[variable.name for variable in constraint.scope]]
        ],
        "rules": result.rules,
        "termination": result.termination._asdict(),
        "changed": [difference._asdict() for difference in result.differences],
        "steps": result.steps,
        "notes": list(result.notes),
        **({} if result.equivalent else {"equivalent": False}),
    }
