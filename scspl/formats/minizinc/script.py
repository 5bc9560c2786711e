"""`MiniZincScript`: collects the variables, data and constraints of a MiniZinc model."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from scspl.base.numbers import all_whole
from scspl.core import Variable
from scspl.formats.export import UniqueNames, affine, lines_of, sum_text
from scspl.semirings.coding import Array

LARGEST = 2**31 - 2
"""The largest integer of Gecode, the default solver. MiniZinc itself has 64 bits."""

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
_RESERVED = frozenset((_KEYWORDS + _LIBRARY).split())


def _legal_name(name: str) -> str:
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name):
        name = "_".join(re.findall("[A-Za-z0-9]+", name))
    if not name[:1].isalpha() or name.startswith(("mzn_", "X_INTRODUCED")):
        name = f"v_{name}"
    return f"{name}_" if name in _RESERVED else name


def keeps_its_values(variable: Variable) -> bool:
    """Whether the values are small integers. If not, MiniZinc gets their positions, from 1."""
    domain = variable.domain
    ends = [domain[0], domain[-1]] if isinstance(domain, range) else domain
    return all(type(value) is int and abs(value) <= LARGEST for value in ends)


def integer_set(values: Sequence[int]) -> str:
    distinct = values if isinstance(values, range) else sorted(set(values))
    if distinct and distinct[-1] - distinct[0] == len(distinct) - 1:
        return f"{distinct[0]}..{distinct[-1]}"
    return f"{{{', '.join(map(str, distinct))}}}"


class MiniZincScript:
    def __init__(self, variables: Sequence[Variable]) -> None:
        self.names = UniqueNames(_legal_name)
        names = self.names.assign([variable.name for variable in variables])
        self.variables = dict(zip(variables, names, strict=True))
        """The name of each variable. Auxiliary variables are added by `name`."""
        self._integers = {
            v: v.domain if keeps_its_values(v) and all_whole(v.domain) else range(1, v.size + 1)
            for v in variables
        }
        self.includes = {"alldifferent", "table"}
        self.body: list[str] = []
        self._data: dict[Hashable, str] = {}

    def name(self, variable: Variable) -> str:
        if variable not in self.variables:
            self.variables[variable] = self.names.new(f"extra_{len(self.variables)}")
        return self.variables[variable]

    def integers(self, variable: Variable) -> Sequence[int]:
        """The integer that stands for each of the variable's values."""
        return self._integers.get(variable) or range(variable.size)

    def require(self, condition: str) -> None:
        self.body.append(f"constraint {condition};")

    def membership(self, variable: Variable, marks: Sequence[bool]) -> str:
        """The condition that the variable has a value at whose position `marks` is true."""
        name, integers = self.name(variable), self.integers(variable)
        for wanted, sign in ((True, "="), (False, "!=")):
            if marks.count(wanted) == 1:
                return f"{name} {sign} {integers[marks.index(wanted)]}"
        marked = [integer for integer, mark in zip(integers, marks, strict=True) if mark]
        return f"{name} in {integer_set(marked)}"

    def linear_term(self, variable: Variable, numbers: Sequence[int]) -> tuple[int, str, int]:
        """(a, text, b) such that `a * text + b` is `numbers[k]` at the variable's k-th value."""
        name, integers = self.name(variable), self.integers(variable)
        if line := affine(integers, numbers):
            return line[0], name, line[1]
        if len(set(numbers)) == 2:
            low, high = min(numbers), max(numbers)
            is_high = self.membership(variable, [number > low for number in numbers])
            return high - low, f"bool2int({is_high})", low
        pairs = sorted(zip(integers, numbers, strict=True))
        if pairs[-1][0] - pairs[0][0] >= len(pairs):  # The domain has holes.
            cases = [(number, f"bool2int({name} = {integer})") for integer, number in pairs]
            return 1, f"({sum_text(cases)})", 0
        indices = integer_set(integers)
        array = f"array1d({indices}, {[number for _, number in pairs]})"
        if array not in self._data:
            self._data[array] = self.names.new("data")
            self.body.append(f"array[{indices}] of int: {self._data[array]} = {array};")
        return 1, f"{self._data[array]}[{name}]", 0

    def function_text(self, variable: Variable, numbers: Sequence[int]) -> str:
        factor, text, offset = self.linear_term(variable, numbers)
        return sum_text([(factor, text)], offset)

    def integer_rows(self, scope: Sequence[Variable], rows: Array) -> Array:
        """Replace the positions in the rows of a table by the variables' integers."""
        integers = np.empty(rows.shape, dtype=np.int64)
        for at, variable in enumerate(scope):
            integers[:, at] = np.array(self.integers(variable))[rows[:, at]]
        return integers

    def matrix(self, rows: Array, last_column: Sequence[int]) -> str:
        """The name of a constant matrix: the rows, each followed by one more number."""
        key = rows.shape, rows.tobytes(), tuple(last_column)
        if key not in self._data:
            name = self._data[key] = self.names.new("rows")
            shape = f"1..{len(rows)}, 1..{rows.shape[1] + 1}"
            lines = (f"  {line}," for line in lines_of(rows, map(str, last_column), ", "))
            self.body += [f"array[{shape}] of int: {name} = array2d({shape}, [", *lines, "]);"]
        return self._data[key]
