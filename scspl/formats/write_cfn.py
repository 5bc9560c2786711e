"""Writes toulbar2's `.cfn` format, as strict JSON."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

from scspl.base.numbers import format_number
from scspl.base.values import format_value
from scspl.core import AllDifferent, Constraint, Problem, Table
from scspl.formats import export as exporting
from scspl.formats.export import Export, UniqueNames
from scspl.formats.sums import Sums, sums_for_toulbar2
from scspl.transform import Takes

_BARRED = re.compile(r'[\s/#\[\]{}:,"\\]+')


def write(export: Export) -> Iterator[str]:
    problem, sums = sums_for_toulbar2(export, "decimal", Takes.SALLDIFF)
    _move_bound(export, sums)
    export.drop_directives()
    bound = (">" if sums.maximise else "<") + _decimal(sums, sums.bound)
    yield "{"
    yield f'  "problem": {{"name": "{export.title}", "mustbe": "{bound}"}},'
    variables = export.problem.variables
    numbered = all(variable.name == f"x[{at}]" for at, variable in enumerate(variables))
    domains = _domains(export, problem)
    if numbered:
        mentions = [str(at) for at in range(len(domains))]
        yield f'  "variables": [{", ".join(domains)}],'
    else:
        extras = (f"extra_{at}" for at in range(len(variables), len(problem.variables)))
        names = UniqueNames(_mend).assign([*(variable.name for variable in variables), *extras])
        export.renamed("variables' names", zip((v.name for v in variables), names, strict=False))
        mentions = [f'"{name}"' for name in names]
        yield '  "variables": {'
        yield from _members(map(": ".join, zip(mentions, domains, strict=True)))
        yield "  },"
    yield '  "functions": {'
    yield from _members(_functions(export, problem, sums, mentions))
    yield "  }"
    yield "}"


def _move_bound(export: Export, sums: Sums) -> None:
    """toulbar2 reads a bound between -1 and 0 as positive, so such a bound is made -1 or 0."""
    unit = 10**sums.places
    stricter, looser = (0, unit) if sums.maximise else (-unit, 0)
    if stricter < sums.bound < looser:
        sums.bound = looser if sums.bound > sums.reach()[1] or export.has_solution else stricter


def _mend(name: str) -> str:
    """Change a name to one that toulbar2 accepts."""
    mended = _BARRED.sub("_", "".join(c if c.isprintable() else " " for c in name))
    mended = name if mended == name else mended.strip("_")
    return f"v{mended}" if mended[:1] in "0123456789-+." else mended


def _members(members: Iterable[str]) -> Iterator[str]:
    """The lines of a JSON object's members, with a comma after each but the last."""
    for member, following in pairwise(chain(members, [None])):
        yield f"    {member}," if following else f"    {member}"


def _decimal(sums: Sums, cost: int | None) -> str:
    """Write a cost with all decimal places, since those of the bound set the file's precision."""
    if cost is None:
        return '"inf"'
    sign = "-" if cost and (cost > 0) == sums.maximise else ""
    digits = format_number(abs(cost)).rjust(sums.places + 1, "0")
    return sign + (f"{digits[: -sums.places]}.{digits[-sums.places :]}" if sums.places else digits)


def _domains(export: Export, problem: Problem) -> list[str]:
    written: dict[int, str] = {}
    changes: list[tuple[str, str]] = []
    for variable in problem.variables:
        if id(variable.values) in written:
            continue
        if exporting.counts_from_zero(variable):
            written[id(variable.values)] = str(variable.size)
            continue
        values = [v if isinstance(v, str) else format_value(v) for v in variable.domain]
        names = UniqueNames(_mend).assign(values)
        changes += zip(values, names, strict=True)
        written[id(variable.values)] = '["' + '", "'.join(names) + '"]'
    export.renamed("values", changes)
    return [written[id(variable.values)] for variable in problem.variables]


def _functions(export: Export, problem: Problem, sums: Sums, mentions: list[str]) -> Iterator[str]:
    mention = dict(zip(problem.variables, mentions, strict=True))
    labels = UniqueNames(_mend).assign([c.name or "f" for c in problem.constraints])
    pairs = zip(problem.constraints, labels, strict=True)
    export.renamed("labels", ((c.name, name) for c, name in pairs if c.origin.label))
    groups = exporting.shared_tables(problem.constraints)
    for at, constraint in enumerate(problem.constraints):
        # A shared table must come after the functions that use it.
        owner = groups.get(exporting.table_key(constraint), [at])[-1]
        body = _body(constraint, sums) if owner == at else f'"costs": "{labels[owner]}"'
        scope = ", ".join(mention[variable] for variable in constraint.scope)
        yield f'"{labels[at]}": {{"scope": [{scope}], {body}}}'


def _body(constraint: Constraint, sums: Sums) -> str:
    costs = [_decimal(sums, cost) for cost in sums.of(constraint)]
    if isinstance(constraint, AllDifferent):
        metric = "decbi" if constraint.measure == "pairs" else "var"
        return f'"type": "salldiff", "params": {{"metric": "{metric}", "cost": {costs[1]}}}'
    default, rows, codes = exporting.listing(constraint)
    # toulbar2 1.4 counts twice the least cost of a dense table of four or more variables.
    narrow = len(constraint.scope) <= 3 and constraint.size <= 8 + 2 * (rows.size + len(rows))
    if narrow and isinstance(constraint, Table):
        every = map(costs.__getitem__, constraint.codes.ravel().tolist())
        return f'"costs": [{", ".join(every)}]'
    tuples = exporting.lines_of(rows, map(costs.__getitem__, codes.tolist()), ", ")
    return f'"defaultcost": {costs[default]}, "costs": [{", ".join(tuples)}]'
