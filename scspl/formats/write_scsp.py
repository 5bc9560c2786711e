"""Writes a compiled model as a `.scsp` file, with loops unrolled and data filled in."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain

from scspl import transform
from scspl.base.numbers import all_whole, format_number, ratio
from scspl.base.values import Set, Value, format_value, is_plain_name, key, quote
from scspl.core import AllDifferent, Constraint, Linear, SparseTable, Variable
from scspl.core.expressions.formula import Expression
from scspl.core.sequences import ItemVariable
from scspl.formats.export import Export, UniqueNames, affine, listing, sum_text, tabulated
from scspl.formats.scsp_directives import DirectiveWriter
from scspl.formats.scsp_sequences import SequenceFormulaWriter
from scspl.model.crisp.solving import implicit_constraints
from scspl.semirings import FiniteSemiring, Level, Lex, Leximin, Product, Semiring, Subsets
from scspl.semirings.finite import ListedSemiring

_NAMING = "a name must be one word that is not a symbol, and an array must have one domain"


def write(export: Export) -> Iterator[str]:
    return _Writer(export).lines()


def _legal_name(name: str) -> str:
    if is_plain_name(name):
        return name
    parts = "".join(c if f"a{c}".isidentifier() else " " for c in name).split()
    mended = "_".join(parts)
    return mended if is_plain_name(mended) else f"v_{mended}"


def _symbols(value: Value) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, tuple):
        yield from chain.from_iterable(map(_symbols, value))


def _level_symbols(semiring: Semiring) -> Iterator[str]:
    if isinstance(semiring, Subsets):
        return _symbols(tuple(semiring.universe))
    if isinstance(semiring, Leximin):
        return _level_symbols(semiring.base)
    if semiring.factors:
        return chain.from_iterable(map(_level_symbols, semiring.factors))
    return _symbols(tuple(semiring.levels()) if isinstance(semiring, ListedSemiring) else ())


def _quoted(value: Value) -> str:
    """Write a value with its symbols in quotes, for places where a bare name is not a symbol."""
    if isinstance(value, tuple):
        return f"({', '.join(map(_quoted, value))})"
    return quote(value) if isinstance(value, str) else format_value(value)


class _Writer:
    def __init__(self, export: Export) -> None:
        self.export, self.problem, self.semiring = export, export.model.problem, export.semiring
        sets = {id(v.values): v.domain for v in self.problem.variables}
        values = [tuple(domain) for domain in sets.values() if not isinstance(domain, range)]
        values += [tuple(group.items) for group in self.problem.sequences]
        values += [array.indices for array in export.model.arrays.values()]
        # Symbols and declared names are one namespace.
        self.symbols = {*_symbols(tuple(values)), *_level_symbols(self.semiring)}
        self.names = UniqueNames(_legal_name, self.symbols)
        self.mention: dict[Variable, str] = {}
        self.lists: dict[str, str] = {}
        """The new name of each list."""
        self.definitions: list[str] = []
        self.spelt = cache(lambda variable: list(map(format_value, variable.domain)))

    def lines(self) -> Iterator[str]:
        declarations = self._variables()
        semiring = self._semiring(self.semiring)
        yield from self.definitions
        yield f"semiring {semiring};"
        yield ""
        yield from declarations
        yield ""
        constraints = [piece for c in self.problem.stated for piece in self._kept(c)]
        labelled = [c for c in constraints if c.origin.label]
        new_labels = UniqueNames(_legal_name).assign([c.name for c in labelled])
        labels = dict(zip(labelled, new_labels, strict=True))
        self.export.renamed("labels", ((c.name, label) for c, label in labels.items()))
        expressions = (c for c in constraints if isinstance(c, Expression))
        formulas = SequenceFormulaWriter(
            expressions, self.mention, self.symbols, self.names, self.semiring
        )
        formulas.declare(self.problem.sequences, self.lists)
        for constraint in constraints:
            label = f" {labels[constraint]}:" if constraint in labels else ""
            if isinstance(constraint, Expression):
                lines = formulas.statement(constraint, label)
            else:
                first, *rest = self._constraint(constraint)
                lines = [f"constraint{label} {first}", *rest]
            yield from (*formulas.declarations_for(lines), *lines)
        lines = list(DirectiveWriter(self.export, formulas, labels).lines())
        yield from (*formulas.declarations_for(lines), "", *lines)

    def _kept(self, constraint: Constraint) -> Sequence[Constraint]:
        """The constraint itself, or tables if its formula would change meaning in the new model."""
        if not isinstance(constraint, Expression):
            return [constraint]
        names = self.problem.named, self.problem.lists
        hidden = any(word in declared for word in ("neutral", "forbidden") for declared in names)
        if not (hidden or constraint.changes) and constraint.context.ambient == self.semiring:
            return [constraint]
        alone = [constraint, *implicit_constraints(self.problem, [constraint])]
        pieces = transform.tabulated(self.problem.with_constraints(alone)).stated
        return [tabulated(piece) if piece.levels is None else piece for piece in pieces]

    def _semiring(self, semiring: Semiring) -> str:
        if isinstance(semiring, Leximin):
            return f"leximin({self._semiring(semiring.base)})"
        if isinstance(semiring, Product | Lex):
            word = "lex" if isinstance(semiring, Lex) else "product"
            return semiring.notation(word, map(self._semiring, semiring.factors))
        if not isinstance(semiring, FiniteSemiring) or semiring.name.startswith("lattice {"):
            return semiring.name
        self.names.taken |= {"a", "b"}
        name, levels = self.names.new(semiring.name), list(map(_quoted, semiring.levels()))
        row, plus, times = (self.names.new(f"{name}_{word}") for word in ("row", "plus", "times"))
        numbered = ", ".join(f"{level}: {at}" for at, level in enumerate(levels, 1))
        self.definitions.append(f"param {row} = {{{numbered}}};")
        for table, results in ((plus, semiring.plus_table), (times, semiring.times_table)):
            rows = (f"  [{', '.join(levels[at] for at in codes)}]," for codes in results.tolist())
            self.definitions += [f"param {table} = [", *rows, "];"]
        self.definitions += [
            f"semiring {name} {{",
            f"  levels {format_value(Set(semiring.levels()))};",
            f"  plus(a, b) = {plus}[{row}[a], {row}[b]];",
            f"  times(a, b) = {times}[{row}[a], {row}[b]];",
            "}",
        ]
        return name

    def _variables(self) -> list[str]:
        """The `var` lines. The language allows an array only if its elements share one domain."""
        problem, arrays = self.problem, {}
        for name, array in self.export.model.arrays.items():
            if array.variables and array.variables[0] in problem.lists:
                continue
            members = [problem.variables[problem.named[member]] for member in array.variables]
            domains = {id(member.values): member.domain for member in members}.values()
            if len(domains) == 1 or len({key(tuple(domain)) for domain in domains}) == 1:
                arrays[members[0]] = name, array.indices, members
        inside = {member for _, _, members in arrays.values() for member in members}
        for group in problem.sequences:
            lists = self.export.model.arrays.get(group.name)
            arrays[group.variables[0]] = group.name, lists.indices if lists else (), []
            inside.update(group.variables)
        heads = [v for v in problem.variables if v in arrays or v not in inside]
        old_names = [arrays[v][0] if v in arrays else v.name for v in heads]
        names = self.names.assign(old_names)
        self.export.renamed("variables' names", zip(old_names, names, strict=True), _NAMING)
        lines = []
        for variable, old_name, name in zip(heads, old_names, names, strict=True):
            _, indices, members = arrays.get(variable, (old_name, (), [variable]))
            self.mention.update({member: name + member.name[len(old_name) :] for member in members})
            domain = _set(variable.domain)
            if type(variable) is ItemVariable:
                group = variable.group
                self.lists.update({old: name + old[len(old_name) :] for old in group.names})
                optional = ", optional = true" if group.optional else ""
                domain = f"sequence({_set(group.items.items)}{optional})"
            shape = f"[{', '.join(map(_set, indices))}]" if indices else ""
            lines.append(f"var {name}{shape} in {domain};")
        return lines

    def _constraint(self, constraint: Constraint) -> list[str]:
        """The lines of a constraint's statement, without the keyword and the label."""
        if not constraint.scope:
            return [f"{self.semiring.format(constraint.level_at([]))};"]
        if isinstance(constraint, Linear):
            return self._linear(constraint)
        if isinstance(constraint, AllDifferent) and len(constraint.scope) > 1:
            return self._all_different(constraint)
        table = constraint if isinstance(constraint, SparseTable) else tabulated(constraint)
        default, rows, codes = listing(table)
        levels = list(map(self.semiring.format, table.levels))
        columns = [
            map(self.spelt(variable).__getitem__, column)
            for variable, column in zip(table.scope, rows.T.tolist(), strict=True)
        ]
        form = "({})" if len(table.scope) > 1 else "{}"
        patterns = (form.format(", ".join(row)) for row in zip(*columns, strict=True))
        head = form.format(", ".join(self.mention[variable] for variable in table.scope))
        results = map(levels.__getitem__, codes.tolist())
        return _table(head, zip(patterns, results, strict=True), levels[default])

    def _term(self, variable: Variable, numbers: Sequence[int]) -> str:
        """An expression whose value is `numbers[i]` when the variable has its i-th value."""
        name = self.mention[variable]
        if found := affine(variable.domain, numbers):
            slope, offset = found
            return sum_text([(slope, name)], offset)
        pairs = zip(self.spelt(variable), map(format_number, numbers), strict=True)
        return f"{{{', '.join(map(': '.join, pairs))}}}[{name}]"

    def _linear(self, linear: Linear) -> list[str]:
        terms = [term.tolist() for term in linear.weights]
        total = " + ".join(map(self._term, linear.scope, terms))
        steps, levels = linear.steps, list(map(self.semiring.format, linear.levels))
        # The compiler turns a comparison into a linear constraint, however long the sum is.
        if len(steps) == 1:
            return [f"if {total} < {format_number(steps[0])} then {levels[0]} else {levels[1]};"]
        if len(steps) == 2 and steps[1] == steps[0] + 1 and levels[0] == levels[2]:
            return [f"if {total} == {format_number(steps[0])} then {levels[1]} else {levels[0]};"]
        starts = (sum(map(min, terms)), *steps)
        rows = [
            ("..".join(map(format_number, sorted({low, stop - 1}))), level)
            for low, stop, level in zip(starts, steps, levels, strict=False)
            if low < stop
        ]
        return _table(total, rows, levels[-1])

    def _all_different(self, constraint: AllDifferent) -> list[str]:
        scope, keys = constraint.scope, [row.tolist() for row in constraint.keys]
        shown = {
            (key(value), number)
            for variable, row in zip(scope, keys, strict=True)
            for value, number in zip(variable.domain, row, strict=True)
        }
        plain = len(shown) == len(dict(shown)) == len({number for _, number in shown})
        terms = [self.mention[v] for v in scope] if plain else list(map(self._term, scope, keys))
        used: Sequence[Level] = constraint.levels[: constraint.most_clashes + 1]
        *levels, last = map(self.semiring.format, used)
        if len(levels) < 2:
            return [f"if alldifferent({', '.join(terms)}) then {[*levels, last][0]} else {last};"]
        if constraint.measure == "pairs":
            pairs = math.comb(len(scope), 2)
            shares = (format_number(ratio(pairs - k, pairs)) for k in range(len(levels)))
            head = f"distinctness({', '.join(terms)})"
            return _table(head, zip(shares, levels, strict=True), last)
        repeats = (
            " or ".join(f"{term} == {earlier}" for earlier in terms[:at])
            for at, term in enumerate(terms[1:], 1)
        )
        rows = ((str(count), level) for count, level in enumerate(levels))
        return _table(f"count({', '.join(repeats)})", rows, last)


def _set(values: Sequence[Value]) -> str:
    if not isinstance(values, range) and values and all_whole(values):
        span = range(values[0], values[0] + len(values))
        values = span if list(span) == list(values) else values
    return format_value(Set(values))


def _table(head: str, rows: Iterable[tuple[str, str]], default: str) -> list[str]:
    lines = (f"  {pattern} -> {level};" for pattern, level in rows)
    return [f"{head} {{", *lines, f"  else -> {default};", "}"]
