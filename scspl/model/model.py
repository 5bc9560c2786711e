"""`Model`, which loading a file returns: a problem, with the directives to run on it."""

import copy
import inspect
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from scspl.base.arguments import bind_arguments, check_argument, checked
from scspl.base.budget import INTERRUPTED
from scspl.base.callers import warn_caller
from scspl.base.errors import Diagnostic, Place, ScsplError
from scspl.base.text import Source
from scspl.base.values import OutputValue, Value, flattened, split_name
from scspl.core import Assignment, Problem, Variable
from scspl.core.picking import BAD_PICK, Pick, read_pick
from scspl.core.results import BoundResult, EvaluateResult, Result, SolveResult
from scspl.model.answers import Answer, Saved, answer_of
from scspl.model.directives import CompiledDirective, Evaluate, Settings, Solve, WhyNot
from scspl.model.explanation import with_pick
from scspl.semirings import Semiring

if TYPE_CHECKING:
    from scspl.abstraction import Abstraction


class VariableArray(NamedTuple):
    """A declared array of variables, for printing as a row or a grid."""

    indices: tuple[tuple[Value, ...], ...]
    """The index set of each dimension. A ragged array has a single set, of index tuples."""
    variables: tuple[str, ...]
    """The elements' names, the last index running fastest."""

    @property
    def keys(self) -> list[tuple[Value, ...]]:
        """The index of each element, with nested tuples flattened."""
        return [flattened(index) for index in product(*self.indices)]


class ListEnds(NamedTuple):
    """The constant `start` and `end` with which a model takes the `legs` of a list."""

    start: Value | None = None
    end: Value | None = None


Outputs = Callable[[Sequence[Assignment]], list[tuple[dict[str, OutputValue], list[Diagnostic]]]]
"""Computes, for each assignment, the values of the outputs and a warning for each undefined one."""


class Model:
    """A problem with its directives, and with the declarations that reports need."""

    @checked
    def __init__(
        self,
        problem: Problem,
        directives: Sequence[CompiledDirective] = (),
        *,
        source: Source | None = None,
        warnings: Sequence[Diagnostic] = (),
        arrays: Mapping[str, VariableArray] | None = None,
        semirings: Mapping[str, Semiring] | None = None,
        abstractions: "Mapping[str, Abstraction] | None" = None,
        outputs: Outputs | None = None,
        evidence: Path | None = None,
    ) -> None:
        self.problem = problem
        self.directives = tuple(directives) or (Solve(),)
        self.source = source
        """The text of a `.scsp` model."""
        self.warnings = tuple(warnings)
        self.evidence = evidence
        """The `.evid` file that was read with a graphical model."""
        self.arrays = _arrays_by_name(problem) if arrays is None else dict(arrays)
        self.semirings = dict(semirings or {})
        """The semirings that the model defines, by name."""
        self.abstractions = dict(abstractions or {})
        self.outputs = outputs
        self.parameters: dict[str, object] = {}
        """The value of each `param`. Reports look here for the coordinates of places."""
        self.list_ends: dict[str, ListEnds] = {}
        """The start and end of each list of a sequence variable, by the list's name."""
        self.inputs: list[Path] = []
        """The files that were read to build the model. No output may overwrite them."""

    @checked
    def run(self, *, start_from: Saved | None = None, **settings: Any) -> list[Result]:
        """Run the directives, and return their results. Other keywords are fields of `Settings`."""
        bind_arguments("Model.run", inspect.signature(Settings), (), settings)
        model = self if start_from is None else self.starting(start_from)
        warn_caller(model.warnings[len(self.warnings) :])
        return list(model.results(Settings(**settings)))

    @checked
    def evaluate(self, answer: Saved) -> EvaluateResult:
        """Return the level of a full assignment, and the constraints that it violates."""
        model = self.evaluating(answer)
        warn_caller(model.warnings[len(self.warnings) :])
        (result,) = model.run()
        assert isinstance(result, EvaluateResult)
        return result

    def starting(self, saved: Saved) -> "Model":
        """Return a copy of this model in which every `solve` starts from a saved answer."""
        start = answer_of(saved, self.problem, whole=False)
        if not any(isinstance(directive, Solve) for directive in self.directives):
            message = "a start solution is given, but the model has no `solve`"
            raise ScsplError("bad-option", message)
        started = [d._replace(start=start) if isinstance(d, Solve) else d for d in self.directives]
        return self._after_reading(start, started)

    def evaluating(self, saved: Saved) -> "Model":
        """Return a copy of this model whose only directive evaluates a saved answer."""
        answer = answer_of(saved, self.problem, whole=True)
        values = self.problem.assignment(answer.values)
        return self._after_reading(answer, [Evaluate(None, values, answer)])

    def _after_reading(self, answer: Answer, directives: Sequence[CompiledDirective]) -> "Model":
        if answer.file:
            self.inputs.append(Path(answer.file).absolute())
        other = copy.copy(self)
        other.directives, other.warnings = tuple(directives), (*self.warnings, *answer.warnings)
        return other

    @checked
    def results(self, settings: Settings, spent: float = 0) -> Iterator[Result]:
        """Run the directives one at a time. Ctrl-C ends the run after the result of the current
        directive. `spent` seconds are deducted from the first directive's time limit."""
        check_argument("Model.run", "solver", settings.solver, str | None)
        optimum, render = None, settings.trial_output
        if settings.pick is not None:
            self._check_pick(settings.pick)

        def trial_output(sample: SolveResult, count: int) -> None:
            sample = self._with_solution_outputs(sample)
            if render:
                render(sample, count)

        settings = settings._replace(trial_output=trial_output)
        for at, directive in enumerate(self.directives):
            if isinstance(directive, WhyNot):
                directive = directive._replace(optimum=optimum)
            try:
                result = directive.run(self.problem, settings if at else settings.after(spent))
            except ScsplError as error:
                raise error.at(directive.place) from None
            if self.evidence and isinstance(result, SolveResult):
                result = result._replace(stats={**result.stats, "evidence": self.evidence.name})
            if isinstance(directive, Solve) and isinstance(result, SolveResult):
                proved = result.status in ("optimal", "inconsistent") and result.cutoff is None
                if proved and directive.plain:
                    optimum = result._replace(expect=None, warnings=())
                result = with_pick(result, settings.pick)
            result = self._with_warnings(self._with_outputs(result), directive.place)
            yield result._replace(line=directive.place.line if directive.place else None)
            if interrupted(result):
                return

    def _check_pick(self, pick: Pick) -> None:
        """Reject an impossible `--pick` now, before a solve that may take long."""
        semiring, directives = self.problem.semiring, self.directives
        choice = read_pick(semiring, pick)
        if not any(isinstance(directive, Solve | WhyNot) for directive in directives):
            hint = "to evaluate another point of a saved front, change `picked` in that file"
            raise ScsplError(BAD_PICK, "there is nothing to pick from: no `solve` is run", hint)
        counts = (math.inf if d.all else d.top or 1 for d in directives if isinstance(d, Solve))
        if semiring.total and isinstance(choice, int) and choice > (most := max(counts, default=1)):
            count = "1 solution" if most == 1 else f"{most} solutions"
            message = f"cannot pick number {choice}: this model gives at most {count}"
            hint = f"`{semiring.name}` has no front; `solve top {choice};` gives more solutions"
            raise ScsplError(BAD_PICK, message, hint)

    def included(self, place: Place | None) -> str | None:
        """Return the file of a directive if it is an included file, and otherwise None."""
        return place.file if place and self.source and place.file != self.source.name else None

    def _with_warnings(self, result: Result, place: Place | None) -> Result:
        """Append the model's warnings. The result's warnings default to the directive's place."""
        inner = result.abstract if isinstance(result, BoundResult) else result
        new = (warning for warning in inner.warnings if warning not in self.warnings)
        placed = (warning._replace(place=warning.place or place) for warning in new)
        return result._replace(warnings=(*placed, *self.warnings))

    def _with_outputs(self, result: Result) -> Result:
        if self.outputs and isinstance(result, EvaluateResult):
            ((outputs, failures),) = self.outputs(result.solution.witnesses)
            return result._replace(outputs=outputs, warnings=(*result.warnings, *failures))
        return self._with_solution_outputs(result) if isinstance(result, SolveResult) else result

    def _with_solution_outputs(self, result: SolveResult) -> SolveResult:
        if self.outputs is None:
            return result
        solutions = list(result.solutions)
        warnings: dict[object, Diagnostic] = {}
        # A solution whose level is the + of several assignments' levels has no outputs.
        single = [at for at, solution in enumerate(solutions) if len(solution.witnesses) == 1]
        found = self.outputs([solutions[at].witnesses[0] for at in single])
        for at, (outputs, failures) in zip(single, found, strict=True):
            solutions[at] = solutions[at]._replace(outputs=outputs)
            warnings = {failure.place: failure for failure in failures} | warnings
        result = result._replace(solutions=tuple(solutions))
        return result._replace(warnings=(*result.warnings, *warnings.values()))

    def __repr__(self) -> str:
        return f"<model: {self.problem!r}, {len(self.directives)} directives>"


def _arrays_by_name(problem: Problem) -> dict[str, VariableArray]:
    """Infer arrays from names such as `x[0,1]`, for a problem that has no declarations."""
    elements: dict[str, dict[tuple[Value, ...], str]] = {}
    for variable in problem.variables:
        name, index = split_name(variable.name)
        if index and name not in problem.named and type(variable) is Variable:
            elements.setdefault(name, {})[index] = variable.name
    arrays = {}
    for name, names in elements.items():
        axes = tuple(tuple(dict.fromkeys(axis)) for axis in zip(*names, strict=False))
        if math.prod(map(len, axes)) == len(names) and list(product(*axes)) == list(names):
            arrays[name] = VariableArray(axes, tuple(names.values()))
    return arrays


def interrupted(result: Result) -> bool:
    """Whether Ctrl-C stopped the directive that gave this result."""
    inner = result.abstract if isinstance(result, BoundResult) else result
    return getattr(inner, "stopped", None) == INTERRUPTED
