"""CP-SAT, from OR-Tools."""

from collections.abc import Callable, Iterator, Sequence

from scspl.core.options import Option
from scspl.solvers.external import worker
from scspl.solvers.external.backend import Backend
from scspl.solvers.external.clauses import Model, constraint, linear
from scspl.solvers.external.engine import Encoding, Engine, Found, Query
from scspl.solvers.external.flat import Unfit
from scspl.solvers.interface import Capabilities


class _Engine(Engine):
    library = "CP-SAT"
    _model: Model | None = None

    @classmethod
    def require_fit(cls, encoding: Encoding) -> None:
        flat = encoding.flat
        sums = [sum(abs(w) for term in row.weights for w in term) for row in flat.rows]
        for criterion in encoding.criteria:
            # In a table of one variable, each value is a term of its own.
            tables = zip(flat.tables, criterion.costs, strict=True)
            sums.append(
                sum(
                    int(costs.max(initial=0, where=costs < criterion.top))
                    * (table.size if len(table.scope) == 1 else 1)
                    for table, costs in tables
                )
            )
        if max(sums) >= 2**61:
            raise Unfit("needs the coefficients of a sum to add up to less than 2^61")

    def solve(
        self,
        query: Query,
        found: Callable[[Sequence[int]], Found],
        bounded: Callable[[int], None],
    ) -> None:
        # The light relaxation cannot bound even an assignment problem of twenty variables.
        assignment = query.flat.distinct and any(c.adds and c.top > 1 for c in self.criteria)
        text, full = None, self.options.get("relaxation", "full" if assignment else "") == "full"
        if self._model is None or self._model.flat is not query.flat:
            self._model = Model(self.encoding, query.flat, self.check, full)
            text = self._model.take_text()
        parameters = f"num_workers:1 random_seed:{self.seed} catch_sigint_signal:false"
        if full:
            parameters += " linearization_level:2"
        if self._model.largest >= 2**31:
            # This step of the presolve adds coefficients up in 32 bits, and then loses solutions:
            # https://github.com/google/or-tools/issues/5293
            parameters += " presolve_inclusion_work_limit:0"
        job = {
            "query": "".join(self._query(self._model, query)),
            "parameters": parameters,
            "sizes": list(query.flat.sizes),
        }
        for line in self.child.run(job, text):
            word, _, rest = line.partition(" ")
            if word == worker.SOLUTION:
                found([int(value) for value in rest.split()])
            elif word == worker.BOUND:
                bounded(int(rest))

    def _query(self, model: Model, query: Query) -> Iterator[str]:
        for at, allowed in query.region.items():
            yield constraint("bool_or", model.values[at][allowed.start : allowed.stop])
        for at, (criterion, (terms, steps), limit) in enumerate(
            zip(self.criteria, model.measures, query.limits, strict=True)
        ):
            if limit > criterion.top:
                continue
            yield constraint("bool_or", [~steps[-1 if criterion.adds else limit - 1]])
            if terms and at == query.objective:
                yield f"objective{{{linear(terms, 0, limit - 1)}}}"
            elif terms and criterion.adds:
                yield f"constraints{{linear{{{linear(terms, 0, limit - 1)}}}}}"


class CpSat(Backend):
    name = "cpsat"
    summary = "CP-SAT from OR-Tools: clause learning with linear relaxations"
    capabilities = Capabilities(
        joins=False,
        semirings="sums, max-min, probabilistic, lex of these, products of sums and max-min",
    )
    options = {  # noqa: RUF012
        "relaxation": Option(("light", "full"), "how much of the model the linear relaxation holds")
    }
    package = "ortools"
    engine = _Engine
