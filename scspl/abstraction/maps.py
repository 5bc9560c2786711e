"""The built-in abstractions: Galois insertions (α, γ) from a `source` semiring to a simpler one.

`proved` says that the laws of an abstraction are known to hold, so they need no test. Otherwise
they are tested on sample levels, also near the `landmarks`: the levels at which α or γ changes. One
law is *local correctness*: γ(α(a) × α(b)) is at least as good as a × b.
"""

import math
from fractions import Fraction
from functools import reduce

from scspl.abstraction.insertion import Abstraction
from scspl.base import limits
from scspl.base.arguments import checked
from scspl.base.errors import ScsplError
from scspl.base.numbers import INF, ratio, tidy
from scspl.base.values import mention
from scspl.semirings import BOOLEAN, FUZZY, Chain, Form, Level, Leximin, Product, Semiring, Subsets
from scspl.semirings.algebra import component_getter, components_of, finite_of, number_of
from scspl.semirings.numeric import MaxMin, Numeric


def _error(message: str, hint: str | None = None) -> ScsplError:
    return ScsplError("bad-abstraction", message, hint)


@checked
def threshold(source: Semiring, at: object) -> Abstraction:
    """Map a level to whether it is strictly better than `at`."""
    if source.bipolar:
        raise _error(
            f"`threshold` is not locally correct on the bipolar `{source.name}`: a level below the "
            "threshold, combined with a gain, can give a level above the threshold",
            "use `support`",
        )
    if not source.total:
        hint = "select one criterion first: `compose(component(1), threshold(…))`"
        fault = f"`threshold` needs a total order, but the order of `{source.name}` is partial"
        raise _error(fault, hint)
    level = source.level(at)
    if level == source.one:
        raise _error(f"a threshold must be worse than `neutral`, which is {source.format(level)}")
    return Abstraction(
        f"threshold({source.format(level)})", source, BOOLEAN,
        lambda v: source.better(v, level),
        lambda truth: source.one if truth else level,
        landmarks=[level], proved=True,
        homomorphic=source.idempotent or (level == source.zero and not source.zero_divisors),
    )  # fmt: skip


@checked
def support(source: Semiring) -> Abstraction:
    """Map a level to whether it is not `forbidden`."""
    return Abstraction(
        "support", source, BOOLEAN,
        lambda v: v != source.zero,
        lambda truth: source.top if truth else source.zero,
        proved=True, homomorphic=not source.zero_divisors,
    )  # fmt: skip


def max_min_version(source: Semiring) -> Semiring | None:
    """The semiring with the same levels and order in which × is the worse level."""
    if source.idempotent and not source.bipolar:
        return source
    if isinstance(source, Numeric) and not source.bipolar and source.cap is None:
        return MaxMin(source.zero, source.one, integer=source.integer)
    if source.form is Form.PARETO:
        factors = [found for found in map(max_min_version, source.factors) if found]
        names = source.names if isinstance(source, Product) else ()
        return Product(*factors, names=names) if len(factors) == len(source.factors) else None
    return None


@checked
def identity(source: Semiring, target: Semiring | None = None) -> Abstraction:
    """Keep the levels and change ×. By default, the target's × is the worse level."""
    target = target or max_min_version(source)
    if target is None:
        hint = "write `abstraction NAME: SOURCE -> TARGET = identity;`"
        raise _error("`identity` needs a target", hint)
    for first, other in ((source, target), (target, source)):
        is_small = (first.size or INF) <= 1000
        for level in first.levels() if is_small else [*first.samples(), first.top]:
            same = other.coerce(first.value(level))
            if same is None or other.format(same) != first.format(level):
                raise _error(
                    f"`identity` needs two semirings with the same levels, but "
                    f"`{first.format(level)}` is a level of `{first.name}` only"
                )
    return Abstraction(
        "identity", source, target, source.value, target.value,
        proved=_relaxes(source, target), homomorphic=source == target,
    )  # fmt: skip


def _relaxes(source: Semiring, target: Semiring) -> bool:
    """Whether the target equals the source, except that × may give the worse level instead."""
    if source.form is target.form is Form.PARETO:
        return all(map(_relaxes, source.factors, target.factors))
    return target in (source, max_min_version(source))


def _is_half_line(source: Numeric) -> bool:
    """Whether its levels are all the numbers from 0 to one of the infinities."""
    ends = {source.zero, source.one}
    return not source.bipolar and not source.integer and ends in ({0, INF}, {0, -INF})


@checked
def scale(source: Semiring, to: object) -> Abstraction:
    """Map onto `fuzzy`, linearly between 0 and the finite level `to`."""
    if not (isinstance(source, Numeric) and _is_half_line(source)):
        sources = "`fuzzy(0, inf)`, `utility` or `weighted`"
        raise _error(f"`scale` maps from {sources}, not `{source.name}`")
    end = source.level(to)
    if end == 0 or isinstance(end, float):
        raise _error(f"`scale` needs a finite level other than 0, not `{mention(to)}`")
    rising = source.zero == 0

    def alpha(level: Level) -> Level:
        number = number_of(level)
        beyond = number >= end if end > 0 else number <= end
        share = 1 if beyond else Fraction(number) / end
        return share if rising else 1 - share

    def gamma(level: Level) -> Level:
        share = Fraction(finite_of(level))
        return source.one if share == 1 else tidy((share if rising else 1 - share) * end)

    return Abstraction(
        f"scale({source.format(end)})", source, FUZZY, alpha, gamma,
        landmarks=[end], proved=True, homomorphic=source.idempotent,
    )  # fmt: skip


@checked
def rounding(source: Semiring) -> Abstraction:
    """`round`: round each level towards the better integer."""
    target = source.on_integers()
    return Abstraction(
        "round", source, target,
        lambda v: _round(source, target, v),
        lambda v: _unround(source, target, v),
        proved=_rounds_soundly(source), homomorphic=isinstance(source, MaxMin),
    )  # fmt: skip


def _round(source: Semiring, target: Semiring, level: Level) -> Level:
    if source.factors:
        return tuple(map(_round, source.factors, target.factors, components_of(level)))
    if not isinstance(source, Numeric):
        above = (v for v in target.levels() if source.leq(level, v))
        return max(above, key=target.sort_key, default=target.top)
    number = number_of(level)
    if not isinstance(number, float):
        number = math.ceil(number) if source.ascending else math.floor(number)
    return target.top if source.better(number, number_of(target.top)) else number


def _unround(source: Semiring, target: Semiring, level: Level) -> Level:
    """γ of `round`: the best concrete level that rounds to `level`."""
    if source.factors:
        return tuple(map(_unround, source.factors, target.factors, components_of(level)))
    return source.top if level == target.top else level


def _rounds_soundly(source: Semiring) -> bool:
    # Rounding the first criterion of a `lex` makes ties that the second may break the wrong way.
    if source.form is Form.PARETO:
        return all(map(_rounds_soundly, source.factors))
    return isinstance(source, Numeric)


@checked
def grid(source: Semiring, steps: object) -> Abstraction:
    """From `fuzzy` to the levels 1/k … 1, rounding up."""
    if source != FUZZY:
        raise _error(f"`grid` maps from `fuzzy`, not `{source.name}`", "apply `scale` first")
    if type(steps) is not int or steps < 2:
        raise _error(f"`grid` needs a whole number of levels, at least 2, not `{mention(steps)}`")
    limits.check("domain", steps, "this grid")
    target = Chain([ratio(k, steps) for k in range(1, steps + 1)], f"grid of {steps}")
    return Abstraction(
        f"grid({steps})", source, target,
        lambda v: ratio(max(1, math.ceil(finite_of(v) * steps)), steps),
        lambda v: v,
        landmarks=target.samples(), proved=True, homomorphic=True,
    )  # fmt: skip


@checked
def join(source: Semiring, target: Semiring | None = None) -> Abstraction:
    """From sets of a finite idempotent semiring's levels to their least upper bounds."""
    hint = "write `abstraction NAME: subsets({bad, good}) -> chain(bad, good) = join;`"
    if not isinstance(source, Subsets) or target is None or target.size is None:
        message = "`join` maps from the `subsets` of a finite semiring's levels to that semiring"
        raise _error(message, hint)
    if not target.idempotent or target.bipolar:
        raise _error(f"`join` needs a target in which × is idempotent, unlike `{target.name}`")
    members = {item: target.level(item) for item in source.universe}

    def alpha(chosen: Level) -> Level:
        assert isinstance(chosen, frozenset)
        return target.sum(members[item] for item in chosen)

    return Abstraction(
        "join", source, target,
        alpha,
        lambda level: frozenset(item for item in members if target.leq(members[item], level)),
        proved=len(set(members.values())) == target.size,
    )  # fmt: skip


@checked
def component(source: Semiring, number: object) -> Abstraction:
    """Project onto one criterion of a `product`, or the first criterion of a `lex`."""
    if not source.factors:
        raise _error(f"`component` maps from a `product` or a `lex`, not `{source.name}`")
    last = len(source.factors) if source.form is Form.PARETO else 1
    if type(number) is not int or not 1 <= number <= last:
        which = f"a number from 1 to {last}"
        if last == 1:
            which = "1, because a map to a later criterion of a `lex` is not monotone"
        raise _error(f"the component must be {which}")
    at, top = number - 1, components_of(source.top)
    return Abstraction(
        f"component({number})", source, source.factors[at],
        component_getter(at),
        lambda part: (*top[:at], part, *top[number:]),
        proved=True,
    )  # fmt: skip


@checked
def worst(source: Semiring) -> Abstraction:
    """Map `leximin(S)` onto S, by taking the worst level of the list."""
    if not isinstance(source, Leximin):
        raise _error(f"`worst` maps from a `leximin`, not `{source.name}`")
    return Abstraction(
        "worst", source, source.base,
        lambda level: components_of(level)[0] if level else source.base.one,
        lambda part: source.of([part]),
        proved=True, homomorphic=True,
    )  # fmt: skip


@checked
def compose(*maps: Abstraction) -> Abstraction:
    """Apply the maps from left to right. The result is again an abstraction (Bistarelli, Codognet
    and Rossi, "Abstracting soft constraints", Theorem 19)."""
    return reduce(_compose_two, maps)


def _compose_two(first: Abstraction, second: Abstraction) -> Abstraction:
    if first.target != second.source:
        first_half = f"`{first.name}` maps to `{first.target.name}`"
        raise _error(f"{first_half}, but `{second.name}` maps from `{second.source.name}`")
    second_landmarks = (second.source.coerce(value) for value in second.landmarks)
    mapped_back = [first.gamma(level) for level in second_landmarks if level is not None]
    return Abstraction(
        f"compose({first.name}, {second.name})", first.source, second.target,
        lambda v: second.alpha(first.alpha(v)),
        lambda v: first.gamma(second.gamma(v)),
        landmarks=[*first.landmarks, *second.landmarks, *mapped_back],
        proved=first.proved and second.proved,
        homomorphic=first.homomorphic and second.homomorphic,
    )  # fmt: skip
