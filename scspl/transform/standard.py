"""Restates a problem in the *standard form* of its semiring: a semiring that the fast solvers know,
with a map `forward` to its levels. A `partial` form maps only some of the levels.

The variables stay the same, and each assignment gets the image of its level. Tables only get new
lists of levels. Formulas are rewritten so that solvers see sums and comparisons: `max(0, 100 - s)`
becomes the cost `s`. A *unit* is the constant `neutral` or `forbidden`.
"""

from collections.abc import Hashable, Sequence
from functools import lru_cache, partial

from scspl.base.budget import timed
from scspl.base.errors import ScsplError
from scspl.base.numbers import is_finite, is_number, tidy
from scspl.base.text import Spanned
from scspl.base.values import List, Map, Set, Value
from scspl.core import Constraint, Problem, Table
from scspl.core.constraint import Relabelling
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import Unit, resolve
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import EvaluationContext, Expression, is_loop
from scspl.core.expressions.linear_forms import linear_form
from scspl.core.expressions.operators.levels import LevelConversion
from scspl.core.expressions.rows import TableRows
from scspl.core.expressions.rules import ItemTable, LoopRule
from scspl.core.expressions.terms import Operand, Term, fold
from scspl.semirings import Form, Leximin, Semiring, number_of
from scspl.semirings.analysis import forms, standard_form
from scspl.semirings.analysis.forms import StandardForm, Unchanged
from scspl.semirings.numeric import Numeric
from scspl.transform.laws import LevelChecker, holds_fractions
from scspl.transform.sizes import is_small


class _NotRewritableError(Exception):
    """The formula has a meaning only in the semiring that it was written for."""


def in_standard_form(problem: Problem, form: StandardForm) -> Problem | None:
    """The restated problem. None if the form is `partial` and may not map some level in use."""
    rewriter = _Rewriter(form)
    try:
        constraints = [new for old in timed(problem.constraints) for new in rewriter.restate(old)]
    except forms.NoImageError:
        return None
    except _NotRewritableError:  # CP-SAT needs all formulas of a problem in the same semiring.
        return None if form.partial else problem.relabelled(form.semiring, form.forward)
    return Problem(form.semiring, problem.variables, constraints, checked=True)


def standard_sum_form(semiring: Semiring) -> StandardForm | None:
    """The standard form, but only if it reveals a sum that the semiring does not declare. This is
    for code that handles max-min semirings and lattices directly."""
    form = standard_form(semiring)
    if form is None or form.partial or all(c.form is not Form.SUM for c in form.criteria):
        return None
    factors = semiring.factors or [semiring]
    hidden = any(f.form is Form.OTHER and not isinstance(f, Leximin) for f in factors)
    return form if hidden else None


@lru_cache(maxsize=256)
def _conversion(form: StandardForm, at: int | None, total: bool = False) -> LevelConversion:
    """Cached, so that equal formulas stay equal after the conversion, even in two problems."""
    return LevelConversion(form, at, total)


class _Rewriter:
    def __init__(self, form: StandardForm) -> None:
        self.form, self.change = form, Relabelling(form.forward)
        self.factory, self.checker = TermFactory(), LevelChecker(where_defined=True)
        self._rules: dict[LoopRule, LoopRule] = {}
        self._levels: dict[Hashable, tuple[Operand, bool]] = {}
        self._has_units: dict[Term, bool] = {}
        self._constants: dict[int, bool] = {}
        self._converted = False
        """Whether the current formula needs a `LevelConversion`, which solvers must tabulate."""

    def restate(self, old: Constraint) -> Sequence[Constraint]:
        """Restate a constraint in the standard semiring. A formula's term is rewritten. If the
        rewriting fails or needs a `LevelConversion`, the formula's existing tables are used."""
        if not isinstance(old, Expression):
            return [old.relabelled(self.change)]
        source, standard = self.form.source, self.form.semiring
        # `plain`: the term's values are levels of the source semiring, and are not relabelled.
        plain = old.context.semiring == source and all(c == source.level for c in old.changes)
        known = old.tables if plain and old.tables else []
        if any(piece.levels is None for piece in known):
            known = []
        self._converted = False
        try:
            if not plain:
                raise _NotRewritableError
            term = self._level(old.term, self.form, None, old)
        except _NotRewritableError:
            if not known and not is_small(old.scope):
                raise
            term, known = None, known or [old.table()]
        if term is None or (known and self._converted):
            return [piece.relabelled(self.change) for piece in known]
        assert type(term) is Term
        context = old.context._replace(semiring=standard, ambient=standard)
        new = Expression(term, context, old.origin, total=old.total)
        if list(map(type, known)) == [Table] and is_small(old.scope):
            new.tables = [known[0].relabelled(self.change)]
        return [new]

    def _level(
        self, value: Operand, form: StandardForm, at: int | None, old: Expression
    ) -> Operand:
        """Map a value to its standard level. If `at` is given, return only criterion `at`."""
        at = at if len(form.criteria) > 1 else None
        if type(value) is Unit:
            return value
        if type(value) is not Term:
            try:
                return _conversion(form, at, True).convert(value)
            except ScsplError:  # It is an error only at the assignments that reach it.
                return self.factory.term("convert", [_conversion(form, at), value], old.term.span)
        if (key := (value, form, at, old.total)) not in self._levels:
            before, self._converted = self._converted, False
            self._levels[key] = self._rewrite(value, form, at, old), self._converted
            self._converted = before
        new, converted = self._levels[key]
        self._converted |= converted
        return new

    def _rewrite(self, term: Term, form: StandardForm, at: int | None, old: Expression) -> Operand:
        """As `_level`. The mapping moves into branches, loop bodies and components. Any other term
        gets the affine map if there is one, and otherwise a general `convert` operation."""
        arguments, rebuild = term.arguments, partial(self.factory.rebuild, term)
        make, level = partial(self.factory.term, span=term.span), partial(self._level, old=old)
        if branches := patterns.branches_of(term):
            branches = [level(branch, form, at) for branch in branches]
            return rebuild([self._require_no_units(arguments[0]), *branches])
        if is_loop(term):
            if form is not self.form or tuple(arguments[2:]) != arguments[0].free:
                raise _NotRewritableError
            rule = self._rule(arguments[0], old)
            return rebuild([rule, arguments[1], *rule.free])
        if entry := patterns.as_item_entry(term):
            table, items = entry
            formula = level(table.formula, form, at)
            assert type(formula) is Term
            return rebuild([ItemTable(formula, table.parameters, None), *items])
        components = patterns.tuple_parts(term)
        if form.partial and not (
            components and _is_allowed(components[-1], form.source.factors[-1])
        ):
            raise _NotRewritableError
        parts: Sequence[StandardForm] = form.parts if isinstance(form, forms.TupleForm) else ()
        if isinstance(form, Unchanged):
            parts = list(map(Unchanged, form.source.factors))
        if components and len(components) == len(parts):
            criteria = [
                (component, part, inner)
                for component, part in zip(components, parts, strict=True)
                for inner in range(len(part.criteria))
            ]
            if at is not None:
                return level(*criteria[at])
            return rebuild([level(*criterion) for criterion in criteria])
        if isinstance(form, forms.LeximinForm):
            if patterns.list_items(term):
                return rebuild([level(item, form.base, None) for item in arguments])
            if term.type.numeric:
                return level(term, form.base, None)
        self._require_no_units(term)
        if isinstance(form, Unchanged) and at is None:
            return term
        if term.type.logical and all(form.source.coerce(b) is not None for b in (True, False)):
            return make("if", [term, level(True, form, at), level(False, form, at)])
        total = self._is_level(term, old.context._replace(semiring=form.source))
        if form.affine and (total or old.total):
            return self._without_cap(self._image(term, form.affine, term.span), form.semiring)
        self._converted = True
        return make("convert", [_conversion(form, at, total), term])

    def _rule(self, rule: LoopRule, old: Expression) -> LoopRule:
        """Loops over different lists share one rule, from which solvers see their symmetry."""
        if rule not in self._rules:
            body = self._level(rule.body, self.form, None, old)
            self._rules[rule] = rule.with_body(body, self.form.semiring)
        return self._rules[rule]

    def _is_level(self, term: Term, context: EvaluationContext) -> bool:
        """Whether every value of the term is a level. An infinite semiring with an affine map is
        taken to have all the numbers, or all the whole numbers, between two of its levels."""
        semiring, kind = context.semiring, term.type
        if semiring.size is None and kind.numeric and (kind.whole or holds_fractions(semiring)):
            return all(semiring.coerce(end) is not None for end in (kind.low, kind.high))
        return self.checker.is_level(term, context)

    def _image(self, value: Operand, line: forms.AffineMap, span: Spanned) -> Operand:
        """Apply the affine map to a numeric term, and simplify the constants and signs."""
        make = partial(self.factory.term, span=span)
        if is_number(value):
            return image if isinstance(image := line(value), float) else tidy(image)
        if line == (0, 1):
            return value
        if extremum := patterns.as_extremum(value):
            is_maximum, operands = extremum
            name = "max" if is_maximum == (line.sign > 0) else "min"
            return make(name, [self._image(operand, line, span) for operand in operands])
        constant, atoms = linear_form(value) if type(value) is Term else (0, {})
        if not atoms or not all(atom.type.numeric for atom in atoms):
            return make("sum", [make("*", [line.sign, value]), line.offset])
        terms: list[Operand] = [
            atom if line.sign * weight == 1 else make("*", [line.sign * weight, atom])
            for atom, weight in atoms.items()
        ]
        terms += filter(None, [self._image(constant, line, span)])
        return terms[0] if len(terms) == 1 else make("sum", terms)

    def _without_cap(self, cost: Operand, semiring: Semiring) -> Operand:
        """In a capped sum, `min(cap, s)` is the same level as `s`."""
        cap = semiring.cap
        if semiring.form is not Form.SUM or cap is None or type(cost) is not Term:
            return cost
        if not patterns.minimum_operands(cost):
            return cost
        kept = [a for a in cost.arguments if not (is_finite(a) and a >= cap)]
        return kept[0] if len(kept) == 1 else self.factory.term("min", kept, cost.span)

    def _require_no_units(self, value: Operand) -> Operand:
        """Return the operand, unless its meaning depends on the semiring, like `neutral - x`."""
        if self._uses_units(value):
            raise _NotRewritableError
        return value

    def _uses_units(self, value: object) -> bool:
        """Whether `forbidden` or `neutral` occurs anywhere in a term or a constant."""
        if type(value) is Term:

            def visit(term: Term, arguments: list[bool | Value]) -> bool:
                pairs = zip(term.arguments, arguments, strict=True)
                return any(new if type(a) is Term else self._uses_units(a) for a, new in pairs)

            return bool(fold(value, visit, self._has_units))
        if not isinstance(value, tuple | List | Set | Map | TableRows | LoopRule | ItemTable):
            return type(value) is Unit
        if type(value) is tuple:
            return any(map(self._uses_units, value))
        if id(value) not in self._constants:  # The problem keeps the value alive.
            self._constants[id(value)] = any(map(self._uses_units, _contents(value)))
        return self._constants[id(value)]


def _is_allowed(value: Operand, semiring: Semiring) -> bool:
    """Whether the types prove that the value is never `forbidden`. The semiring has no cap."""
    if type(value) is not Term:
        return semiring.coerce(resolve(value, semiring)) != semiring.zero
    if branches := patterns.branches_of(value):
        return all(_is_allowed(branch, semiring) for branch in branches)
    if semiring.factors and (components := patterns.tuple_parts(value)):
        return all(map(_is_allowed, components, semiring.factors[:-1]))
    is_numeric = isinstance(semiring, Numeric) and value.type.numeric
    return is_numeric and not value.type.low <= number_of(semiring.zero) <= value.type.high


def _contents(value: object) -> Sequence[object]:
    if isinstance(value, List | Set):
        return () if isinstance(value.items, range) else value.items
    if isinstance(value, Map):
        return [value.default, *value.values()]
    if isinstance(value, TableRows):
        return value.results
    if isinstance(value, ItemTable):
        return [value.formula]
    return [value.body] if isinstance(value, LoopRule) else ()
