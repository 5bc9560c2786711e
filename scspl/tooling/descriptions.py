"""Hover texts, in Markdown. Text from the model appears only inside code blocks."""

from collections.abc import Sequence
from itertools import islice, product
from typing import TYPE_CHECKING

from scspl.base.values import Map, Set, mention, printable
from scspl.core import Constraint, Table
from scspl.core.expressions.terms import Term, TermMap, variable_terms
from scspl.core.sequences import ItemVariable, SequenceGroup, groups_of
from scspl.language.compiling.scope import Declaration
from scspl.report.phrases import property_phrases
from scspl.report.style import Style, columns, counted
from scspl.semirings import Semiring
from scspl.tooling.results import fenced
from scspl.transform.sizes import is_small

if TYPE_CHECKING:
    from scspl.abstraction import Abstraction

_ROWS = 24


def of_declaration(declaration: Declaration) -> str | None:
    """Describe a declared name; None if the text of its declaration should be shown instead."""
    kind, value, name = declaration.kind, declaration.value, declaration.name.text
    if kind == "parameter":
        size = f"\n\n{counted(len(value.entries), 'key')}" if isinstance(value, Map) else ""
        return fenced(f"param {name} = {mention(value)}") + size
    if kind == "domain":
        return f"{fenced(f'domain {name} = {mention(value)}')}\n\n{counted(value.size, 'value')}"
    if kind == "variable":
        return _variable(name, value)
    if kind == "semiring":
        return of_semiring(value)
    return _abstraction(value) if kind == "abstraction" else None


def _variable(name: str, value: Term | TermMap) -> str | None:
    terms, amount = variable_terms(value), ""
    if isinstance(value, Map):
        if not terms:
            return None
        name += f"[{', '.join(_index_set(value.keys(at)) for at in range(value.columns))}]"
        amount = f"{counted(len(terms), 'variable')}, each with "
    variable = terms[0].arguments[0]
    if type(variable) is SequenceGroup:
        lists = f"{counted(len(terms), 'list')} of {counted(variable.items.size, 'item')} in all"
        return f"{fenced(f'var {name} in {variable.declaration}')}\n\n{lists}"
    if len({id(term.arguments[0].values) for term in terms}) > 1:
        return None
    declared = fenced(f"var {name} in {mention(variable.values)}")
    return f"{declared}\n\n{amount}{counted(variable.size, 'value')}"


def _index_set(keys: Set) -> str:
    """Write consecutive integers as a range."""
    first = keys.items[0]
    consecutive = Set(range(first, first + keys.size)) if type(first) is int else None
    return mention(consecutive if keys == consecutive else keys)


def of_semiring(semiring: Semiring) -> str:
    facts = [
        ["levels", printable(semiring.describe_levels().replace("`", "")[:200])],
        ["forbidden", mention(semiring.value(semiring.zero))],
        ["neutral", mention(semiring.value(semiring.one))],
    ]
    parts = [
        fenced(f"semiring {printable(semiring.name[:200])}"),
        fenced("\n".join(columns(facts, Style(), header=False)), "text"),
        ", ".join(property_phrases(semiring)),
    ]
    return "\n\n".join(parts)


def _abstraction(abstraction: "Abstraction") -> str:
    source, target = abstraction.source.name[:200], abstraction.target.name[:200]
    laws = "Its laws are known to hold." if abstraction.proved else "`check` tests its laws."
    return f"{fenced(printable(f'abstraction {abstraction.name}: {source} -> {target}'))}\n\n{laws}"


def of_constraint(parts: Sequence[Constraint], semiring: Semiring) -> str:
    """Describe the first of the constraints that one statement gave. In a loop it gives many."""
    first, origins = parts[0], {part.origin for part in parts}
    first_parts = [part for part in parts if part.origin == first.origin]
    scope = list(dict.fromkeys(variable for part in first_parts for variable in part.scope))
    owners = (v.group if type(v) is ItemVariable else v for v in scope)
    names = [printable(owner.name) for owner in dict.fromkeys(owners)]
    lines = [f"{printable(first.name)} on ({', '.join(names[:8])}{', …' if names[8:] else ''})"]
    has_table = len(first_parts) == 1 and not groups_of(scope)
    if has_table and (isinstance(first, Table) or is_small(first.scope)):
        first = first.table()
        tuples = product(*(variable.domain[:_ROWS] for variable in first.scope))
        rows = [
            [*map(mention, values), mention(semiring.value(first.levels[code]))]
            for values, code in zip(islice(tuples, _ROWS), first.codes.flat, strict=False)
        ]
        lines += ["", *columns([[*names, "level"], *rows], Style())]
        lines += [f"… of {first.size:,} tuples"] if first.size > _ROWS else []
    else:
        lines.append(f"{counted(len(names), 'variable')}; not stored as a full table")
    heading = f"The first of {len(origins):,} constraints:\n\n" if len(origins) > 1 else ""
    return heading + fenced("\n".join(lines), "text")
