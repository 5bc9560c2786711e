"""`minutes` and `time`, which convert between a time as text and a number of minutes."""

from fractions import Fraction

from scspl.base.errors import ScsplError
from scspl.base.numbers import Finite, tidy
from scspl.base.times import format_seconds, seconds_of
from scspl.base.values import Value, mention
from scspl.core.expressions.kinds import finite, wrong_kind
from scspl.core.expressions.record import NUMBERS, Operator, Signature


def _minutes(time: Value) -> Finite:
    if not isinstance(time, str) or (seconds := seconds_of(time)) is None:
        hint = 'write hours and minutes on the 24-hour clock, with no date, as in "14:30"'
        raise wrong_kind(time, "a time", hint)
    return tidy(Fraction(seconds, 60))


def _time(minutes: Value) -> str:
    if (seconds := 60 * Fraction(finite(minutes))).denominator != 1:
        message = f"`{mention(minutes)}` minutes are not a whole number of seconds"
        raise ScsplError("arithmetic", message, "round the minutes first: `time(round(m))`")
    return format_seconds(int(seconds))


OPERATORS = (
    Operator("minutes", _minutes, function=Signature(1, 1)),
    Operator("time", _time, takes=NUMBERS, function=Signature(1, 1)),
)
