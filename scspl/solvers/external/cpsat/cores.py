"""Gets an unsatisfiable core from CP-SAT, with an assumption for each group of constraints."""

from collections.abc import Sequence

import numpy as np

from scspl.base.errors import UnsupportedError
from scspl.core import Constraint, SparseTable, Table
from scspl.core.expressions.constants import Evaluated
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.terms import Term
from scspl.flat.flattener import deep_recursion
from scspl.solvers.external.child import LibraryProcess
from scspl.solvers.external.cpsat.calls import call
from scspl.solvers.external.cpsat.settings import for_cores
from scspl.solvers.external.cpsat.translation import (
    DirectFlattener,
    Translation,
    add_constraint,
    decomposed,
    new_flattener,
)
from scspl.solvers.search import Search
from scspl.transform.detection import Reformulation
from scspl.transform.sequences import has_sequence_terms


def by_assumptions(
    child: LibraryProcess, search: Search, groups: Sequence[Sequence[Constraint]]
) -> list[int] | None:
    """The indices of some groups that cannot all hold, or None if all can. The search's problem is
    crisp, and has the constraints of all groups."""
    problem = search.problem
    if has_sequence_terms(problem):  # The constraints of many groups share one set of arcs.
        raise UnsupportedError("cannot put a constraint on a sequence under an assumption")
    flattener = new_flattener(problem)
    assumptions, unconditional = flattener.model.booleans(len(groups)), set()
    with deep_recursion():
        for number, (group, assumption) in enumerate(zip(groups, assumptions, strict=True)):
            for constraint in group:
                if not _assume(flattener, constraint, assumption):
                    for piece in decomposed(problem.with_constraints([constraint])).constraints:
                        add_constraint(flattener, piece)
                    unconditional.add(number)
    translation = Translation(Reformulation(problem), flattener, full=False)
    model = translation.model.branch()
    for objective in translation.objectives:
        model.clause([~objective.forbidden])
    query = model.take_text() + f"assumptions:{list(assumptions)}"
    stage = for_cores(translation.model)._replace(work=search.tuning.core_seconds)
    for keyword, numbers in call(child, translation.text, query, stage):
        if keyword == "OPTIMAL":
            return None
        if keyword == "INFEASIBLE" and (unconditional or len(numbers)):
            return sorted(unconditional.union(map(assumptions.index, numbers.tolist())))
    raise UnsupportedError("found neither a solution nor a core")


def _assume(levels: DirectFlattener, constraint: Constraint, assumption: int) -> bool:
    """False if the constraint cannot be made to depend on the assumption."""
    flattener, zero = levels.flattener, levels.semiring.zero
    if isinstance(constraint, Table | SparseTable):
        ranks = np.array([level == zero for level in constraint.levels], dtype=int)
        levels.views.force(constraint, ranks, [~assumption])
        return True
    if not isinstance(constraint, Expression):
        return False
    rest = levels.post_requirements(constraint, (assumption,))

    def banned(value: Evaluated) -> bool:
        return bool(constraint.changed(constraint.context.level(value)) == zero)

    if type(rest) is not Term:
        flattener.post(not banned(rest), enforcement=(assumption,))
    elif not rest.type.logical:
        return False
    else:
        for truth in filter(banned, (False, True)):
            flattener.post(rest, not truth, (assumption,))
    return True
