"""Writes a MiniZinc model that prints the model's own names, values and level."""

import itertools
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np

from scspl.base.numbers import all_whole, brief
from scspl.base.values import format_value, printable
from scspl.core import AllDifferent, Constraint, Linear, SparseTable, Table, Variable
from scspl.core.expressions.formula import Expression
from scspl.core.palette import palettes_of
from scspl.encoding.sums import is_crisp
from scspl.formats.export import Export, UniqueNames, affine, lines_of
from scspl.formats.minizinc.expressions import (
    LARGEST,
    Index,
    Number,
    Script,
    UnwritableError,
    Written,
    bare,
    integers,
)
from scspl.formats.minizinc.formulas import Piece, Translator
from scspl.formats.sums import Sums, require_sums
from scspl.semirings import Form, Level
from scspl.semirings.coding import Array
from scspl.transform import Takes
from scspl.transform.views import FAILED, View

_KEYWORDS = """
    ann annotation any array bool case constraint default diff div else elseif endif enum false
    float function if in include infinity int intersect let list maximize minimize mod not of op
    opt output par predicate record satisfy set solve string subset superset symdiff test then
    true tuple type union var variant_record where xor
"""
_LIBRARY = """
    add_to_output annotated_expression anti_first_fail array_check_form bounds bounds_propagation
    cache_result complete computed_domain ctx_mix ctx_neg ctx_pos ctx_root debug_mode dom_w_deg
    domain domain_change_constraint domain_propagation empty_annotation first_fail impact indomain
    indomain_interval indomain_max indomain_median indomain_middle indomain_min indomain_random
    indomain_reverse_split indomain_split indomain_split_random input_order is_defined_var
    is_reverse_map json_section largest largest_smallest max_regret maybe_partial most_constrained
    no_cse no_output occurrence outdomain_max outdomain_median outdomain_min outdomain_random
    output_only output_var promise_commutative promise_ctx_antitone promise_ctx_monotone
    promise_total restart_none smallest smallest_largest value_propagation var_is_introduced
    activity_max activity_min activity_size_max activity_size_min afc_max afc_min afc_size_max
    afc_size_min random show show_cond
"""
"""The names in MiniZinc's and Gecode's libraries that a variable would clash with."""
_TAKEN = frozenset((_KEYWORDS + _LIBRARY).split())


def write(export: Export) -> Iterator[str]:
    return _Writer(export).lines()


def _mend(name: str) -> str:
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name):
        name = "_".join(re.findall("[A-Za-z0-9]+", name))
    if not name[:1].isalpha() or name.startswith(("mzn_", "X_INTRODUCED")):
        name = f"v_{name}"
    return f"{name}_" if name in _TAKEN else name


def _string(text: str) -> str:
    return '"' + printable(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _own_values(variable: Variable) -> bool:
    domain = variable.domain
    ends = [domain[0], domain[-1]] if isinstance(domain, range) else domain
    return all(type(value) is int and abs(value) <= LARGEST for value in ends)


class _Writer:
    """Each constraint has a whole-number score, and the objective is their sum or the lowest."""

    def __init__(self, export: Export) -> None:
        self.export, self.problem, self.semiring = (
            export,
            export.problem,
            export.semiring,
        )
        variables, self.names = self.problem.variables, UniqueNames(_mend)
        self.name = dict(
            zip(variables, self.names.assign([v.name for v in variables]), strict=True)
        )
        self.numbers: dict[Variable, Sequence[int]] = {
            v: v.domain if _own_values(v) and all_whole(v.domain) else range(1, v.size + 1)
            for v in variables
        }
        self.objective, self.index = self.names.new("objective"), self.names.new("r")
        self.data: dict[Hashable, str] = {}
        self.terms: list[str] = []
        self.script = Script(self.names)
        self.body = self.script.lines
        self.pieces: dict[Constraint, Piece] = {}
        """The parts of formulas, each under a table that stands in for it with its levels."""

    def lines(self) -> Iterator[str]:
        ranked = self.semiring.form is Form.MAX_MIN or is_crisp(self.semiring)
        if not ranked:
            require_sums(self.export)
        translator = Translator(self.script, self._variables(), self.semiring)
        constraints = self._constraints(translator)
        goal, level = self._ranks(constraints) if ranked else self._sums(constraints)
        yield f"% Levels of {printable(self.semiring.name)}."
        for library in sorted({"alldifferent", "table", *translator.includes}):
            yield f'include "{library}.mzn";'
        yield ""
        shown = []
        for variable, name in self.name.items():
            yield f"var {integers(self.numbers[variable])}: {name};"
            if variable not in self.problem.index:
                continue
            value = f"show({name})"
            if not _own_values(variable):
                spelt = ", ".join(_string(format_value(value)) for value in variable.domain)
                if spelt not in self.data:
                    self.data[spelt] = self.names.new(f"{name}_values")
                    yield f"array[int] of string: {self.data[spelt]} = [{spelt}];"
                value = f"{self.data[spelt]}[fix({name})]"
            shown.append(f'  {_string(f"{variable.name} = ")}, {value}, "\\n",')
        yield from ("", *self.body, "", f"solve {goal};", "")
        yield from ("output [", *shown, f'  {level}, "\\n"', "];")

    def _variables(self) -> dict[Variable, Written]:
        found: dict[Variable, Written] = {}
        for variable, numbers in self.numbers.items():
            low, high = (
                (numbers[0], numbers[-1])
                if type(numbers) is range
                else (min(numbers), max(numbers))
            )
            found[variable] = own = Number(self.name[variable], low, high)
            if numbers is not variable.domain:
                found[variable] = View.of(Index(own.text, numbers), variable.domain)
        return found

    def _constraints(self, translator: Translator) -> list[Constraint]:
        """The formulas that MiniZinc can say, and the rest as tables, sums and `alldifferent`."""
        self.export.require_values()
        # The search that checks rounded logarithms must see the same constraints as the file has.
        rounded = self.semiring.form is Form.PRODUCT and not is_crisp(self.semiring)
        translator.foresee(c for c in self.problem.constraints if isinstance(c, Expression))
        others = []
        for constraint in self.problem.constraints:
            try:
                if rounded or not isinstance(constraint, Expression):
                    raise UnwritableError
                for piece in translator.pieces(constraint):
                    stand_in = Table((), piece.levels, np.zeros((), np.uint8), constraint.origin)
                    self.pieces[stand_in] = piece
            except UnwritableError:
                others.append(constraint)
        takes = Takes.LINEAR | Takes.DISTINCT if rounded else Takes.STRUCTURES
        lowered = self.export.decomposed(self.problem.with_constraints(others), takes)
        names = self.export.variable_names(lowered)
        for variable, name in zip(lowered.variables, names, strict=True):
            if variable not in self.name:
                assert all_whole(variable.domain)  # Auxiliary variables are numbered.
                self.name[variable], self.numbers[variable] = self.names.new(name), variable.domain
        return [*self.pieces, *(c if c.scope else c.table() for c in lowered.constraints)]

    def _ranks(self, constraints: Sequence[Constraint]) -> tuple[str, str]:
        semiring, cutoff = self.semiring, self.export.cutoff
        floor = semiring.zero if cutoff is None else cutoff
        found: set[Level] = {semiring.one, *itertools.chain.from_iterable(palettes_of(constraints))}
        levels = [level for level in found if semiring.better(level, floor)]
        levels.sort(key=semiring.sort_key, reverse=True)
        rank = {level: at for at, level in enumerate(levels, 1)}
        for constraint in constraints:
            self._constrain(constraint, [rank.get(level) for level in constraint.levels or ()])
        self.export.drop_directives()
        if len(levels) < 2:
            self.body += ["constraint false;"] * (not levels)
            return "satisfy", _string(f"level = {semiring.format(semiring.one)}")
        spelt, name = (
            (_string(semiring.format(level)) for level in levels),
            self.names.new("levels"),
        )
        lowest = f"min([{', '.join(dict.fromkeys([str(len(levels)), *self.terms]))}])"
        self.body += [
            "",
            "% The objective is the rank of a level in this list.",
            f"array[int] of string: {name} = [{', '.join(spelt)}];",
            f"var 1..{len(levels)}: {self.objective} = {lowest};",
        ]
        return f"maximize {self.objective}", f'"level = ", {name}[fix({self.objective})]'

    def _sums(self, constraints: Sequence[Constraint]) -> tuple[str, str]:
        sums = Sums(self.export, constraints, "whole", LARGEST)
        if sums.magnitude >= 2**62:
            reason = f"totals near {brief(sums.magnitude, 12)} do not fit MiniZinc's integers"
            raise self.export.refusal(reason, "give the levels fewer digits")
        sums.warn_if_large("Gecode and other 32-bit solvers")
        self.export.drop_directives()
        sign, objective = -1 if sums.maximise else 1, self.objective
        for constraint in constraints:
            self._constrain(constraint, [cost and sign * cost for cost in sums.of(constraint)])
        terms = [term for term in self.terms if term != "0"]
        self.body += [
            "",
            f"% The objective is {sums.meaning}.",
            f"var int: {objective} = sum([{', '.join(terms or ['0'])}]);",
        ]
        if sums.bound <= sums.reach()[1]:
            self.body.append(f"constraint {objective} {'<>'[sums.maximise]} {sign * sums.bound};")
        level = f'"{"level" if sums.scale else "objective"} = ", show({objective})'
        level += f', "/{sums.scale}"' * (sums.scale not in (None, 1))
        return f"{'maximize' if sums.maximise else 'minimize'} {objective}", level

    def _constrain(self, constraint: Constraint, scores: list[int | None]) -> None:
        """From a score for each level of its palette, None where that is forbidden."""
        self.body.append(f"% {printable(constraint.name)}")
        scope = constraint.scope
        if constraint in self.pieces:
            self._formula(self.pieces[constraint].source, scores)
        elif isinstance(constraint, AllDifferent):
            terms = list(map(self._term, scope, (keys.tolist() for keys in constraint.keys)))
            scores = scores[: constraint.most_clashes + 1]
            if scores[0] is not None and set(scores[1:]) <= {None}:
                self.body.append(f"constraint alldifferent([{', '.join(terms)}]);")
                self.terms.append(str(scores[0]))
                return
            tests = [[f"{t} = {u}" for u in terms[:at]] for at, t in enumerate(terms[1:], 1)]
            if constraint.measure == "variables":
                tests = [[" \\/ ".join(own)] for own in tests]
            clashes = _count(test for own in tests for test in own)
            self._coded(f"min({len(scores) - 1}, {clashes})", scores)
        elif isinstance(constraint, Linear):
            self._linear(constraint, scores)
        elif isinstance(constraint, SparseTable) and scores[0] is not None:
            name = self._array(self._values(scope, constraint.rows), constraint.row_codes.tolist())
            r, width = self.index, len(scope) + 1
            match = " /\\ ".join(
                f"{self.name[v]} = {name}[{r}, {j}]" for j, v in enumerate(scope, 1)
            )
            rows = f"{r} in 1..{len(constraint.rows)}"
            self._coded(f"sum({rows})({name}[{r}, {width}] * bool2int({match}))", scores)
        else:
            if isinstance(constraint, SparseTable):
                listed, codes = constraint.rows, constraint.row_codes
            else:
                codes = constraint.table().codes.ravel()
                listed = np.indices(constraint.shape).reshape(len(scope), len(codes)).T
            names = [self.name[variable] for variable in scope]
            self._table(names, self._values(scope, listed), [scores[c] for c in codes.tolist()])

    def _formula(self, source: View | Number, scores: list[int | None]) -> None:
        allowed = [score for score in scores if score is not None]
        if isinstance(source, Number):
            first, second, _ = allowed
            line = _line(source.text, second - first, first - (second - first) * source.low)
            self.terms.append(line)
            return
        if len(allowed) < len(scores):
            test = self.script.test(source.mapped(lambda at: scores[at] is not None))
            self.body.append(f"constraint {bare(bare(test.text))};")
        try:
            own = source.mapped(lambda at: FAILED if scores[at] is None else scores[at])
            self.terms.append(bare(self.script.number(own).text))
        except UnwritableError:  # Too large for Gecode, of which there is a warning.
            place = self.script.number(source).text
            self.terms.append(f"{[score or 0 for score in scores]}[{place} + 1]")

    def _linear(self, linear: Linear, scores: list[int | None]) -> None:
        if linear.reach >= 2**61:
            reason = f"the sum in `{linear.name}` does not fit MiniZinc's integers"
            raise self.export.refusal(reason, "give its numbers fewer digits")
        if linear.reach > LARGEST:
            self.export.lose(f"the sum in `{linear.name}` is too large for 32-bit solvers")
        total = self.names.new("total")
        terms = map(self._term, linear.scope, (term.tolist() for term in linear.weights))
        self.body.append(f"var int: {total} = sum([{', '.join(terms)}]);")
        self._coded(_count(f"{total} >= {step}" for step in linear.steps), scores)

    def _term(self, variable: Variable, numbers: Sequence[int]) -> str:
        """An expression that is the given number at each of the variable's values."""
        name, values = self.name[variable], self.numbers[variable]
        if found := affine(values, numbers):
            return _line(name, *found)
        pairs = sorted(zip(values, numbers, strict=True))
        if pairs[-1][0] - pairs[0][0] == len(pairs) - 1:
            return f"{[number for _, number in pairs]}[{name} + {1 - pairs[0][0]}]"
        return f"sum([{', '.join(f'{n} * bool2int({name} = {value})' for value, n in pairs)}])"

    def _values(self, scope: Sequence[Variable], rows: Array) -> Array:
        values = np.empty(rows.shape, dtype=np.int64)
        for at, variable in enumerate(scope):
            values[:, at] = np.array(self.numbers[variable])[rows[:, at]]
        return values

    def _coded(self, code: str, scores: list[int | None]) -> None:
        self._table([code], np.arange(len(scores))[:, None], scores)

    def _table(self, heads: list[str], rows: Array, scores: list[int | None]) -> None:
        """The heads take one of the rows that have a score."""
        allowed = [score for score in scores if score is not None]
        rows = rows[np.array([score is not None for score in scores], dtype=bool)]
        if not allowed:
            self.body.append("constraint false;")
        elif not heads:
            self.terms.append(str(allowed[0]))
        else:
            data, score = self._array(rows, allowed), self.names.new("score")
            self.body.append(f"var {min(allowed)}..{max(allowed)}: {score};")
            self.body.append(f"constraint table([{', '.join(heads)}, {score}], {data});")
            self.terms.append(score)

    def _array(self, rows: Array, last: list[int]) -> str:
        """The name of a constant with these rows, each ending with one more number."""
        key = rows.shape, rows.tobytes(), tuple(last)
        if key not in self.data:
            name = self.data[key] = self.names.new("rows")
            shape = f"1..{len(rows)}, 1..{rows.shape[1] + 1}"
            lines = (f"  {line}," for line in lines_of(rows, map(str, last), ", "))
            self.body += [f"array[{shape}] of int: {name} = array2d({shape}, [", *lines, "]);"]
        return self.data[key]


def _count(tests: Iterable[str]) -> str:
    return f"sum([{', '.join(f'bool2int({test})' for test in tests) or 0}])"


def _line(text: str, slope: int, offset: int) -> str:
    term = text if slope == 1 else f"{slope} * {text}"
    return f"({term} + {offset})" if offset else term
