"""The `local_search` solver, for good answers to problems that are too large to prove.

It turns a soft problem into crisp ones by forbidding the tuples that are no better than the best
solution (*sinking*), and then removing values by local consistency (*shrinking*). E-GENET, a
min-conflicts search with penalties, solves each crisp problem.
"""

from functools import partial

from scspl import engine
from scspl.base.budget import Stopped
from scspl.base.errors import ScsplError
from scspl.base.resumable import Steps, until
from scspl.core import Problem
from scspl.core.options import Option, OptionValues
from scspl.encoding.costs import cost_scale
from scspl.semirings import Form
from scspl.solvers.fronts.costs import has_front_costs
from scspl.solvers.interface import Capabilities, Parallelism, ResumableSolver
from scspl.solvers.lowered import run_lowered
from scspl.solvers.native.network import can_build_network, wants_engine
from scspl.solvers.native.solver import summed_criteria
from scspl.solvers.search import Search
from scspl.solvers.stopping import TARGET_REACHED, StepLimit
from scspl.solvers.tuning import current
from scspl.transform import Takes


class LocalSearch(ResumableSolver):
    name = "local_search"
    summary = "local search (E-GENET) for good solutions of large problems"
    capabilities = Capabilities(complete=False, listing=False, joins=False)
    options = {  # noqa: RUF012
        "target": Option("level", "stop at a solution that is at least as good as this level"),
        "steps": Option("count", "stop after this many steps"),
        "shrink": Option(("node", "arc"), "the consistency that removes values (default: node)"),
        "tier": Option(
            ("plain", "engine"), "the implementation (default: the engine, for large problems)"
        ),
    }

    def wants_standard_form(self, problem: Problem, options: OptionValues) -> bool:
        return wants_engine(options.get("tier"), problem, current())

    def steps(self, search: Search, options: OptionValues) -> Steps:
        search.announce("local search")
        target = options.get("target")

        def relay(child: Search) -> None:
            search.follow(child)
            if target is not None and child.latest and search.semiring.leq(target, child.latest[1]):
                raise Stopped(TARGET_REACHED)

        child = search.child(goal=search.goal, cutoff=search.archive.cutoff, relay=relay)
        child.bound = search.bound
        for values in search.archive.witnesses():
            child.offer(values, quietly=True)
        takes = Takes.STRUCTURES if options.get("tier") == "engine" else Takes.ANYTHING
        improve = partial(_improve, options=options)
        return child.attempt(lambda child: run_lowered(child, takes, improve))

    def parallelism(self, search: Search, options: OptionValues) -> Parallelism:
        return Parallelism.SEEDS


def _improve(search: Search, options: OptionValues) -> Steps:
    problem, tier, arc = search.problem, options.get("tier"), options.get("shrink") == "arc"
    wanted = wants_engine(tier, problem, search.tuning)
    if wanted and engine.available() and can_build_network(problem) and problem.variables:
        from scspl.solvers.native import fronts, local

        steps = StepLimit(search, options.get("steps"), compiled=True)
        if problem.semiring.form is Form.MAX_MIN:
            return local.improve_max_min(search, steps, options.get("target"), arc)
        if scale := cost_scale(problem):
            return local.improve_sum(search, steps, scale)
        if has_front_costs(problem.semiring):
            return _within(steps, fronts.improve_front(search, summed_criteria(problem)))
    if tier == "engine":
        message = "the compiled engine is not built, or does not support this model"
        raise ScsplError("refused", message, "write `tier = plain`")
    from scspl.solvers.reference.egenet import EGenet

    return EGenet(search, StepLimit(search, options.get("steps"), compiled=False), arc).run()


def _within(limit: StepLimit, steps: Steps) -> Steps:
    def check() -> bool:
        limit.check()
        return False

    return bool((yield from until(steps, check)))
