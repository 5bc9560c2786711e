"""Groups the values of variables and outputs by array, in the form that every renderer draws."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeGuard

from scspl.base.grids import grouped
from scspl.base.numbers import brief
from scspl.base.values import OutputValue, Value, display_text, format_value
from scspl.core.results import Solution, SolveResult
from scspl.core.sequences import SequenceGroup
from scspl.model.model import VariableArray

Arrays = Mapping[str, VariableArray]


def value_text(value: object, max_items: int | None = None) -> str:
    """Format a value in the language's syntax, with long numbers rounded and long lists cut."""
    return format_value(value, brief, max_items)


class NamedValues(NamedTuple):
    """The value of a variable or an output, or the values of a whole array of them."""

    name: str
    entries: Sequence[tuple[tuple[Value, ...], OutputValue]]
    """Pairs of an index and a value. A single value has one entry, with an empty index."""
    names: Sequence[str]
    """The full name of each entry, such as `x[1,2]`."""
    is_output: bool = False
    left_out: Sequence[Value] = ()
    """For a sequence variable, the optional items that are in no list."""

    @property
    def single(self) -> bool:
        return not self.entries[0][0]

    @property
    def to_text(self) -> Callable[[object], str]:
        return display_text if self.is_output else value_text

    @property
    def is_sequence(self) -> bool:
        return not self.is_output and isinstance(self.entries[0][1], list)

    @property
    def is_list(self) -> bool:
        """Whether this is an array of variables with consecutive indices from 0 or 1. Such an
        array is written as a list, which `evaluate` accepts."""
        first = self.entries[0][0]
        if self.is_output or self.is_sequence or first not in ((0,), (1,)):
            return False
        numbered = enumerate((index for index, _ in self.entries), 1 if first == (1,) else 0)
        return all(index == (number,) and type(index[0]) is int for number, index in numbered)

    @property
    def cells(self) -> list[str]:
        return [self.to_text(value) for _, value in self.entries]


def variable_items(
    assignment: Mapping[str, OutputValue], arrays: Arrays, sequences: Sequence[SequenceGroup] = ()
) -> list[NamedValues]:
    """Return an item for each fully assigned array and each other variable, in declared order."""
    array_of = {
        element: name
        for name, array in arrays.items()
        if all(element in assignment for element in array.variables)
        for element in array.variables
    }
    left_out = {group.name: group.left_out(assignment) for group in sequences}
    items = []
    for name in dict.fromkeys(array_of.get(name, name) for name in assignment):
        array = None if name in assignment and name not in array_of else arrays[name]
        indices, names = (array.keys, array.variables) if array else ([()], (name,))
        entries = list(zip(indices, map(assignment.__getitem__, names), strict=True))
        items.append(NamedValues(name, entries, names, left_out=left_out.get(name, ())))
    return items


def is_tuple_list(value: OutputValue) -> TypeGuard[list[tuple[OutputValue, ...]]]:
    """Whether the value is a non-empty list of tuples, which is shown as a table."""
    return isinstance(value, list) and bool(value) and all(type(row) is tuple for row in value)


def output_items(outputs: Mapping[str, OutputValue]) -> list[NamedValues]:
    names = iter(outputs)
    return [
        NamedValues(name, entries, [next(names) for _ in entries], is_output=True)
        for name, entries in grouped(outputs).items()
    ]


def solution_items(
    result: SolveResult, solutions: Iterable[Solution], arrays: Arrays, variables: bool
) -> list[list[NamedValues]]:
    """Return the items to show for each of some solutions of a result. Outputs replace variables,
    unless `variables` is set, the solve has a `for` clause, or an output has no value."""
    variables = variables or any(w.code == "failed-output" for w in result.warnings)
    problem, items = result.problem, []
    for assignment, _, _, outputs in solutions:
        with_variables = variables or not outputs or len(assignment) < len(problem.shown)
        values = variable_items(assignment, arrays, problem.sequences) if with_variables else []
        items.append(values + output_items(outputs))
    return items
