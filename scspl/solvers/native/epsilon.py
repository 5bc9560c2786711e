"""The ε-constraint method, for several criteria of which one is max-min: solve for the others
under ever higher demands on it."""

from typing import TypeVar

from scspl.base.resumable import Steps
from scspl.core import Problem
from scspl.core.goal import Goal, Threshold
from scspl.semirings import Form, Level, Lex, Product, Semiring, component_getter, components_of
from scspl.solvers.search import Method, Search


def constrained_factor(semiring: Semiring) -> int | None:
    """Any max-min factor of a product; or the last of a `lex`."""
    places = range(len(semiring.factors))
    candidates = reversed(places) if semiring.form is Form.PARETO else places[-1:]
    return next((at for at in candidates if semiring.factors[at].form is Form.MAX_MIN), None)


T = TypeVar("T")


def _without(at: int, parts: tuple[T, ...]) -> T | tuple[T, ...]:
    rest = (*parts[:at], *parts[at + 1 :])
    return rest if len(rest) > 1 else rest[0]


def remainder(problem: Problem, at: int, demand: Threshold | None = None) -> Problem:
    """Over the other criteria, with the tuples forbidden that do not pass the demand in this
    criterion."""
    semiring = problem.semiring
    others = _without(at, semiring.factors)
    rest = (
        others
        if isinstance(others, Semiring)
        else (Product if semiring.form is Form.PARETO else Lex)(*others)
    )
    factor = semiring.factors[at]

    def passes(level: Level) -> bool:
        return not demand or factor.better(level, demand.level) or demand == (level, True)

    return problem.relabelled(
        rest,
        lambda level: (
            rest.coerce(_without(at, components_of(level)))
            if passes(components_of(level)[at])
            else rest.zero
        ),
    )


def epsilon_constraint(search: Search, at: int, work: Method) -> Steps:
    problem, semiring = search.problem, search.semiring
    factor, lexicographic = semiring.factors[at], semiring.form is Form.LEXICOGRAPHIC
    demand: Level | None = None
    floor: Threshold | None = None

    def relay(child: Search) -> None:
        if child.latest:
            search.offer(child.latest[0], quietly=True)

    while demand != factor.one:
        rest = remainder(problem, at, None if demand is None else Threshold(demand, ties=False))
        child = search.child(rest, cutoff=floor, relay=relay)
        if floor:
            child.bound = floor.level
        if not (yield from child.attempt(work)):
            return False
        if child.best is None:
            break
        if lexicographic and floor is None:
            floor = Threshold(child.best, ties=True)
            heads = components_of(child.best) if len(semiring.factors) > 2 else [child.best]
            search.tighten((*heads, factor.one))
        levels = (problem.level(entry.key) for entry in child.archive.entries())
        demand = factor.product(map(component_getter(at), levels))
    else:
        return True
    if lexicographic:
        return True
    # What is left is forbidden in all the other criteria, which a product does not rule out.
    last = search.child(problem.relabelled(factor, component_getter(at)), relay=relay)
    return (yield from last.attempt(work))


def list_ties(search: Search, work: Method, at: int) -> Steps:
    """For a complete front: every assignment that has the level of one of its points."""
    problem, factor = search.problem, search.semiring.factors[at]

    def relay(child: Search) -> None:
        if child.latest:
            search.offer(child.latest[0], quietly=True)

    for level in search.archive.best():
        own, others = components_of(level)[at], _without(at, components_of(level))
        rest = remainder(problem, at, None if own == factor.zero else Threshold(own, ties=True))
        cutoff = Threshold(others, ties=True)
        if others == rest.semiring.zero:
            rest, cutoff = problem.relabelled(factor, component_getter(at)), Threshold(own, True)
        child = search.child(rest, Goal(all=True), cutoff, relay)
        if not (yield from child.attempt(work)):
            return False
    return True
