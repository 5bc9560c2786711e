"""Write a MiniZinc model that prints the original names, values and level.

Formulas are written as a flat model. Each soft constraint gets an integer score, and the objective
is the sum of the scores or, in a max-min semiring, the lowest score.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from scspl.base.numbers import brief
from scspl.base.values import format_value, printable
from scspl.core import AllDifferent, Constraint, Linear, SparseTable
from scspl.core.expressions.formula import Expression
from scspl.encoding.ranks import levels_above
from scspl.encoding.sums import is_crisp
from scspl.flat.functional import flatten_formulas
from scspl.flat.level_parts import ObjectiveTerm
from scspl.formats.export import Export
from scspl.formats.minizinc.flat_writer import HANDLERS, FlatWriter, Model32
from scspl.formats.minizinc.script import LARGEST, MiniZincScript, integer_set, keeps_its_values
from scspl.formats.sums import Sums, require_sums
from scspl.semirings import Form
from scspl.semirings.coding import Array
from scspl.transform import Takes
from scspl.transform.rewriting import Rewriter

_Scores: TypeAlias = list[int | None]
"""A score for each level in a constraint's palette; None if the level is forbidden."""


def write(export: Export) -> Iterator[str]:
    return _Writer(export).lines()


def _string(text: str) -> str:
    return '"' + printable(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


class _Writer:
    def __init__(self, export: Export) -> None:
        self.export, self.problem, self.semiring = export, export.problem, export.semiring
        self.script = MiniZincScript(self.problem.variables)
        self.objective, self.row = self.script.names.new("objective"), self.script.names.new("r")
        self.scores: list[str] = []
        """The score of each constraint that has been written."""
        self.linear_costs: dict[Constraint, tuple[FlatWriter, ObjectiveTerm]] = {}
        """Each linear cost of the flat model, by the constant table that represents it."""

    def lines(self) -> Iterator[str]:
        script = self.script
        is_ranked = self.semiring.form is Form.MAX_MIN or is_crisp(self.semiring)
        if not is_ranked:
            require_sums(self.export)
        constraints = self._write_formulas()
        goal, level = self._write_ranks(constraints) if is_ranked else self._write_sum(constraints)
        yield f"% Levels of {printable(self.semiring.name)}."
        yield from (f'include "{library}.mzn";' for library in sorted(script.includes))
        yield ""
        outputs, value_arrays = [], dict[str, str]()
        for variable, name in script.variables.items():
            yield f"var {integer_set(script.integers(variable))}: {name};"
            if variable not in self.problem.index:
                continue
            value = f"show({name})"
            if not keeps_its_values(variable):
                texts = ", ".join(_string(format_value(value)) for value in variable.domain)
                if texts not in value_arrays:
                    value_arrays[texts] = script.names.new(f"{name}_values")
                    yield f"array[int] of string: {value_arrays[texts]} = [{texts}];"
                value = f"{value_arrays[texts]}[fix({name})]"
            outputs.append(f'  {_string(f"{variable.name} = ")}, {value}, "\\n",')
        yield from ("", *script.body, "", f"solve {goal};", "")
        yield from ("output [", *outputs, f'  {level}, "\\n"', "];")

    def _write_formulas(self) -> list[Constraint]:
        """Write the formulas' flat constraints. Return the constraints that still need scores."""
        problem = self.problem
        self.export.require_values()
        # The search that checks rounded logarithms must see the same constraints as the file has.
        is_rounded = self.semiring.form is Form.PRODUCT and not is_crisp(self.semiring)
        rewriter = Rewriter(small=0)
        formulas = [] if is_rounded else [c for c in problem.constraints if type(c) is Expression]
        originals = {rewriter.formula(c): c for c in formulas if c.context.ambient == self.semiring}
        flat = flatten_formulas(problem, list(originals), Model32, HANDLERS, assume_defined=True)
        writer, soft = FlatWriter(self.script, flat.parts.views), list[Constraint]()
        for formula, (constraints, tables, objective_terms, _) in flat.formulas.items():
            if constraints:
                self.script.body.append(f"% {printable(formula.name)}")
            for constraint in constraints:
                writer.write(constraint)
            soft += tables
            for term in objective_terms:
                soft.append(term.sample.moved((), formula.origin))
                self.linear_costs[soft[-1]] = writer, term
        written = {originals[formula] for formula in flat.formulas}
        others = problem.with_constraints(c for c in problem.constraints if c not in written)
        takes = Takes.LINEAR | Takes.DISTINCT if is_rounded else Takes.STRUCTURES
        lowered = self.export.decomposed(others, takes).constraints
        return [*soft, *(c if c.scope else c.table() for c in lowered)]

    def _write_ranks(self, constraints: Sequence[Constraint]) -> tuple[str, str]:
        """Maximise the lowest rank. Returns the goal, and the output for the level."""
        semiring, script, cutoff = self.semiring, self.script, self.export.cutoff
        levels = levels_above(semiring, constraints, semiring.zero if cutoff is None else cutoff)
        rank = {level: at for at, level in enumerate(levels, 1)}
        for constraint in constraints:
            self._write_scored(constraint, [rank.get(level) for level in constraint.levels or ()])
        self.export.drop_directives()
        if not levels:
            script.require("false")
        if len(levels) < 2:
            return "satisfy", _string(f"level = {semiring.format(semiring.one)}")
        texts = ", ".join(_string(semiring.format(level)) for level in levels)
        name, ranks = script.names.new("levels"), dict.fromkeys([str(len(levels)), *self.scores])
        script.body += [
            "",
            "% The objective is the rank of a level in this list.",
            f"array[int] of string: {name} = [{texts}];",
            f"var 1..{len(levels)}: {self.objective} = min([{', '.join(ranks)}]);",
        ]
        return f"maximize {self.objective}", f'"level = ", {name}[fix({self.objective})]'

    def _write_sum(self, constraints: Sequence[Constraint]) -> tuple[str, str]:
        """Optimise the sum of the costs. Returns the goal, and the output for the level."""
        sums = Sums(self.export, constraints, "whole", LARGEST)
        if sums.magnitude >= 2**62:
            reason = f"totals near {brief(sums.magnitude, 12)} do not fit MiniZinc's integers"
            raise self.export.refusal(reason, "give the levels fewer digits")
        sums.warn_if_large("Gecode and other 32-bit solvers")
        self.export.drop_directives()
        sign, objective = -1 if sums.maximise else 1, self.objective
        for constraint in constraints:
            self._write_scored(constraint, [cost and sign * cost for cost in sums.of(constraint)])
        scores = [score for score in self.scores if score != "0"]
        self.script.body += [
            "",
            f"% The objective is {sums.meaning}.",
            f"var int: {objective} = sum([{', '.join(scores or ['0'])}]);",
        ]
        if sums.bound <= sums.reach()[1]:
            self.script.require(f"{objective} {'>' if sums.maximise else '<'} {sign * sums.bound}")
        level = f'"{"level" if sums.scale else "objective"} = ", show({objective})'
        if sums.scale not in (None, 1):
            level += f', "/{sums.scale}"'
        return f"{'maximize' if sums.maximise else 'minimize'} {objective}", level

    def _write_scored(self, constraint: Constraint, scores: _Scores) -> None:
        """Rule out the constraint's forbidden tuples, and add its score to `self.scores`."""
        script, scope = self.script, constraint.scope
        first_line = len(script.body)
        if constraint in self.linear_costs:
            writer, term = self.linear_costs[constraint]
            first, second, *_ = (score for score in scores if score is not None)
            self.scores.append(writer.expression(term.scaled(first, second)))
        elif isinstance(constraint, AllDifferent):
            self._write_all_different(constraint, scores[: constraint.most_clashes + 1])
        elif isinstance(constraint, Linear):
            self._write_linear(constraint, scores)
        elif isinstance(constraint, SparseTable) and scores[0] is not None:
            self._write_by_code(self._sparse_code(constraint), scores)
        elif len(scope) == 1 and set(scores) != {None}:
            by_value = [scores[code] for code in constraint.table().codes.tolist()]
            if None in by_value:
                marks = [score is not None for score in by_value]
                script.require(script.membership(scope[0], marks))
            default = next((score for score in by_value if score is not None), 0)
            numbers = [default if score is None else score for score in by_value]
            self.scores.append(script.function_text(scope[0], numbers))
        else:
            if isinstance(constraint, SparseTable):
                rows, codes = constraint.rows, constraint.row_codes
            else:
                codes = constraint.table().codes.ravel()
                rows = np.indices(constraint.shape).reshape(len(scope), len(codes)).T
            names, row_scores = list(map(script.name, scope)), [scores[c] for c in codes.tolist()]
            self._write_table(names, script.integer_rows(scope, rows), row_scores)
        if len(script.body) > first_line:
            script.body.insert(first_line, f"% {printable(constraint.name)}")

    def _write_all_different(self, constraint: AllDifferent, scores: _Scores) -> None:
        all_keys = (keys.tolist() for keys in constraint.keys)
        items = list(map(self.script.function_text, constraint.scope, all_keys))
        if scores[0] is not None and set(scores[1:]) <= {None}:
            self.script.require(f"alldifferent([{', '.join(items)}])")
            self.scores.append(str(scores[0]))
            return
        rows = [[f"{item} = {other}" for other in items[:at]] for at, item in enumerate(items)]
        if constraint.measure == "variables":
            clashes = _count(" \\/ ".join(row) for row in rows[1:])
        else:
            clashes = _count(test for row in rows for test in row)
        self._write_by_code(f"min({len(scores) - 1}, {clashes})", scores)

    def _write_linear(self, linear: Linear, scores: _Scores) -> None:
        if linear.reach >= 2**61:
            reason = f"the sum in `{linear.name}` does not fit MiniZinc's integers"
            raise self.export.refusal(reason, "give its numbers fewer digits")
        if linear.reach > LARGEST:
            self.export.lose(f"the sum in `{linear.name}` is too large for 32-bit solvers")
        total, all_weights = self.script.names.new("total"), (w.tolist() for w in linear.weights)
        summands = ", ".join(map(self.script.function_text, linear.scope, all_weights))
        self.script.body.append(f"var int: {total} = sum([{summands}]);")
        self._write_by_code(_count(f"{total} >= {step}" for step in linear.steps), scores)

    def _sparse_code(self, table: SparseTable) -> str:
        """An expression for the code of the row that matches, which is 0 if no row does."""
        script, r = self.script, self.row
        rows = script.matrix(script.integer_rows(table.scope, table.rows), table.row_codes.tolist())
        tests = (f"{script.name(v)} = {rows}[{r}, {j}]" for j, v in enumerate(table.scope, 1))
        code, matches = f"{rows}[{r}, {len(table.scope) + 1}]", " /\\ ".join(tests)
        return f"sum({r} in 1..{len(table.rows)})({code} * bool2int({matches}))"

    def _write_by_code(self, code: str, scores: _Scores) -> None:
        """`code` is an expression for the position of the level in the palette."""
        self._write_table([code], np.arange(len(scores))[:, None], scores)

    def _write_table(self, columns: list[str], rows: Array, scores: _Scores) -> None:
        """Require that the expressions in `columns` equal one of the rows that have a score."""
        script, allowed = self.script, [score for score in scores if score is not None]
        rows = rows[np.array([score is not None for score in scores], dtype=bool)]
        if not allowed:
            script.require("false")
        elif not columns:
            self.scores.append(str(allowed[0]))
        else:
            matrix, score = script.matrix(rows, allowed), script.names.new("score")
            script.body.append(f"var {min(allowed)}..{max(allowed)}: {score};")
            script.require(f"table([{', '.join(columns)}, {score}], {matrix})")
            self.scores.append(score)


def _count(tests: Iterable[str]) -> str:
    return f"sum([{', '.join(f'bool2int({test})' for test in tests) or 0}])"
