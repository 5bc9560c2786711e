"""Reports the comparison of two models."""

from collections.abc import Sequence

from scspl.core.results import CompareResult, Witness
from scspl.report import blocks
from scspl.report.assignments import Arrays, variable_items
from scspl.report.directives.parts import constraint_levels
from scspl.report.document import Json, json_assignment

_MAX_CONSTRAINTS = 8
"""How many constraints of each model are named for an assignment at which the models differ."""
_TONES: dict[str, blocks.Tone] = {"equivalent": "good", "unknown": "unproved"}
_MEANINGS = {
    "equivalent": "every assignment has the same level in both models",
    "below": "{0} gives some assignments a worse level than {1} does, and none a better level",
    "above": "{0} gives some assignments a better level than {1} does, and none a worse level",
    "incomparable": "each model gives some assignment a better or an incomparable level",
}


def describe(result: CompareResult, options: blocks.ReportOptions) -> blocks.ResultSection:
    names = ["standard input" if path == "-" else path for path in options.model_paths]
    if result.relation != "unknown":
        meaning = _MEANINGS[result.relation].format(*names)
    elif result.witnesses:
        meaning = f"the models differ, but their relation is not proved ({result.stopped})"
    else:
        meaning = f"no difference was found, but equivalence is not proved ({result.stopped})"
    relation = blocks.Highlight(result.relation, _TONES.get(result.relation, "bad"))
    content = [_witness(result, witness, names, options.arrays) for witness in result.witnesses]
    return blocks.ResultSection("compare", [relation, f", {meaning}"], content)


def _witness(
    result: CompareResult, witness: Witness, names: Sequence[str], arrays: Arrays
) -> blocks.GroupBlock:
    """Show the assignment and, for each model, the constraints whose level is not neutral and
    differs from that of the other model's constraint with the same name."""
    semiring, (first, second) = result.first.semiring, witness.levels
    values = variable_items(witness.assignment, arrays, result.first.sequences)
    content: list[blocks.Block] = [blocks.ValuesBlock(values)]
    per_model = [p.shares(p.assignment(witness.assignment)) for p in (result.first, result.second)]
    for side, (name, total) in enumerate(zip(names, witness.levels, strict=True)):
        other = {(origin.name, level) for origin, level in per_model[1 - side].items()}
        levels = [
            (origin, level)
            for origin, level in per_model[side].items()
            if level != semiring.one and (origin.name, level) not in other
        ]
        forbidden = " (forbidden)" if total == semiring.zero else ""
        title = f"level {semiring.brief(total)}{forbidden} in {name}{':' if levels else ''}"
        table = constraint_levels(semiring, levels, "", _MAX_CONSTRAINTS)
        content.append(blocks.GroupBlock(title, table))
    if not (semiring.leq(second, first) or semiring.leq(first, second)):
        return blocks.GroupBlock("the two levels of this assignment are incomparable:", content)
    better = names[0] if semiring.leq(second, first) else names[1]
    return blocks.GroupBlock(f"{better} gives this assignment a better level:", content)


def json_fields(result: CompareResult, options: blocks.ReportOptions) -> Json:
    text = result.first.semiring.format
    witnesses = [
        {"assignment": json_assignment(assignment), "levels": list(map(text, levels))}
        for assignment, levels in result.witnesses
    ]
    stopped = {"stopped": result.stopped} if result.stopped else {}
    return {"relation": result.relation, "witnesses": witnesses, **stopped}
