"""Writes a model's directives as `.scsp` text, for `scspl convert`.

Abstractions and `check` directives cannot be written. They are left out, with a warning.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import pairwise

from scspl import transform
from scspl.base.numbers import exact
from scspl.base.values import List, format_value
from scspl.core import Constraint, Linear, Origin, SparseTable
from scspl.core.expressions.formula import Expression
from scspl.core.sequences import groups_of
from scspl.formats.export import Export, listing
from scspl.formats.scsp_sequences import SequenceFormulaWriter
from scspl.model.directives import (
    CompiledDirective,
    Evaluate,
    Propagate,
    Show,
    Solve,
    WhyNot,
    word_of,
)
from scspl.model.selections import Projection, Residual
from scspl.solvers.reference.orders import first_variables

_MOST_TUPLES = 250_000


class _Unwritable(Exception):  # noqa: N818
    """Raised for a directive that cannot be written. The argument gives the reason."""


class DirectiveWriter:
    """Writes the directives of an export. `total` formats the sum of a linear constraint."""

    def __init__(
        self,
        export: Export,
        formulas: SequenceFormulaWriter,
        labels: Mapping[Constraint, str],
        total: Callable[[Linear], str],
    ) -> None:
        self.export, self.formulas, self.labels, self.total = export, formulas, labels, total
        self.problem, self.mention = export.model.problem, formulas.mention
        self.names = {v.name: self.mention[v] for v in self.problem.variables} | {**formulas.lists}
        """The new name of each variable and each list."""

    def lines(self) -> Iterator[str]:
        lost = []
        for directive in self.export.model.directives:
            word, via = word_of(directive), getattr(directive, "via", None)
            try:
                clauses = self._clauses(directive)
            except _Unwritable as reason:
                if isinstance(directive, Solve):
                    hint = "write the condition of `where` as a `require`"
                    raise self.export.refusal(f"in a `solve`, {reason}", hint) from None
                self.export.lose(f"a `{word}` is left out, since {reason}")
                continue
            if clauses is None:
                lost.append(word + " via" * bool(via))
            else:
                lost += ["via"] * bool(via)
                yield " ".join(filter(None, [word, *clauses])) + ";"
        if lost:
            listed = ", ".join(f"`{word}`" for word in dict.fromkeys(lost))
            self.export.lose(
                f"abstractions and checks are not converted, so the new file omits {listed}"
            )

    def _clauses(self, directive: CompiledDirective) -> list[str] | None:
        """Return the text of each clause, or None if this kind of directive is not written."""
        problem = self.problem
        match directive:
            case Solve():
                return self._solve(directive)
            case WhyNot() if directive.restriction.where:
                return [self._condition(directive.restriction.where)]
            case Evaluate():
                values = problem.names(directive.values).items()
                return [", ".join(f"{self.names[n]} = {format_value(v)}" for n, v in values)]
            case Show(via=None, selection=selection):
                everything = selection.operands == problem.constraints
                operands = "" if everything else self._operands(selection)
                return [operands, self._interest(selection.variables, selection.hidden)]
            case Propagate(via=None):
                return self._using(directive.rules, directive.options, "arc")
        return None

    def _solve(self, solve: Solve) -> list[str]:
        problem = self.problem
        clauses = ["all"] * solve.all + [f"top {solve.top}"] * bool(solve.top)
        if solve.interest is not None:
            hidden = problem.hidden_lists(solve.interest)
            clauses.append(self._interest(problem.indices(solve.interest), hidden))
        if solve.restriction.where:
            clauses.append(f"where {self._condition(solve.restriction.where)}")
        if solve.restriction.remainders:
            reason = "a `without` names single items or legs of a loop over a sequence"
            raise self.export.refusal(reason, "leave them out of the loop with `where`")
        if dropped := self._labels(solve.restriction.without):
            clauses.append(f"without {', '.join(dropped)}")
        if solve.start:
            self.export.lose("a starting solution is not converted, so the new file omits `from`")
        clauses += self._using(solve.solver, solve.options, "auto")
        if solve.expect is not None:
            clauses.append(f"expect {problem.semiring.format(solve.expect)}")
        return clauses

    def _interest(self, variables: Sequence[int], hidden: Collection[str]) -> str:
        names = (n for n in self.problem.names([0] * len(variables), variables) if n not in hidden)
        return f"for {', '.join(self.names[name] for name in names) or '{}'}"

    def _labels(self, origins: Collection[Origin]) -> list[str]:
        return [name for constraint, name in self.labels.items() if constraint.origin in origins]

    def _operands(self, selection: Projection) -> str:
        def nested(inner: Projection | Residual) -> str:
            if isinstance(inner, Residual):
                return f"residual({', '.join(map(nested, inner))})"
            return f"({self._operands(inner)} {self._interest(inner.variables, inner.hidden)})"

        constraints = {c for c in selection.operands if isinstance(c, Constraint)}
        if not constraints.issubset(self.problem.constraints):
            raise _Unwritable("it names single items or legs of a loop over a sequence")
        parts = self._labels({constraint.origin for constraint in constraints})
        parts += [
            nested(other) for other in selection.operands if not isinstance(other, Constraint)
        ]
        if not parts:
            raise _Unwritable("it shows no constraint")
        return ", ".join(parts)

    def _condition(self, condition: Constraint) -> str:
        """Write a condition from its tables. Its original text may use parameters and functions,
        which the new file does not define."""
        if type(condition) is Expression and groups_of(condition.scope):
            return self.formulas.condition(condition.term.arguments[0])
        pieces = transform.tabulated(self.problem.with_constraints([condition]))
        if type(condition) is Expression and any(map(_is_too_wide, pieces.constraints)):
            return self.formulas.condition(condition.term.arguments[0])
        return " and ".join(map(self._test, pieces.constraints)) or "true"

    def _test(self, piece: Constraint) -> str:
        """Write a table or a linear constraint as the condition that it is not forbidden."""
        zero = self.export.semiring.zero
        if isinstance(piece, Linear):
            totals = [[int(extreme(term)) for term in piece.weights] for extreme in (min, max)]
            ends = pairwise([sum(totals[0]), *piece.steps, sum(totals[1]) + 1])
            spans = [
                (a, b) for (a, b), level in zip(ends, piece.levels, strict=True) if level != zero
            ]
            total = self.total(piece)
            return f"({' or '.join(f'{total} in {a}..{b - 1}' for a, b in spans) or 'false'})"
        if not piece.scope:
            return format_value(piece.level_at(()) != zero)
        if _is_too_wide(piece):
            raise _Unwritable("its condition is too wide to be written as a table")
        table = piece if isinstance(piece, SparseTable) else piece.table()
        default, rows, codes = listing(table)
        holds = table.levels[default] != zero
        form = "({})" if len(piece.scope) > 1 else "{}"
        exceptions = [
            form.format(
                ", ".join(
                    format_value(v.domain[at]) for v, at in zip(piece.scope, row, strict=True)
                )
            )
            for row, code in zip(rows.tolist(), codes.tolist(), strict=True)
            if (table.levels[code] != zero) != holds
        ]
        if not exceptions:
            return format_value(holds)
        head = form.format(", ".join(self.mention[variable] for variable in piece.scope))
        return f"{head} {'not in' if holds else 'in'} {{{', '.join(exceptions)}}}"

    def _using(self, name: str, options: Mapping[str, object], default: str) -> list[str]:
        def option_text(option: str, value: object) -> str:
            if option == "order" and isinstance(value, List):
                order = first_variables(self.problem, options)
                names = self.problem.names([0] * len(order), order)
                return f"[{', '.join(self.names[name] for name in names)}]"
            if isinstance(value, float):
                return format_value(exact(value))
            return self.export.semiring.format(value) if _holds_set(value) else format_value(value)

        if not options:
            return [f"using {name}"] * (name != default)
        return [
            f"using {name}({', '.join(f'{k} = {option_text(k, v)}' for k, v in options.items())})"
        ]


def _is_too_wide(piece: Constraint) -> bool:
    return not isinstance(piece, Linear | SparseTable) and piece.size > _MOST_TUPLES


def _holds_set(value: object) -> bool:
    """Whether a value contains a set. It is then a level, which only its semiring can format."""
    return isinstance(value, frozenset) or (type(value) is tuple and any(map(_holds_set, value)))
