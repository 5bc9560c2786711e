"""The `propagate` directive: choose the rules, run them to a fixpoint, and report."""

from collections.abc import Collection, Iterable, Sequence
from functools import partial
from itertools import islice
from typing import Any, Literal

from scspl.base.arguments import checked
from scspl.base.budget import INTERRUPTED, Budget, Stopped, check_time, overtime, timed
from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.values import Value
from scspl.core import Problem, events
from scspl.core.constraint import cells
from scspl.core.options import SEED, TIME_LIMIT, Option, OptionValues, read_options, take_budget
from scspl.core.results import PropagateResult, TableChange, Termination
from scspl.propagation import rules as consistency
from scspl.propagation.iteration import generic_iteration
from scspl.propagation.moves import Normalisation, SoftArcRules, SoftNodeRules
from scspl.propagation.network import Network
from scspl.propagation.rules import Function, Rule, Rules, times_is_meet
from scspl.transform import tabulated_in_time

_FOR_IDEMPOTENT = Rules, consistency.ArcRules, consistency.PathRules
_FOR_ANY = SoftArcRules, consistency.BoundsRules, Normalisation
RULES: dict[str, type[Rules]] = {rules.name: rules for rules in (*_FOR_IDEMPOTENT, *_FOR_ANY)}
OPTIONS = {
    "strategy": Option(("fifo", "lifo", "random"), "the order in which the queued rules run"),
    "steps": Option("count", "stop after this many rule applications"),
    "unsound": Option("condition", "apply the rules for an idempotent × to any semiring"),
    "amount": Option("level", "the level that `normalise` removes from each constraint"),
    "time_limit": TIME_LIMIT,
    "seed": SEED,
}
DEFAULT_STEPS = 10_000
"""The step limit where nothing guarantees termination."""
_FINISHING_SECONDS = 0.2
"""The time allowed after the time limit for building the result."""
_TRACED_RULES = 6
"""A trace shows this many rules from the head of the queue."""


class _InconsistentError(Exception):
    """The constant is forbidden: no rule can add anything."""


def choose_rules(problem: Problem, name: str, *, unsound: bool = False) -> Rules:
    """The rules of that name, or their counterpart by residuation where × is not idempotent."""
    if name not in RULES:
        hint = did_you_mean(name, RULES) or f"the rules are {', '.join(RULES)}"
        raise ScsplError("unknown-rules", f"there are no propagation rules `{name}`", hint)
    semiring = problem.semiring
    if unsound or times_is_meet(semiring) or RULES[name] in _FOR_ANY:
        return RULES[name](problem)
    cause = f"`{semiring.name}` is bipolar"
    if not semiring.idempotent:
        cause = f"× is not idempotent in `{semiring.name}`"
    if name == "path":
        hint = "use `soft_arc`, or `propagate via support using path`"
        raise ScsplError("refused", f"`path` would change the solutions, since {cause}", hint)
    rules = SoftNodeRules(problem) if name == "node" else SoftArcRules(problem)
    rules.notes.append(f"{cause}, so `{name}` moves levels by residuation, as `soft_arc` does")
    return rules


def enforce(
    network: Network, rules: Rules, pending: Sequence[Function], budget: Budget, **options: Any
) -> Literal["fixpoint", "inconsistent", "stopped"]:
    """Run the rules, with the `options` of `generic_iteration`. Each rule costs one tick."""

    def update(function: Function, before: Network, after: Network) -> Iterable[Function]:
        budget.check()
        check_time()  # An inner budget may end sooner.
        if () in network.changed and network.inconsistent:
            raise _InconsistentError
        return rules.rules_to_wake(network)

    if network.inconsistent:
        return "inconsistent"
    try:
        stable = generic_iteration(network, pending, update, **options).stable
    except _InconsistentError:
        return "inconsistent"
    return "fixpoint" if stable else "stopped"


def _trace_queue(
    network: Network, is_lifo: bool, applied: Function | None, waiting: Collection[Function]
) -> None:
    def name(rule: Function) -> str:
        return rule.describe(network) if type(rule) is Rule else getattr(rule, "__name__", "rule")

    assert network.listener is not None
    first = tuple(map(name, islice(reversed(list(waiting)) if is_lifo else waiting, _TRACED_RULES)))
    network.listener(events.Queued(name(applied) if applied else None, first, len(waiting)))


@checked
def propagate(
    problem: Problem,
    rules: str | Rules | Iterable[Function] = "arc",
    *,
    unsound: bool = False,
    listener: events.Listener | None = None,
    **options: Any,
) -> PropagateResult:
    """An equivalent problem in which the rules have made levels explicit.

    `rules` is a name, or functions that each change a `Network` and return it. With `unsound`,
    the rules for an idempotent × run on any semiring: they may then change the solutions, and
    may never end. The options are `strategy`, `steps`, `amount`, `time_limit` and `seed`.
    """
    with take_budget(options) as budget:
        problem = tabulated_in_time(problem)
    semiring = problem.semiring
    if isinstance(rules, str):
        rules = choose_rules(problem, rules, unsound=unsound)
    elif not isinstance(rules, Rules):
        rules = consistency.UserRules(problem, rules)
    options = read_options(rules.name, OPTIONS, options, semiring)
    if "amount" in options and not rules.name.startswith(Normalisation.name):
        raise ScsplError("bad-option", f"only `normalise` has `amount`; `{rules.name}` does not")
    equivalent = times_is_meet(semiring) or not (unsound and type(rules) in _FOR_IDEMPOTENT)
    termination = rules.termination()
    rules.notes += [group.explanation for group in problem.sequences]
    with budget:
        rules.prepare(listener, options)
    if listener:
        listener(events.Started(f"propagation ({rules.name})", semiring))
    if rules.stopped:
        budget = overtime(_FINISHING_SECONDS)
    try:
        with budget:
            coding = semiring.coding(None) if unsound else rules.coding()
            network = Network(problem, coding, listener)
        result = _propagated(network, rules, termination, budget, options)
    except Stopped as stop:
        return PropagateResult(
            problem, "stopped", problem.optimistic(), _original_domains(problem), rules.name,
            termination, (), 0, tuple(rules.notes), stop.reason,
        )  # fmt: skip
    return result._replace(equivalent=equivalent)


def _propagated(
    network: Network, rules: Rules, termination: Termination, budget: Budget, options: OptionValues
) -> PropagateResult:
    """Raises `Stopped` if there is no time to convert the network back to a problem."""
    problem, original, stopped = network.problem, network.copy(), None
    limit = options.get("steps", None if termination.guaranteed else DEFAULT_STEPS)
    strategy, seed = options.get("strategy", "fifo"), options.get("seed", 0)
    watch = partial(_trace_queue, network, strategy == "lifo") if network.listener else None
    try:
        # Converting the network to a problem takes about as long as building the network did.
        with budget, Budget(budget.remaining - budget.elapsed):
            iteration = {"strategy": strategy, "limit": limit, "seed": seed, "watch": watch}
            status = enforce(network, rules, rules.initial(network), budget, **iteration)
        stopped = "step limit" if status == "stopped" else rules.stopped
        status = "stopped" if stopped and status == "fixpoint" else status
    except Stopped as stop:
        status, stopped = "stopped", stop.reason
    except KeyboardInterrupt:
        # A rule may have been interrupted, so only the original is known to be equivalent.
        status, stopped, network = "stopped", INTERRUPTED, original
    with overtime(max(0, budget.remaining) + _FINISHING_SECONDS):
        bound = network.bound()
        differences, propagated = tuple(_differences(original, network)), network.as_problem()
    if bound == problem.semiring.zero:
        status, stopped = "inconsistent", None
        if (emptied := _emptied(network)) is not None:
            rules.notes.append(f"the domain of `{problem.variables[emptied].name}` is empty")
    domains = _original_domains(problem)
    for variable, left in zip(problem.variables, network.domains, strict=True):
        if status == "inconsistent":
            domains[variable.name] = ()
        elif len(left) < variable.size:
            domains[variable.name] = tuple(map(domains[variable.name].__getitem__, left.tolist()))
    return PropagateResult(
        propagated, status, bound, domains, rules.name, termination, differences, budget.spent,
        tuple(rules.notes), stopped,
    )  # fmt: skip


def _original_domains(problem: Problem) -> dict[str, tuple[Value, ...]]:
    """Variables that share a domain share its tuple, since a wide range takes long to list."""
    distinct = {id(variable.domain): variable.domain for variable in problem.variables}
    listed = {key: tuple(domain) for key, domain in distinct.items()}
    return {variable.name: listed[id(variable.domain)] for variable in problem.variables}


def _emptied(network: Network) -> int | None:
    """The variable whose domain emptied, if one did."""
    unary = (network.tables[at,] for at in range(len(network.domains)))
    lost = (at for at, levels in enumerate(unary) if (levels == network.coding.zero).all())
    return next(lost, None) if network.emptied is None else network.emptied


def _differences(original: Network, network: Network) -> Iterable[TableChange]:
    for scope in timed(sorted(network.tables, key=lambda scope: (len(scope), scope))):
        if network.tables[scope] is original.tables.get(scope):
            continue
        before = original.factor(scope).array[cells(network.domains_of(scope))]
        if changed := int((before != network.tables[scope]).sum()):
            location = network.location(scope)
            yield TableChange(location.name, location.variables, changed)
