"""Writes terms on sequence variables as `.scsp` text. A loop over a sequence stays one loop.

A *group* is the lists of one declaration. Each item has an integer variable for its position and,
except in a permutation, another for the number of its list. A *leg* is a pair of consecutive items.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial

from scspl.base.values import Set
from scspl.core.expressions import patterns
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.instances import nested_loops
from scspl.core.expressions.lists import SequenceTerm, as_operands, by_position, is_list
from scspl.core.expressions.record import Precedence
from scspl.core.expressions.rules import Extent, LoopRule, Parameter
from scspl.core.expressions.terms import Operand, Term, substitute
from scspl.core.expressions.types import type_of
from scspl.core.sequences import ItemVariable, SequenceGroup
from scspl.formats.scsp_formulas import FormulaWriter, SourceText, text_of, within
from scspl.transform.arcs.loop_bodies import LoopBodies


class SequenceFormulaWriter(FormulaWriter):
    lists: Mapping[str, str] = {}
    """The new name of each list."""

    def declare(self, groups: Iterable[SequenceGroup], lists: Mapping[str, str]) -> None:
        """Store in `mention` the source text of each item's variables. Call this method first."""
        self.lists, self._bodies = lists, LoopBodies(TermFactory())
        self._helpers: dict[str, str] = {}
        """Functions for the list and the position of an item, by name. Few models need them."""
        for group in groups:
            names = [lists[name] for name in group.names]
            item = self.names.new("item")
            templates = [(group.position_variables, f"position({{}}, {names[0]})")]
            if not group.is_permutation:
                numbers = [f"if {item} in {n} then {at} else 0" for at, n in enumerate(names, 1)]
                positions = [f"if {item} in {n} then position({item}, {n}) else 1" for n in names]
                templates = [
                    (group.list_variables, self._define_max("list_of", item, ["0", *numbers])),
                    (
                        group.position_variables,
                        self._define_max("position_of", item, ["1", *positions]),
                    ),
                ]
            for variables, template in templates:
                for variable, value in zip(variables, group.items, strict=True):
                    self.mention[variable] = template.replace("{}", self.text(value), 1)

    def _define_max(self, preferred_name: str, item: str, parts: Sequence[str]) -> str:
        """Define a function as the maximum of the parts. Return a call with `{}` for the item."""
        name = self.names.new(preferred_name)
        self._helpers[name] = f"def {name}({item}) = max({', '.join(parts)});"
        return f"{name}({{}})"

    def declarations_for(self, lines: Sequence[str]) -> list[str]:
        found = super().declarations_for(lines)
        used = [n for n in self._helpers if any(f"{n}(" in line for line in (*found, *lines))]
        return [*map(self._helpers.pop, used), *found]

    def statement(self, formula: Expression, label: str) -> list[str]:
        if not (loops := list(nested_loops(formula.term))):
            return self.statement_of(formula.term, label)
        generators = ", ".join(map(self._generator, loops))
        lines = self.statement_of(self._bodies.body(loops[-1]), label)
        return [f"for {generators} {{", *(f"  {line}" for line in lines), "}"]

    @cached_property
    def _padding_name(self) -> str:
        """The name of the loop variable that holds the padding value; see `_generator`."""
        return self.names.new("outside")

    def _generator(self, loop: Term) -> str:
        rule, sequence = loop.arguments[0], loop.arguments[1]
        source, names = self.text(sequence), list[str](map(self.text, rule.parameters))
        if rule.extent is Extent.ITEMS:
            return f"{names[0]} in {source}"
        if rule.extent is Extent.LEGS:
            return f"({', '.join(names)}) in legs({source})"
        # To visit only the first or the last item, pad that end of the list with a value that is
        # not an item, and select the leg that contains this value.
        padding = self.text(_no_item(sequence.arguments[0].items))
        word = "start" if rule.extent is Extent.FIRST else "end"
        names.insert(word == "end", other := self._padding_name)
        legs = f"legs({source}, {word} = {padding})"
        return f"({', '.join(names)}) in {legs} where {other} == {padding}"

    def _text_or_name(self, term: Term) -> SourceText:
        if type(variable := term.variable) is Parameter and variable not in self.mention:
            self.mention[variable] = self.names.new("item")
        return super()._text_or_name(term)

    def _operation(self, term: Term) -> SourceText | None:
        make = partial(self._bodies.factory.value, term.span)
        if member := patterns.as_sequence(term):
            group, number = member
            return text_of(self.lists[group.names[number]])
        if sequence := patterns.sized_sequence(term):
            return text_of(f"size({self.text(sequence)})")
        if lookup := patterns.as_item_at(term):
            return self._item_at(SequenceTerm(lookup[0], make), lookup[1], term.arguments[2])
        if entry := patterns.as_item_entry(term):
            table, indices = entry
            given = dict(zip(table.parameters, indices, strict=True))
            same = all(old is new for old, new in given.items())
            return self.text(table.formula if same else substitute(table.formula, given))
        if patterns.as_loop(term):
            return self._aggregate_over_list(term)
        if is_list(term):
            size, items = by_position(term, make)
            parts = as_operands(items, make)
            choices = ", ".join(f"[{self._listed(parts[:n])}]" for n in range(len(parts) + 1))
            return text_of(f"[{choices}][{within(self.text(size), Precedence.SUM)} + 1]")
        return self._membership(term) or super()._operation(term)

    def _membership(self, term: Term) -> SourceText | None:
        """Write a comparison of an item's list variable with a number as `item in list`."""
        sign, left, number = patterns.as_comparison(term) or (None, None, None)
        variable = left.variable if sign in ("==", "!=") and type(left) is Term else None
        if type(variable) is not ItemVariable or variable not in variable.group.list_variables:
            return None
        group = variable.group
        if type(number) is not int or not 1 <= number <= len(group.names):
            return None
        item, name = self.text(group.items.items[variable.item]), group.names[number - 1]
        word = "in" if sign == "==" else "not in"
        return text_of(f"{item} {word} {self.lists[name]}", Precedence.COMPARISON)

    def _item_at(self, sequence: SequenceTerm, position: Operand, otherwise: Operand) -> SourceText:
        make, bounds, items = sequence.make, type_of(position), self.text(sequence.term)
        tests = [] if bounds.whole else [make("in", position, Set(range(1, sequence.count + 1)))]
        tests += [] if bounds.numeric and bounds.low >= 1 else [make("<=", 1, position)]
        test = make("and", *tests, make("<=", position, sequence.size))
        element = f"{items}[{self.text(position)}]"
        if type(test) is not Term:
            return text_of(element) if test else self.text(otherwise)
        # With the precedence 1, `within` puts only a nested `if` in brackets.
        words = f"if {within(self.text(test), 1)} then {element} else {self.text(otherwise)}"
        return text_of(words, Precedence.IF)

    def _aggregate_over_list(self, term: Term) -> SourceText:
        rule: LoopRule = term.arguments[0]
        call = f"{rule.combine}({self.text(self._bodies.body(term))} for {self._generator(term)})"
        if rule.combine not in ("min", "max"):
            return text_of(call)
        test = f"size({self.text(term.arguments[1])}) >= {len(rule.parameters)}"
        return text_of(f"if {test} then {call} else {self.text(rule.empty)}", Precedence.IF)


def _no_item(items: Set) -> int | str:
    """A value that has the same type as the items, but is not an item."""
    if any(isinstance(item, str) for item in items):
        return next(text for n in range(1, items.size + 2) if (text := "-" * n) not in items)
    return next(number for number in range(items.size + 1) if number not in items)
