"""Split integer linear expressions whose coefficients are too long for CP-SAT's integers.

Dividing each coefficient by a power of two, the *base*, splits such an expression into
base × quotients + remainders. CP-SAT can hold the quotients, and the remainders are split in turn.
As in written addition, a carry links the two parts, so nothing is lost by rounding.
"""

from collections.abc import Mapping, Sequence

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import Finite

Coefficients = Mapping[int, int]
"""The keys are variables. A variable runs from 0 to its entry in the model's `highs`."""

WORD_BITS = 40
"""The quotients add up to about 2 to this power, which leaves CP-SAT's cuts room to scale them."""
LONGEST_BITS = 2000
"""Longer coefficients would need too many carries."""


def reach(coefficients: Mapping[int, Finite], highs: Sequence[int]) -> int:
    """An upper bound on the expression's absolute value."""
    return sum([abs(int(c)) * highs[variable] for variable, c in coefficients.items()])


def least(coefficients: Coefficients, highs: Sequence[int]) -> int:
    """The expression's lowest value."""
    return sum([c * highs[variable] for variable, c in coefficients.items() if c < 0])


def evaluated(coefficients: Coefficients, values: Sequence[int]) -> int:
    return sum([c * values[variable] for variable, c in coefficients.items()])


def divided(
    coefficients: Coefficients, highs: Sequence[int]
) -> tuple[int, Coefficients, Coefficients]:
    """The base, the quotients and the remainders. The base is 1 if no split is needed."""
    if (bits := reach(coefficients, highs).bit_length()) <= WORD_BITS:
        return 1, coefficients, {}
    base = 1 << (bits - WORD_BITS)
    # Division rounds towards zero. Rounding down would give a tiny negative coefficient the
    # quotient -1, which the carry would have to undo in one step of propagation for each value.
    rests = {v: c % base if c > 0 else -(-c % base) for v, c in coefficients.items()}
    quotients = {v: q for v, c in coefficients.items() if (q := (c - rests[v]) // base)}
    remainders = {variable: rest for variable, rest in rests.items() if rest}
    # The remainders and their carry must be shorter than the whole, or the splitting would not end.
    if bits > LONGEST_BITS or reach(remainders, highs).bit_length() > bits - 4:
        raise UnsupportedError(
            f"cannot represent a sum whose terms need {bits} bits when scaled to integers",
            "round the numbers in that sum, as in `round(a, 6)`, or use smaller ranges",
        )
    return base, quotients, remainders
