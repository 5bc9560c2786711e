"""Reports the result of `bound via`."""

from scspl.core.results import BoundResult, Solution
from scspl.report import blocks
from scspl.report.assignments import variable_items
from scspl.report.directives.parts import bound_text, gap_note, level_text
from scspl.report.directives.solve import summary
from scspl.report.document import Json, json_assignment


def describe(result: BoundResult, options: blocks.ReportOptions) -> blocks.ResultSection:
    problem, semiring = result.problem, result.problem.semiring
    outcome = f"abstract problem α(P): {result.abstract.status}, {summary(result.abstract)}"
    content: list[blocks.Block] = [blocks.NoteBlock(outcome)]
    if (assignment := result.assignment) is not None:
        solution = Solution(assignment, result.reached, (problem.assignment(assignment),))
        values = blocks.ValuesBlock(variable_items(assignment, options.arrays, problem.sequences))
        title = f"its solution has level {level_text(semiring, result.reached)} in the model:"
        chart = blocks.ChartBlock("solution", (problem, solution), [values])
        content.append(blocks.GroupBlock(title, [chart]))
    content += gap_note(semiring, result.reached, result.bound, result.gap)
    bound = bound_text(semiring, result.bound) or "only the trivial bound"
    return blocks.ResultSection("bound", [f"via {result.abstraction}, {bound}"], content)


def json_fields(result: BoundResult, options: blocks.ReportOptions) -> Json:
    text = result.problem.semiring.format
    return {
        "assignment": None if result.assignment is None else json_assignment(result.assignment),
        "reached": None if result.assignment is None else text(result.reached),
        "bound": text(result.bound),
        "abstraction": result.abstraction,
        "abstract_status": result.abstract.status,
        **({} if result.gap is None else {"gap": text(result.gap)}),
    }
