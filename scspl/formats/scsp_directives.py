"""Writes a model's directives in the language. Abstractions are code, and are not kept."""

from collections.abc import Iterator, Mapping

from scspl.base.numbers import exact
from scspl.base.values import Value, format_value
from scspl.core import Constraint, Variable
from scspl.formats.export import Export
from scspl.model.directives import Evaluate, Propagate, Show, Solve


def directive_lines(
    export: Export, mention: Mapping[Variable, str], labels: Mapping[Constraint, str]
) -> Iterator[str]:
    problem, lost = export.problem, []
    names = [mention[variable] for variable in problem.variables]
    for directive in export.model.directives:
        word, via = type(directive).__name__.lower(), getattr(directive, "via", None)
        clauses = []
        if isinstance(directive, Solve):
            clauses += ["all"] * directive.all + [f"top {directive.top}"] * bool(directive.top)
            if directive.interest:
                kept = problem.indices(directive.interest)
                clauses.append(f"for {', '.join(names[at] for at in kept)}")
            clauses += _using(export, directive.solver, directive.options, "auto")
            if directive.expect is not None:
                clauses.append(f"expect {problem.semiring.format(directive.expect)}")
            lost += ["via"] * bool(via)
            if directive.start:
                export.lose("a start is not kept, so the new file goes without `from`")
        elif isinstance(directive, Evaluate):
            values = map(format_value, problem.names(directive.values).values())
            clauses.append(", ".join(map(" = ".join, zip(names, values, strict=True))))
        elif isinstance(directive, Show) and not via and (directive.constraints or not labels):
            origins = {constraint.origin for constraint in directive.constraints}
            if any(c.origin not in origins for c in problem.constraints):
                clauses.append(", ".join(name for c, name in labels.items() if c.origin in origins))
            if directive.variables:
                clauses.append(f"for {', '.join(names[at] for at in directive.variables)}")
        elif isinstance(directive, Propagate) and not via:
            clauses += _using(export, directive.rules, directive.options, "arc")
        else:
            lost.append(word + " via" * bool(via))
            continue
        yield " ".join(filter(None, [word, *clauses])) + ";"
    if lost:
        listed = ", ".join(f"`{word}`" for word in dict.fromkeys(lost))
        export.lose(f"abstractions and checks are not kept, so the new file goes without {listed}")


def _using(export: Export, name: str, options: Mapping[str, Value], usual: str) -> list[str]:
    def spelt(value: Value) -> str:
        if isinstance(value, float):
            return format_value(exact(value))
        return export.semiring.format(value) if _holds_set(value) else format_value(value)

    if not options:
        return [f"using {name}"] * (name != usual)
    return [f"using {name}({', '.join(f'{k} = {spelt(v)}' for k, v in options.items())})"]


def _holds_set(value: Value) -> bool:
    """Such a value is a level, which only its semiring can write."""
    return isinstance(value, frozenset) or (type(value) is tuple and any(map(_holds_set, value)))
