"""Writes a model's directives as `.scsp` text, for `scspl convert`.

Abstractions and `check` directives cannot be written. They are left out, with a warning.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence

from scspl.base.numbers import exact
from scspl.base.values import List, format_value
from scspl.core import Constraint, Origin
from scspl.core.expressions.formula import Expression
from scspl.formats.export import Export
from scspl.formats.scsp_sequences import SequenceFormulaWriter
from scspl.model import directives
from scspl.model.selections import Projection, Residual
from scspl.solvers.reference.orders import first_variables


class _Unwritable(Exception):  # noqa: N818
    """Raised for a directive that cannot be written. The argument gives the reason."""


class DirectiveWriter:
    def __init__(
        self, export: Export, formulas: SequenceFormulaWriter, labels: Mapping[Constraint, str]
    ) -> None:
        self.export, self.formulas, self.labels = export, formulas, labels
        self.problem = problem = export.model.problem
        self.names = {v.name: formulas.mention[v] for v in problem.variables} | {**formulas.lists}
        """The new name of each variable and each list."""

    def lines(self) -> Iterator[str]:
        lost = []
        for directive in self.export.model.directives:
            word, via = directives.word_of(directive), getattr(directive, "via", None)
            try:
                clauses = self._clauses(directive)
            except _Unwritable as reason:
                self.export.lose(f"a `{word}` is left out, since {reason}")
                continue
            if clauses is None:
                lost.append(f"{word} via" if via else word)
            else:
                lost += ["via"] if via else []
                yield " ".join(filter(None, [word, *clauses])) + ";"
        if lost:
            listed = ", ".join(f"`{word}`" for word in dict.fromkeys(lost))
            self.export.lose(f"abstractions and checks are not written, so the file omits {listed}")

    def _clauses(self, directive: directives.CompiledDirective) -> list[str] | None:
        """Return the text of each clause, or None if this kind of directive is not written."""
        problem = self.problem
        match directive:
            case directives.Solve():
                return self._solve(directive)
            case directives.WhyNot() if directive.restriction.where:
                return [self._condition(directive.restriction.where)]
            case directives.Evaluate():
                values = problem.names(directive.values).items()
                return [", ".join(f"{self.names[n]} = {format_value(v)}" for n, v in values)]
            case directives.Show(via=None, selection=selection):
                everything = selection.operands == problem.constraints
                operands = "" if everything else self._operands(selection)
                return [operands, self._interest(selection.variables, selection.hidden)]
            case directives.Propagate(via=None):
                return [self._using(directive.rules, directive.options, "arc")]
        return None

    def _solve(self, solve: directives.Solve) -> list[str]:
        problem = self.problem
        clauses = ["all" if solve.all else "", f"top {solve.top}" if solve.top else ""]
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
        clauses.append(self._using(solve.solver, solve.options, "auto"))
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
        parts += [nested(part) for part in selection.operands if not isinstance(part, Constraint)]
        if not parts:
            raise _Unwritable("it shows no constraint")
        return ", ".join(parts)

    def _condition(self, constraint: Constraint) -> str:
        """The test of a hard constraint. The compiler makes a table only of a constant test."""
        if isinstance(constraint, Expression):
            return self.formulas.condition(constraint.term.arguments[0])
        return format_value(constraint.level_at(()) != self.export.semiring.zero)

    def _using(self, name: str, options: Mapping[str, object], default: str) -> str:
        def option_text(option: str, value: object) -> str:
            if option == "order" and isinstance(value, List):
                order = first_variables(self.problem, options)
                names = self.problem.names([0] * len(order), order)
                return f"[{', '.join(self.names[name] for name in names)}]"
            if isinstance(value, float):
                return format_value(exact(value))
            return self.export.semiring.format(value) if _holds_set(value) else format_value(value)

        if listed := ", ".join(f"{k} = {option_text(k, v)}" for k, v in options.items()):
            return f"using {name}({listed})"
        return "" if name == default else f"using {name}"


def _holds_set(value: object) -> bool:
    """Whether a value contains a set. It is then a level, which only its semiring can format."""
    return isinstance(value, frozenset) or (type(value) is tuple and any(map(_holds_set, value)))
