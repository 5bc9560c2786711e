"""Reports the comparison of two models."""

from collections.abc import Sequence

from scspl.core.results import CompareResult, Witness
from scspl.report import blocks
from scspl.report.assignments import Arrays, variable_items
from scspl.report.directives.parts import constraint_levels
from scspl.report.document import Json, json_assignment

_MAX_CONSTRAINTS = 8
"""How many constraints of each model are named for a witness."""
_TONES: dict[str, blocks.Tone] = {"equivalent": "good", "unknown": "open"}
_MEANINGS = {
    "equivalent": "every assignment has the same level in both",
    "below": "{0} is nowhere better than {1}, and somewhere worse",
    "above": "{0} is nowhere worse than {1}, and somewhere better",
    "incomparable": "neither is everywhere at least as good as the other",
}


def describe(result: CompareResult, options: blocks.ReportOptions) -> blocks.ResultSection:
    names = ["standard input" if path == "-" else path for path in options.model_paths]
    if result.relation != "unknown":
        meaning = _MEANINGS[result.relation].format(*names)
    elif result.witnesses:
        meaning = f"they differ, but it is not proved how ({result.stopped})"
    else:
        meaning = f"no difference was found, and nothing is proved ({result.stopped})"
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
    shares = [p.shares(p.assignment(witness.assignment)) for p in (result.first, result.second)]
    for side, (name, total) in enumerate(zip(names, witness.levels, strict=True)):
        other = {(origin.name, level) for origin, level in shares[1 - side].items()}
        levels = [
            (origin, level)
            for origin, level in shares[side].items()
            if level != semiring.one and (origin.name, level) not in other
        ]
        forbidden = " (forbidden)" if total == semiring.zero else ""
        title = f"level {semiring.brief(total)}{forbidden} in {name}{':' if levels else ''}"
        table = constraint_levels(semiring, levels, "", _MAX_CONSTRAINTS)
        content.append(blocks.GroupBlock(title, table))
    if semiring.leq(second, first):
        return blocks.GroupBlock(f"{names[0]} is better at:", content)
    if semiring.leq(first, second):
        return blocks.GroupBlock(f"{names[1]} is better at:", content)
    return blocks.GroupBlock("the levels cannot be compared at:", content)


def json_fields(result: CompareResult, options: blocks.ReportOptions) -> Json:
    text = result.first.semiring.format
    witnesses = [
        {"assignment": json_assignment(assignment), "levels": list(map(text, levels))}
        for assignment, levels in result.witnesses
    ]
    stopped = {"stopped": result.stopped} if result.stopped else {}
    return {"relation": result.relation, "witnesses": witnesses, **stopped}
