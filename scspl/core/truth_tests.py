"""Detects Python's `and`, `or`, `not` and `in` on variables, where a formula was meant.

Python cannot overload those operators: it takes the truth value of their operands. Most formulas
then raise an error. But a variable must stay true, and `x == y` must still tell whether `x` is `y`,
because programs keep variables in lists. Such truth tests are recorded here, and are reported only
if the program then states a constraint.

Only the caller's bytecode tells an `if`, which is harmless, from an `and`, which loses an operand.
The source text would not do, because an interactive session has none.
"""

import dis
from bisect import bisect_right
from functools import lru_cache
from types import CodeType

from scspl.base.callers import CallSite, call_site, calling_modules
from scspl.base.errors import ScsplError

HINT = (
    "write `&`, `|` and `~` for `and`, `or` and `not`, with brackets around each comparison; write "
    "`(a < x) & (x < b)` for `a < x < b`; and take `max`, `min`, `all`, `any`, `if_then_else` and "
    "`is_in` from `scspl.functions`"
)

_latest: CallSite | None = None
"""The latest test that gave a `bool` as a value. The test of an `if` does not count."""
_short_circuit: tuple[CallSite, list[str]] | None = None
"""The latest test, not yet reported, by which `and` or `or` chose one of its operands; with the
modules whose functions were running."""


def record() -> None:
    """Note that the user's program is taking a truth value."""
    global _latest, _short_circuit
    site = call_site()
    previous, current, following = (instruction.opname for instruction in _instructions(site))
    # Python 3.11 has instructions for `and` and `or`. Later versions test a copy of the operand.
    tests_copy = previous == "COPY" and current.startswith(("POP_JUMP", "TO_BOOL"))
    if tests_copy or current.endswith("_OR_POP"):
        _short_circuit = site, calling_modules()
    # Python 3.14 compiles `all(…)` and `any(…)` to a loop that tests each item.
    elif previous == "FOR_ITER" or "POP_JUMP" not in current + following:
        _latest = site


def refuse_short_circuit() -> None:
    """Raise an error if an `and` or `or` was recorded: `x != y and y != z` is just `y != z`."""
    global _short_circuit
    if _short_circuit is None:
        return
    (site, tested_in), _short_circuit = _short_circuit, None
    stated_in = calling_modules()
    # A test in unrelated code, such as a plug-in that ran earlier, is no part of this constraint.
    if tested_in[0] in stated_in or stated_in[0] in tested_in:
        message = "Python's `and`, `or` or chained comparison has dropped a part of this formula"
        hint = f"{HINT}; to test which variable you have, write `is` or `is not`"
        raise ScsplError("formula-as-bool", message, hint, site.place)


def refuse_tested_bool() -> None:
    """Called for a `bool` argument. Raises an error if that argument came from a truth test on
    variables, as in `not x == y` and `x in [y, z]`."""
    site = call_site()
    if _latest is None or _latest.code is not site.code:
        return
    (start, end), (test_start, test_end) = _source_range(site), _source_range(_latest)
    if start <= test_start and test_end <= end:
        message = "Python has reduced this condition on variables to `True` or `False`"
        raise ScsplError("formula-as-bool", message, HINT, site.place)


def _source_range(site: CallSite) -> tuple[tuple[int, int], tuple[int, int]]:
    line, end_line, column, end_column = _instructions(site)[1].positions or dis.Positions()
    return (line or 0, column or 0), (end_line or 0, end_column or 0)


def _instructions(site: CallSite) -> list[dis.Instruction]:
    """The instruction of the site, between the previous and the next instruction."""
    offsets, instructions = _disassembled(site.code)
    at = bisect_right(offsets, site.offset) - 1
    return [instructions[index % len(instructions)] for index in (at - 1, at, at + 1)]


@lru_cache(maxsize=64)
def _disassembled(code: CodeType) -> tuple[list[int], list[dis.Instruction]]:
    instructions = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    return [instruction.offset for instruction in instructions], instructions
