"""Reports the result of `propagate`."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from scspl.base import limits
from scspl.base.budget import check_time, timed
from scspl.base.values import Value
from scspl.core import Constraint, SparseTable, Table
from scspl.core.constraint import grid
from scspl.core.results import PropagateResult
from scspl.report import blocks
from scspl.report.assignments import value_text
from scspl.report.directives.parts import bound_text, status_highlight
from scspl.report.document import Json, JsonRows, json_value
from scspl.report.style import counted
from scspl.semirings import Level

Rows = list[tuple[tuple[Value, ...], Level]]


def describe(result: PropagateResult, options: blocks.ReportOptions) -> blocks.ResultSection:
    stopped = f" ({result.stopped})" if result.stopped else ""
    bound = bound_text(result.problem.semiring, result.bound)
    if not result.equivalent:
        bound = "which is unsound here: the result differs from the model, and gives no bound"
    text = f"{stopped} with {result.rules}" + (f", {bound}" if bound else "")
    if result.equivalent and result.status == "inconsistent":
        text = f", {bound} (proved with {result.rules})"
    headline = status_highlight(result.status), text
    return blocks.ResultSection("propagate", headline, _blocks(result))


def _blocks(result: PropagateResult) -> Iterator[blocks.Block]:
    yield from (blocks.NoteBlock(f"note: {note}") for note in result.notes)
    verdict = "terminates" if result.termination.guaranteed else "may not terminate"
    yield blocks.NoteBlock(f"{verdict}: {result.termination.ground}", minor=True)
    if result.status == "inconsistent":
        return
    domains = ((variable, result.domains[variable.name]) for variable in result.problem.variables)
    if reduced := [(v, left) for v, left in domains if len(left) < v.size]:
        rows = (
            [v.name, f"{len(left):,} of {v.size:,}", ", ".join(map(value_text, left))]
            for v, left in reduced
        )
        header, line = ["variable", "domain size", "values left"], ["domain of {0}: {{{2}}}"]
        yield blocks.TableBlock(header, rows, len(reduced), terminal_columns=line)
    if not result.differences:
        yield blocks.NoteBlock("no level changed")
    tables = _constraint_tables(result)
    yield blocks.ChartBlock("network", (result.problem, result.differences), tables)


def _constraint_tables(result: PropagateResult) -> Iterator[blocks.Block]:
    brief = result.problem.semiring.brief
    changed = {difference.variables: difference.tuples for difference in result.differences}
    for constraint, rows in _constraints_with_rows(result):
        names = tuple(variable.name for variable in constraint.scope)
        if not names:
            yield blocks.NoteBlock(f"{constraint.name}: {brief(constraint.level_at(()))}")
        elif rows is None:
            variables = counted(len(names), "variable")
            yield blocks.NoteBlock(f"{constraint.name}: a formula over {variables}")
        else:
            remark = f" ({counted(changed[names], 'tuple')} changed)" if names in changed else ""
            cells = ([*map(value_text, values), brief(level)] for values, level in timed(rows))
            table = blocks.TableBlock([*names, "level"], cells, len(rows))
            yield blocks.GroupBlock(f"{constraint.name}{remark}:", [table])


def json_fields(result: PropagateResult, options: blocks.ReportOptions) -> Json:
    json_rows, constraints = JsonRows(result.problem.semiring), []
    for constraint, rows in _constraints_with_rows(result):
        names = [variable.name for variable in constraint.scope]
        table = None if rows is None else json_rows.table(names, rows)
        constraints.append({"name": constraint.name, "variables": names, "rows": table})
    # Many variables may share one large domain, which is converted only once.
    distinct = {id(values): values for values in result.domains.values()}
    converted = {key: json_value(values) for key, values in distinct.items()}
    return {
        "status": result.status,
        "bound": result.problem.semiring.format(result.bound),
        "domains": {name: converted[id(values)] for name, values in result.domains.items()},
        "constraints": constraints,
        "rules": result.rules,
        "termination": result.termination._asdict(),
        "changed": [difference._asdict() for difference in result.differences],
        "steps": result.steps,
        "notes": list(result.notes),
        **({} if result.equivalent else {"equivalent": False}),
    }


def _constraints_with_rows(result: PropagateResult) -> Iterator[tuple[Constraint, Rows | None]]:
    """Yield each constraint with its allowed tuples over the remaining values. A constraint that
    is not a table has None for its tuples."""
    row_count = 0
    for constraint in result.problem.constraints:
        check_time()
        rows = _rows(constraint, result.domains, result.problem.semiring.zero)
        row_count += len(rows or ())
        limits.check("rows", row_count, "printing the propagated problem")
        yield constraint, rows


def _rows(
    constraint: Constraint, domains: Mapping[str, Sequence[Value]], zero: Level
) -> Rows | None:
    scope = constraint.scope
    sparse = isinstance(constraint, SparseTable) and constraint.levels[0] == zero
    if not sparse and not isinstance(constraint, Table):
        return None
    left = [list(map(variable.position, domains[variable.name])) for variable in timed(scope)]
    found: Iterator[tuple[Sequence[int], int]]
    if isinstance(constraint, Table):
        codes = constraint.codes_at(grid([np.array(values, dtype=int) for values in left]))
        found = zip(itertools.product(*left), codes.ravel().tolist(), strict=True)
    else:
        assert isinstance(constraint, SparseTable)
        listed = sorted(zip(constraint.rows.tolist(), constraint.row_codes.tolist(), strict=True))
        allowed = [set(values) for values in left]
        found = (row for row in listed if all(map(set.__contains__, allowed, row[0])))
    return [
        (tuple(variable.domain[at] for variable, at in zip(scope, row, strict=True)), level)
        for row, code in timed(found)
        if (level := constraint.levels[code]) != zero
    ]
