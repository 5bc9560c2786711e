"""What all writers share: preparing the problem, warnings about what is lost, and helpers."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property, partial

import numpy as np

from scspl import transform
from scspl.base import limits
from scspl.base.budget import Budget, Stopped
from scspl.base.errors import Diagnostic, ScsplError, warning
from scspl.base.numbers import Finite, all_whole, format_number
from scspl.base.values import Value, mention, printable
from scspl.core import Constraint, Problem, SparseTable, Table, Variable
from scspl.core.expressions.formula import Expression
from scspl.formats.searches import has_solution
from scspl.model import Model
from scspl.model.directives import Solve, word_of
from scspl.semirings import Level
from scspl.semirings.coding import Array
from scspl.solvers.lowered import raise_any_failure
from scspl.transform.sequences import without_sequences
from scspl.transform.standard import in_standard_form, standard_sum_form

_FAILURE_TICKS = 250_000
"""The budget for the search for an undefined value: about ten seconds."""
_PROOF_SECONDS = 30
"""The time limit for a proof that the new file has the model's optimal solutions."""


class Export:
    """One conversion of a model to the format with this ending. It collects the warnings."""

    def __init__(self, model: Model, ending: str, title: str, *, header: bool = True) -> None:
        self.model, self.ending = model, ending
        self.semiring = model.problem.semiring
        form = None if ending == ".scsp" else standard_sum_form(self.semiring)
        self._form = form if self.semiring.total else None
        """The standard form as a sum, if the model's semiring is a sum in another notation."""
        self.title = re.sub(r"[^A-Za-z0-9_]+", "_", title if title[:1].isalpha() else f"p{title}")
        self.header = header
        """Whether a `.wcnf` file gets a `p` line."""
        self.warnings: list[Diagnostic] = []
        if form := self._form:
            self.lose(
                f"`{self.semiring.name}` is recognised as {form.description}, so the file has the "
                f"levels of `{form.semiring.name}`"
            )
            self.semiring = form.semiring

    @cached_property
    def solve(self) -> Solve:
        """The `solve` directive to convert, for a format that has no directives."""
        solves = [d for d in self.model.directives if isinstance(d, Solve)]
        questions = {_question(solve): solve for solve in solves}
        if not questions or _question(Solve()) in questions:
            return Solve()
        if len(questions) > 1:
            raise self.refusal(
                "the file can contain only one problem, and the `solve` directives differ in "
                "`where`, `without` or `cutoff`",
                "keep one of them, add a plain `solve;`, or convert it to .scsp",
            )
        return solves[0]

    @cached_property
    def problem(self) -> Problem:
        """The problem after the `where` and `without` of `solve`, with its sequences decomposed."""
        problem = self.solve.restriction.apply(self.model.problem)
        problem = (self._form and in_standard_form(problem, self._form)) or problem
        for group in problem.sequences:
            self.lose(f"a {self.ending} file has no sequences, so {group.explanation}")
        return without_sequences(problem)

    @property
    def cutoff(self) -> Level | None:
        level = self.solve.options.get("cutoff")
        return self._form.forward(level) if self._form and level is not None else level

    @cached_property
    def has_solution(self) -> bool:
        """Whether a solution is within the cap and the cutoff, for a file that cannot hold them.

        If so, leaving them out keeps the optimal solutions. Otherwise the file must forbid every
        assignment. Reading this property runs a search and adds a warning about the outcome.
        """
        bound = "cap" if self.cutoff is None else "cutoff"
        try:
            with Budget(_PROOF_SECONDS):
                found = has_solution(self.problem, self.cutoff)
        except Stopped:
            raise self.refusal(
                f"the file cannot express the {bound}, and a search of "
                f"{_PROOF_SECONDS} s did not find out whether any solution is within it",
                f"remove the {bound}, or convert the model to .scsp",
            ) from None
        if found:
            self.lose(f"the {bound} is lost: assignments beyond it become allowed, but not optimal")
        else:
            self.lose(f"no solution is within the {bound}, so the file forbids everything")
        return found

    def check_rounding(self, what: str, keeps_the_optimum: Callable[[], bool], exact: str) -> None:
        """Refuse unless the check succeeds in time. `exact` names formats that need no rounding."""
        try:
            with Budget(_PROOF_SECONDS):
                if keeps_the_optimum():
                    return
            outcome = "that would change which solutions are optimal"
        except Stopped:
            outcome = (
                f"a search of up to {_PROOF_SECONDS} s could not prove that the same solutions "
                "stay optimal"
            )
        hint = f"convert it to {exact}, which need no rounding"
        raise self.refusal(f"{what} must be rounded, and {outcome}", hint)

    def lowered(self, takes: transform.Takes) -> Problem:
        """Lower the problem to what the format `takes`, and warn about auxiliary variables."""
        self.require_values()
        return self.decomposed(self.problem, takes)

    def decomposed(self, problem: Problem, takes: transform.Takes) -> Problem:
        problem, original = transform.lower(problem, takes), len(problem.variables)
        is_covered = partial(takes.covers, semiring=self.semiring)
        constraints = [c if is_covered(c) else tabulated(c) for c in problem.constraints]
        if extra := set(problem.variables[original:]):
            widened = (f"`{c.name}`" for c in constraints if not extra.isdisjoint(c.scope))
            self.lose(
                f"to write {_abridged(list(dict.fromkeys(widened)))} as tables, {len(extra):,} "
                "auxiliary variables are added after the model's variables"
            )
        return problem.with_constraints(constraints)

    def require_values(self) -> None:
        """Raise an error if a formula can be undefined, which other formats cannot express."""
        if all(c.total for c in self.problem.constraints if isinstance(c, Expression)):
            return
        try:
            raise_any_failure(transform.tabulated(self.problem), Budget(ticks=_FAILURE_TICKS))
        except Stopped:
            raise self.refusal(
                "a formula with many variables may be undefined at some assignments, as after a "
                "division by zero, and the file cannot express that",
                "guard the formula with `if`, or convert the model to .scsp",
            ) from None

    def lose(self, message: str, hint: str | None = None) -> None:
        """Warn that the new file lacks something that the model has."""
        self.warnings.append(warning("lost-in-conversion", message, hint))

    def refusal(self, reason: str, hint: str) -> ScsplError:
        message = f"this model cannot be written as {self.ending}: {reason}"
        return ScsplError("cannot-convert", message, hint)

    def renamed(self, what: str, pairs: Iterable[tuple[str, str]], why: str | None = None) -> None:
        changes = [f"`{old}` as `{new}`" for old, new in dict.fromkeys(pairs) if old != new]
        if changes:
            reason = f"a {self.ending} file does not allow some {what}"
            self.lose(f"{reason}, so it writes {_abridged(changes)}", why)

    def drop_directives(self) -> None:
        """Warn about the directives and clauses that are lost in a format without directives."""
        lost = []
        for directive in self.model.directives:
            if not isinstance(directive, Solve):
                lost.append(word_of(directive))
                continue
            other = _question(directive) != _question(self.solve)
            clauses = {
                "all": directive.all,
                "top": directive.top,
                "for": directive.interest is not None,
                "where": other and directive.restriction.where,
                "without": other and directive.restriction.without,
                "via": directive.via,
                "using": directive.solver != "auto",
                "expect": directive.expect is not None,
            }
            lost += [word for word, given in clauses.items() if given]
            lost += [name for name in directive.options if name != "cutoff" or other]
        if lost:
            listed = ", ".join(f"`{word}`" for word in dict.fromkeys(lost))
            self.lose(f"a {self.ending} file asks only for one optimum, so it omits {listed}")

    def drop_names(self) -> None:
        """Warn about the names that are lost in a format that numbers its variables and values."""
        variables = self.problem.variables
        if named := [(v.name, at) for at, v in enumerate(variables) if v.name != f"x[{at}]"]:
            listed = _abridged([f"`{name}` is {at}" for name, at in named])
            self.lose(f"the variables lose their names, and are numbered from 0 in order: {listed}")
        if odd := next((v for v in variables if not counts_from_zero(v)), None):
            firsts = [f"`{mention(v)}` is {at}" for at, v in enumerate(odd.domain[:4])]
            listed = _abridged(firsts, "…")
            self.lose(f"the values are numbered from 0 in order: for `{odd.name}`, {listed}")
        self.drop_labels()

    def drop_labels(self) -> None:
        if any(constraint.origin.label for constraint in self.problem.constraints):
            self.lose("the constraints lose their labels")


def _question(solve: Solve) -> Hashable:
    """The parts of the directive that affect which solutions are optimal."""
    where, without, remainders, *_ = solve.restriction
    return where, without, remainders, solve.options.get("cutoff")


def _abridged(items: Sequence[str], more: str | None = None) -> str:
    rest = f", {more}" if more else f" and {len(items) - 3:,} more"
    return printable(", ".join(items[:3]) + (rest if len(items) > 3 else ""))


def counts_from_zero(variable: Variable) -> bool:
    if isinstance(variable.domain, range):
        return variable.domain.start == 0
    return all(type(value) is int and value == at for at, value in enumerate(variable.domain))


class UniqueNames:
    """Generates distinct names. `mend` changes a name that the format does not allow."""

    def __init__(self, mend: Callable[[str], str], taken: Iterable[str] = ()) -> None:
        self.mend, self.taken = mend, set(taken)
        self._tries: Counter[str] = Counter()

    def new(self, given: str) -> str:
        name = stem = self.mend(given)
        while name in self.taken:
            self._tries[stem] += 1
            name = f"{stem}_{self._tries[stem] + 1}"
        self.taken.add(name)
        return name

    def assign(self, names: Sequence[str]) -> list[str]:
        """A distinct name for each given name. Valid names go first, so that they are kept."""
        kept = [
            self.new(given) if self.mend(given) == given and given not in self.taken else None
            for given in names
        ]
        return [name or self.new(given) for name, given in zip(kept, names, strict=True)]


def listing(constraint: Constraint) -> tuple[int, Array, Array]:
    """A table's default code, the rows that have another code, and the codes of those rows."""
    if isinstance(constraint, SparseTable):
        return 0, constraint.rows, constraint.row_codes
    codes = constraint.table().codes
    default = int(np.bincount(codes.ravel()).argmax())
    others = codes != default
    return default, np.argwhere(others), codes[others]


def table_key(constraint: Constraint) -> Hashable:
    """A key that is equal for tables that share their data."""
    if isinstance(constraint, SparseTable):
        return constraint.levels, id(constraint.rows), id(constraint.row_codes)
    if isinstance(constraint, Table):
        return constraint.levels, id(constraint.codes)
    return id(constraint)


def shared_tables(constraints: Sequence[Constraint]) -> dict[Hashable, list[int]]:
    """The indices of the constraints that share each table. toulbar2 shares arities 2 and 3."""
    groups: dict[Hashable, list[int]] = {}
    for at, constraint in enumerate(constraints):
        if len(constraint.scope) in (2, 3):
            groups.setdefault(table_key(constraint), []).append(at)
    return {key: group for key, group in groups.items() if len(group) > 1}


def tabulated(constraint: Constraint) -> Table:
    if not isinstance(constraint, Table):
        limits.check("rows", constraint.size, f"writing `{constraint.name}` as a table")
    return constraint.table()


def lines_of(rows: Array, ends: Iterable[str], gap: str) -> Iterable[str]:
    """For each row, its numbers and then its item of `ends`, joined by `gap`."""
    columns = [map(str, column) for column in rows.T.tolist()]
    return map(gap.join, zip(*columns, ends, strict=True))


def affine(domain: Sequence[Value], numbers: Sequence[int]) -> tuple[int, int] | None:
    """Integers a and b with `numbers[i] == a * domain[i] + b` for all i, if they exist."""
    if not all_whole(domain):
        return None
    slope = (numbers[1] - numbers[0]) // (domain[1] - domain[0]) if len(domain) > 1 else 0
    offset = numbers[0] - slope * domain[0]
    fits = all(n == slope * value + offset for value, n in zip(domain, numbers, strict=True))
    return (slope, offset) if fits else None


def sum_text(
    summands: Sequence[tuple[Finite, str]],
    constant: int = 0,
    spell: Callable[[Finite], str] = format_number,
) -> str:
    """The sum of `coefficient * text` over the summands, and the constant."""
    parts = [(c, text if c in (1, -1) else f"{spell(max(c, -c))} * {text}") for c, text in summands]
    parts.append((constant, spell(abs(constant))))
    text = " ".join(("- " if c < 0 else "+ ") + part for c, part in parts if c) or "+ 0"
    return text[2:] if text[0] == "+" else f"-{text[2:]}"
