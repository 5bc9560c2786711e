"""Reports the result of `evaluate`."""

from collections.abc import Iterator, Mapping

from scspl.base.values import OutputValue
from scspl.core.results import EvaluateResult
from scspl.model.explanation import deciding_constraints
from scspl.report import blocks
from scspl.report.assignments import output_items, value_text
from scspl.report.directives.parts import constraint_cell, constraint_levels, level_text
from scspl.report.document import Json, JsonRows, json_assignment, origin_fields
from scspl.report.style import counted

_MAX_VARIABLES, _MAX_LIST_ITEMS = 4, 12
"""How many variables, and items of each list, are shown for a violated constraint."""


def describe(result: EvaluateResult, options: blocks.ReportOptions) -> blocks.ResultSection:
    semiring = result.problem.semiring
    headline: list[blocks.Span] = [f"level {level_text(semiring, result.level)}"]
    if result.level == semiring.zero:
        headline += [" ", blocks.Highlight("(forbidden)", "bad")]
    if result.file is not None:
        headline.append(f", {counted(len(result.broken), 'hard constraint')} violated")
    chart = blocks.ChartBlock("solution", (result.problem, result.solution), _blocks(result))
    return blocks.ResultSection(f"evaluate {result.file or ''}".rstrip(), headline, [chart])


def _blocks(result: EvaluateResult) -> Iterator[blocks.Block]:
    semiring = result.problem.semiring
    yield blocks.ValuesBlock(output_items(result.outputs))
    if result.file is None:
        yield from constraint_levels(semiring, list(result.constraints.items()))
        return
    # A saved answer may satisfy thousands of constraints, so the neutral ones are not listed.
    if rows := [(constraint_cell(origin), _scope_text(values)) for origin, values in result.broken]:
        title = blocks.Highlight("violated hard constraints", "bad")
        yield blocks.TableBlock(["constraint", "values"], rows, len(rows), title, ["{0}", "{1}"])
    broken = {origin for origin, _ in result.broken}
    costs = [
        (origin, level)
        for origin, level in result.constraints.items()
        if origin not in broken and not semiring.leq(semiring.one, level)
    ]
    costs.sort(key=lambda pair: semiring.sort_key(pair[1]), reverse=True)
    gains = deciding_constraints(result.problem, result.solution)["better"]
    for effect, levels in (("worse", costs), ("better", gains)):
        yield from constraint_levels(semiring, levels, f"constraints that make the level {effect}")


def _scope_text(values: Mapping[str, OutputValue]) -> str:
    """Format the values of a constraint's variables. If there are many, show only the first two."""
    listed = list(values.items())[: None if len(values) <= _MAX_VARIABLES else 2]
    text = ", ".join(f"{name} = {value_text(value, _MAX_LIST_ITEMS)}" for name, value in listed)
    omitted = len(values) - len(listed)
    return f"{text} and {omitted:,} more" if omitted else text


def json_fields(result: EvaluateResult, options: blocks.ReportOptions) -> Json:
    semiring = result.problem.semiring
    return {
        **JsonRows(semiring).solution(result.solution),
        "constraints": [
            {"name": origin.name, "level": semiring.format(level)}
            for origin, level in result.constraints.items()
        ],
        "broken": [
            {**origin_fields(origin), "assignment": json_assignment(values)}
            for origin, values in result.broken
        ],
    }
