"""Iterates over the generators (`x in S where …`) of a loop, a comprehension or an array.

A loop over a sequence variable may be *symbolic*: its body is evaluated only once, with parameters
in place of the items, and becomes a `LoopRule`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.values import List, Map
from scspl.core.expressions import kinds, rules
from scspl.core.expressions.terms import Operand, Symbolic, Term, TermMap
from scspl.language.compiling.calculator import Calculator
from scspl.language.compiling.invariants import InvariantCache
from scspl.language.compiling.sequence_loops import Expansion, SequenceLoops, SymbolicLoop
from scspl.language.parsing import syntax

T = TypeVar("T")
Locals: TypeAlias = Mapping[str, Symbolic]
Code: TypeAlias = Callable[[Locals], Symbolic]
"""A compiled expression: a function of the values of the loop variables and function arguments."""


class ForClause(NamedTuple):
    """A generator with the compiled code of its source and its `where`."""

    generator: syntax.Generator
    source: Code
    condition: Code | None
    outer_test: Code | None
    """A part of the condition that is the same for all items. If it is false, no item passes."""


class LoopKind(NamedTuple):
    """How a loop over a sequence variable is expanded, and which `where` tests it may have."""

    expansion: Expansion = Expansion.POSITIONS
    variable_where: bool = False
    """A `where` may depend on variables."""


_ORDERED_LOOP = LoopKind()


class Loops:
    def __init__(self, calculator: Calculator, invariants: InvariantCache) -> None:
        self.calculator, self.invariants = calculator, invariants
        self.repeats = 1
        """How often the current expression is evaluated, over all the enclosing loops."""
        self.most_steps = limits.get("loop")
        self.solved = False
        """True while outputs are evaluated, when arrays of variables are maps of their values."""
        self._steps = 0
        self.sequences = SequenceLoops(calculator)
        self.symbolic: tuple[SymbolicLoop, ...] = ()
        """The symbolic loops over sequences around the current expression, from the outermost."""

    def try_symbolic(self, work: Callable[[Expansion], T]) -> T:
        """Call `work` with symbolic loops over sequences. If a loop variable turns out to be
        needed as a constant, as in `for p in parcels[c]`, call it again with the loops unrolled."""
        outer, repeats = self.symbolic, self.repeats
        try:
            return work(Expansion.RULES)
        except ScsplError as error:
            if error.diagnostics[0].code != "not-constant" or len(self.symbolic) <= len(outer):
                raise
        finally:
            self.symbolic, self.repeats = outer, repeats
        return work(Expansion.ITEMS)

    def iterations(
        self, clauses: Sequence[ForClause], local: Locals, kind: LoopKind = _ORDERED_LOOP
    ) -> Iterator[tuple[Locals, Operand]]:
        """The bindings of each iteration, with `True` or the condition that it takes place.

        A loop is refused as soon as its size, times those of the enclosing loops, is too large.
        """
        clause, inner = clauses[0], clauses[1:]
        generator, outer = clause.generator, self.repeats
        if type(source := clause.source(local)) is Term:
            yield from self._over_term(clauses, source, local, kind)
            return
        items = self._items(source, generator)
        tests: Sequence[Operand] = [True] * len(items)
        if clause.condition:
            select = partial(self._select, clause, items, local, kind)
            semiring = self.calculator.semiring
            items, tests = self.invariants.recall(generator, local, semiring, select)
        name = generator.names[0].text if len(generator.names) == 1 else None
        repeats = outer * len(items)
        try:
            for item, test in zip(items, tests, strict=True):
                bound = {**local, name: item} if name else self.bind(generator, item, local)
                self.repeats = repeats
                if not inner:
                    yield bound, test
                elif test is True:
                    yield from self.iterations(inner, bound, kind)
                else:
                    yield from self._within(test, inner, bound, kind)
        finally:
            self.repeats = outer

    def _within(
        self, test: Operand, clauses: Sequence[ForClause], local: Locals, kind: LoopKind
    ) -> Iterator[tuple[Locals, Operand]]:
        """The iterations of inner generators, which take place only where `test` holds."""
        calculator = self.calculator
        for bound, more in self.iterations(clauses, local, kind):
            more = calculator.assuming(test, more)
            yield bound, calculator.factory.value(clauses[0].generator, "and", test, more)

    def _over_term(
        self, clauses: Sequence[ForClause], source: Term, local: Locals, kind: LoopKind
    ) -> Iterator[tuple[Locals, Operand]]:
        """As `iterations`, for a first source that depends on variables. After an error, `symbolic`
        is not restored, because `try_symbolic` inspects it."""
        clause, calculator = clauses[0], self.calculator
        outer, repeats = self.symbolic, self.repeats
        generator = clause.generator
        try:
            cases = self.sequences.cases(source, kind.expansion, len(outer), generator.source)
            self._count(len(cases))
        except ScsplError as error:
            raise calculator.scope.locate(error, generator.source) from None
        for item, test, loop in cases:
            self.symbolic, self.repeats = (*outer, loop) if loop else outer, repeats * len(cases)
            if clause.condition:
                _, more = self._select(clause, [item], local, kind)
                if not more:
                    continue
                where = calculator.assuming(test, more[0])
                test = calculator.factory.value(generator, "and", test, where)
            bound = self.bind(generator, item, local)
            if clauses[1:]:
                yield from self._within(test, clauses[1:], bound, kind)
            else:
                yield bound, test
        self.symbolic, self.repeats = outer, repeats

    def _count(self, iterations: int) -> None:
        self._steps += iterations
        if (steps := max(self._steps, self.repeats * iterations)) > self.most_steps:
            raise limits.exceeded("loop", "this loop", steps)

    def _items(self, source: Symbolic, generator: syntax.Generator) -> Sequence[Symbolic]:
        try:
            if isinstance(source, Map) and not (self.solved or type(source) is TermMap):
                raise kinds.wrong_kind(source, "a set or a list", self._map_hint(source, generator))
            items = kinds.elements(source)
            self._count(len(items))
        except ScsplError as error:
            raise self.calculator.scope.locate(error, generator.source) from None
        return items

    def _map_hint(self, table: Map, generator: syntax.Generator) -> str:
        written = generator.source.text if type(generator.source) is syntax.Name else "…"
        names = [name.text for name in generator.names]
        if len(names) != table.columns + 1:
            keys = ["key"] if table.columns == 1 else [f"key{n + 1}" for n in range(table.columns)]
            names = [*(names if len(names) == table.columns else keys), "value"]
        loop = f"for ({', '.join(names)}) in entries({written})"
        return f"write `{loop}`, or loop over `keys({written})`"

    def _select(
        self, clause: ForClause, items: Sequence[Symbolic], local: Locals, kind: LoopKind
    ) -> tuple[list[Symbolic], list[Operand]]:
        """The items that the `where` may accept, and their tests."""
        generator, _, condition, outer_test = clause
        assert condition is not None and generator.condition is not None
        if outer_test and items and outer_test(local) is False:
            return [], []
        name = generator.names[0].text if len(generator.names) == 1 else None
        chosen, tests = [], []
        for item in items:
            test = condition({**local, name: item} if name else self.bind(generator, item, local))
            if type(test) is not bool:
                test = self.calculator.condition(test, generator.condition)
                # In a loop that is not unrolled, even a test of the loop variable is a term.
                in_rule = bool(self.symbolic) and kind.expansion is not Expansion.POSITIONS
                if not (kind.variable_where or in_rule):
                    message = "this `where` cannot depend on a variable"
                    hint = "move the test into the body, with `implies` or `if`"
                    scope = self.calculator.scope
                    raise scope.error(generator.condition, "not-constant", message, hint)
            if test is not False:
                chosen.append(item)
                tests.append(test)
        return chosen, tests

    def bind(self, generator: syntax.Generator, item: Symbolic, local: Locals) -> Locals:
        names = [name.text for name in generator.names]
        if len(names) < 2:
            return {**local, **dict.fromkeys(names, item)}
        parts = item.items if isinstance(item, List) else item
        if type(parts) is not tuple or len(parts) != len(names):
            error = kinds.wrong_kind(item, f"a tuple of {len(names)}")
            if type(item) is Term and type(item.variable) is rules.Parameter:
                message = f"a tuple of {len(names)} is needed here, but a sequence has single items"
                hint = "for the pairs of consecutive items, write `for (a, b) in legs(L)`"
                error = ScsplError("wrong-kind", message, hint)
            raise self.calculator.scope.locate(error, generator)
        return {**local, **dict(zip(names, parts, strict=True))}
