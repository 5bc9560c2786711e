"""Results as a person reads them in a terminal."""

from collections.abc import Mapping, Sequence

from scspl.base.budget import timed
from scspl.base.numbers import is_finite, log
from scspl.base.values import OutputValue, printable
from scspl.core import Origin, results
from scspl.core.results import Conflict
from scspl.model.explanation import lifting, limiting
from scspl.report.arithmetic import residual
from scspl.report.assignments import (
    Arrays,
    assignment_lines,
    item_lines,
    output_items,
    shown,
    solution_items,
    solution_lines,
)
from scspl.report.contrast import listings, named, reason
from scspl.report.rows import propagated
from scspl.report.style import Style, columns, counted, indented
from scspl.semirings import Form, Level, Semiring

_LIMITING = 5
"""How many of the constraints that hold a level down are named without `--explain`."""
_DIFFERENCES = 20
"""And how many of the variables and constraints that `why not` changes."""
_INVOLVED, _ITEMS = 4, 12
"""The variables, and the items of each list, that are printed for a broken rule."""


def render_result(
    result: results.Result,
    arrays: Arrays,
    style: Style,
    conflict: Conflict | None = None,
    explain: bool = False,
    *,
    variables: bool = False,
    file: str | None = None,
) -> str:
    """With `variables`, they are shown beside any outputs. `file` is the included one that holds
    the directive."""
    match result:
        case results.SolveResult():
            word = printable(
                f"{'why not' if result.contrast else 'solve'} {result.question}".strip()
            )
            lines = _solve(result, arrays, style, conflict, explain, variables)
        case results.ShowResult():
            word, lines = printable(f"show {result.clauses}".strip()), _show(result, style)
        case results.EvaluateResult():
            word = f"evaluate {printable(result.file or '')}".rstrip()
            lines = _evaluate(result, style)
        case results.BoundResult():
            word, lines = "bound", _bound(result, arrays, style)
        case results.PropagateResult():
            word, lines = "propagate", _propagate(result, style)
        case results.CheckResult():
            word, lines = (
                f"check {printable(' '.join(result.subject.split()))}",
                _check(result, style),
            )
    where = printable(Origin(line=result.line, file=file).where)
    heading = style("bold", word) + style("dim", f" ({where})" if result.line else "")
    verdict, *body = lines
    return "\n".join([f"{heading}: {verdict}" if verdict else heading, *indented(body)]) + "\n"


def _level(semiring: Semiring, level: Level) -> str:
    """A small product is easier to compare by its logarithm."""
    text = semiring.brief(level)
    if semiring.form is Form.PRODUCT and text.startswith("≈") and is_finite(level):
        return f"{text} (ln = {log(level):.6f})"
    return text


def verdict(result: results.SolveResult) -> tuple[str, str]:
    """The status, and what it means here."""
    semiring, solutions = result.problem.semiring, result.solutions
    levels = result.levels
    found = f"{counted(len(levels), 'level')} on the front" if len(levels) > 1 else ""
    found = found or (f"level {_level(semiring, levels[0])}" if solutions else "")
    if result.top and len(solutions) > 1:
        found += f", the best {len(solutions):,}"
    elif len(solutions) > len(levels):
        found += f", {counted(len(solutions), 'solution')}"
    if result.status == "inconsistent":
        if result.contrast and result.contrast.optimum.solutions and result.cutoff is None:
            return "inconsistent", "no solution meets it"
        cutoff = result.cutoff not in (None, semiring.zero)
        return (
            "inconsistent",
            f"nothing is better than {semiring.brief(result.cutoff)}"
            if cutoff
            else "every assignment is forbidden",
        )
    if result.status == "optimal":
        return "optimal", found
    unproved = "not proved" + (f" ({result.stopped})" if result.stopped else "")
    bound = f"nothing beats {_level(semiring, result.bound)}"
    return result.status, f"{found or 'no solution found'}, {unproved}; {bound}"


def gap_lines(result: results.SolveResult | results.BoundResult) -> list[str]:
    """How far the level may be from the optimum, as a residual."""
    if result.gap is None:
        return []
    level = result.level if isinstance(result, results.SolveResult) else result.reached
    return [f"gap: {residual(result.problem.semiring, level, result.bound, result.gap)}"]


def propagated_bound(result: results.PropagateResult) -> str:
    if result.equivalent:
        return f"nothing beats {_level(result.problem.semiring, result.bound)}"
    return "which is unsound here: this problem is not equivalent, and gives no bound"


def effort(result: results.SolveResult) -> str:
    stats = result.stats
    *others, last = stats.get("methods") or [result.solver]
    parts = [f"{', '.join(others)} and {last}" if others else last]
    parts += [
        counted(stats[f"{noun}s"], noun)
        for noun in ("stage", "cut", "node", "step", "move", "subproblem")
        if stats.get(f"{noun}s")
    ]
    if "winner" in stats:
        parts.append(f"won by {stats['winner']}")
    if stats["seconds"] >= 1:
        parts.append(f"{stats['seconds']:.1f} s")
    return ", ".join(parts)


def _solve(
    result: results.SolveResult,
    arrays: Arrays,
    style: Style,
    conflict: Conflict | None,
    explain: bool,
    variables: bool,
) -> list[str]:
    semiring, solutions = result.problem.semiring, result.solutions
    status, meaning = verdict(result)
    lines = [
        f"{style({'optimal': 'green', 'inconsistent': 'red'}.get(status, 'yellow'), status)}, "
        f"{meaning}"
    ]
    if evidence := result.stats.get("evidence"):
        lines.append(f"given the evidence in {printable(evidence)}")
    if result.contrast:
        lines.append(reason(result))
        conflict = conflict or result.contrast.conflict
    items = solution_items(result, arrays, variables)
    if len(solutions) == 1:
        lines += item_lines(items[0], style)
    elif solutions:
        rows = [(own, semiring.brief(s.level)) for own, s in zip(items, solutions, strict=True)]
        lines += solution_lines(rows, style, front=not semiring.total and len(result.levels) > 1)
    departures = result.contrast.departures if result.contrast else ()
    for solution, departure in zip(solutions, departures, strict=False):
        said = _departure(result, departure, style, explain)
        if said and len(solutions) > 1:
            said = [f"for {semiring.brief(solution.level)}:", *indented(said)]
        lines += said
    lone = len(solutions) == 1 and not departures
    if lone and (shares := limiting(result.problem, solutions[0])):
        lines += _holding("held down by:", shares, semiring, style, explain)
    if lone and (gains := lifting(result.problem, solutions[0])):
        lines += _holding("lifted by:", gains, semiring, style, explain)
    if conflict:
        what = "conflict" if conflict.level == semiring.zero else "alone rule out anything better"
        how = "none can be left out" if conflict.minimal else "there was no time to find fewer"
        lines += [f"these constraints {what} ({how}):", *indented(map(named, conflict.constraints))]
    elif status == "inconsistent" and result.cutoff is None:
        lines.append(style("dim", "--explain finds the constraints that conflict"))
    lines += gap_lines(result)
    if via := result.stats.get("via"):
        bought = [f"{counted(via['tuples_lowered'], 'tuple')} lowered"]
        bought += [
            f"{word} {via[word]}"
            for word in ("reached", "bound")
            if len(via.get(word, "." * 99)) < 40
        ]
        bought += ["search confined to the abstract optima"] * ("confined" in via)
        lines.append(f"via {printable(via['abstraction'])}: {', '.join(bought)}")
    if result.recognised:
        lines.append(style("dim", f"the semiring is recognised as {result.recognised}"))
    if "methods" in result.stats:
        lines.append(style("dim", f"by {effort(result)}"))
    if result.expect:
        outcome = style("green", "holds") if result.expect.holds else style("red", "FAILS")
        if not result.expect.holds:
            proved = result.status in ("optimal", "inconsistent")
            outcome += ", as that is not optimal" if proved else ", as nothing is proved"
        lines.append(f"expect {semiring.brief(result.expect.level)}: {outcome}")
    return lines


def _departure(
    result: results.SolveResult, departure: results.Departure, style: Style, every: bool
) -> list[str]:
    lines = []
    for title, _, rows in listings(result, departure):
        cells = [[name, before, "->", *rest] for name, before, *rest in rows]
        listed = cells if every else cells[:_DIFFERENCES]
        body = [*columns(listed, style, header=False), *_more(len(cells) - len(listed))]
        lines += [f"{title}:", *indented(body)]
    return lines


def _more(count: int) -> list[str]:
    return [f"and {count:,} more; --explain lists all"] * (count > 0)


def _holding(
    title: str,
    shares: Sequence[tuple[Origin, Level]],
    semiring: Semiring,
    style: Style,
    every: bool,
) -> list[str]:
    listed = shares if every else shares[:_LIMITING]
    more = _more(len(shares) - len(listed))
    return [title, *indented([*_shares(listed, semiring, style), *more])]


def _shares(shares: Sequence[tuple[Origin, Level]], semiring: Semiring, style: Style) -> list[str]:
    return columns(
        [[named(origin), semiring.brief(level)] for origin, level in shares], style, header=False
    )


def _show(result: results.ShowResult, style: Style) -> list[str]:
    sides = result.columns
    rows = [list(map(shown, values)) for values, _ in timed(result.rows())]
    for side in sides.values():
        levels = {level: side.semiring.brief(level) for level in timed(side.table.levels)}
        for row, (_, level) in zip(timed(rows), side.table.rows(), strict=True):
            row.append(levels[level])
    return ["", *columns([[*map(printable, result.variables), *sides], *rows], style)]


def _evaluate(result: results.EvaluateResult, style: Style) -> list[str]:
    semiring = result.problem.semiring
    level = _level(semiring, result.level) + " (forbidden)" * (result.level == semiring.zero)
    outputs = item_lines(output_items(result.outputs), style)
    if result.file is None:
        shares = list(result.constraints.items())
        return [f"level {level}", *outputs, *_shares(shares, semiring, style)]
    # A saved answer meets thousands of constraints, so only those that matter are listed.
    lines = [f"level {level}, {counted(len(result.broken), 'rule')} broken", *outputs]
    if result.broken:
        rows = [[named(origin), _involved(values)] for origin, values in result.broken]
        lines += [style("red", "broken:"), *indented(columns(rows, style, header=False))]
    broken = {origin for origin, _ in result.broken}
    shares = [share for share in result.constraints.items() if share[0] not in broken]
    shares.sort(key=lambda share: semiring.sort_key(share[1]), reverse=True)
    if costs := [share for share in shares if not semiring.leq(semiring.one, share[1])]:
        lines += _holding("held down by:", costs, semiring, style, every=True)
    if gains := lifting(result.problem, result.solution):
        lines += _holding("lifted by:", gains, semiring, style, every=True)
    return lines


def _involved(values: Mapping[str, OutputValue]) -> str:
    """All of a few variables; of many, enough to tell which turn of a loop it is."""
    few = list(values.items())[: _INVOLVED if len(values) <= _INVOLVED else 2]
    parts = [f"{printable(name)} = {shown(value, _ITEMS)}" for name, value in few]
    return ", ".join(parts) + f" and {len(values) - len(few):,} more" * (len(few) < len(values))


def _bound(result: results.BoundResult, arrays: Arrays, style: Style) -> list[str]:
    semiring, abstract = result.problem.semiring, result.abstract
    lines = [f"via {printable(result.abstraction)}, nothing beats {_level(semiring, result.bound)}"]
    status, meaning = verdict(abstract)
    lines.append(f"α(P): {status}, {meaning}")
    if result.assignment is not None:
        lines.append(f"its solution reaches {_level(semiring, result.reached)} in the model:")
        lines += indented(assignment_lines(result.problem, result.assignment, arrays, style))
    return [*lines, *gap_lines(result)]


def _propagate(result: results.PropagateResult, style: Style) -> list[str]:
    semiring = result.problem.semiring
    status = style(
        {"fixpoint": "green", "inconsistent": "red"}.get(result.status, "yellow"), result.status
    )
    why = f" ({result.stopped})" if result.stopped else ""
    lines = [f"{status}{why} with {printable(result.rules)}, {propagated_bound(result)}"]
    lines += [f"note: {printable(note)}" for note in result.notes]
    guaranteed, ground = result.termination
    lines.append(
        style("dim", f"terminates: {ground}" if guaranteed else f"may not terminate: {ground}")
    )
    if result.status == "inconsistent":
        return lines
    for variable in result.problem.variables:
        if len(left := result.domains[variable.name]) < variable.size:
            lines.append(f"{printable(variable.name)} keeps {{{', '.join(map(shown, left))}}}")
    if not result.differences:
        lines.append("no level changed")
    changed = {difference.variables: difference.tuples for difference in result.differences}
    for constraint, rows in propagated(result):
        names = tuple(variable.name for variable in constraint.scope)
        note = (
            f" ({counted(changed[names], 'tuple')} changed)"
            if names in changed and rows is not None
            else ""
        )
        if not names:
            level = constraint.level_at(())
            lines.append(f"{printable(constraint.name)}: {semiring.brief(level)}")
        elif rows is None:
            lines.append(
                f"{printable(constraint.name)}: a formula over {counted(len(names), 'variable')}"
            )
        else:
            table = [[*map(shown, values), semiring.brief(level)] for values, level in timed(rows)]
            lines += [
                f"{printable(constraint.name)}{note}:",
                *indented(columns([[*map(printable, names), "level"], *table], style)),
            ]
    return lines


def _check(result: results.CheckResult, style: Style) -> list[str]:
    words = {
        (True, True): "holds",
        (True, False): "FAILS",
        (False, True): "yes",
        (False, False): "no",
    }
    table = [[law.name, words[law.required, law.holds], law.method] for law in result.laws]
    sampled = any(law.method == "sampled" for law in result.laws if law.required)
    lines = [
        style("green", "every law holds") + " on the levels sampled" * sampled
        if result.holds
        else style("red", "a law is broken")
    ]
    optional = next((law for law in result.laws if not law.required), None)
    for law, line in zip(result.laws, columns(table, style, header=False), strict=True):
        if law is optional:
            lines.append(style("dim", "optional properties:"))
        lines.append(style("red", line) if law.required and not law.holds else line)
        if law.counterexample:
            lines.append(f"  {printable(law.explanation)}")
    return lines
