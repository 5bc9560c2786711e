"""Runs a model for the command line: prints results, writes files, and sets the exit status."""

import argparse
import contextlib
import json
import os
import sys
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from scspl.base import host
from scspl.base.budget import Budget, Stopped
from scspl.base.errors import Diagnostic, Place, ScsplError, warning
from scspl.base.writing import check_writable, unwritable, write_output
from scspl.cli import terminal
from scspl.core import events, results
from scspl.core.picking import BAD_PICK
from scspl.core.results import EvaluateResult, Result, SolveResult
from scspl.model import Model, Settings
from scspl.model.directives import Evaluate, Solve, out_of_time
from scspl.model.explanation import conflict
from scspl.model.model import interrupted
from scspl.report.blocks import ReportOptions
from scspl.report.directives import json_entry
from scspl.report.document import document, json_text
from scspl.report.text import render_result

if TYPE_CHECKING:
    from scspl.report.html import Page
    from scspl.report.trace import Transcript

_OUTPUT_OVERRUN = 0.3
"""Seconds past the limit for printing tables, so that small ones are always printed."""
_JSON_SHARE = 0.6
"""The share of the output time for building the rows in JSON. The rest is for serialising them."""


class ModelRun:
    """The state of one run. Call `run` with the model, and then `finish`, also after an error."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments, self._clock = arguments, Budget()
        self.diagnostics: list[Diagnostic] = []
        self.interrupted = self._expectation_failed = False
        self.wants_report = bool(arguments.html)
        self._entries: list[Any] = []
        self._after_result = False
        """Whether a result was printed last, so that a blank line must come next."""
        self._page: Page | None = None
        self._transcript: Transcript | None = None
        self.answer: tuple[Model, SolveResult | EvaluateResult] | None = None
        """What `--output` saves: the last `solve`, or else the last evaluation; never `why not`."""

    def show_diagnostics(self, diagnostics: Iterable[Diagnostic]) -> None:
        """Print and record the diagnostics that have not been printed yet."""
        fresh = [diagnostic for diagnostic in diagnostics if diagnostic not in self.diagnostics]
        sys.stdout.flush()
        terminal.complain(fresh)
        self.diagnostics += fresh

    def run(self, model: Model) -> None:
        arguments = self.arguments
        self.show_diagnostics(model.warnings)
        if arguments.start is not None:
            model = model.starting(arguments.start)
        if arguments.evaluate is not None:
            model = model.evaluating(arguments.evaluate)
        self.show_diagnostics(model.warnings)
        if arguments.output is not None:
            self._check_output(model)
        if arguments.html:
            self._check_html(model)
        if self.wants_report:
            from scspl.report.html import Page

            self._page = Page(model, title=arguments.model)
        line = self.progress_line(model)
        solver, options = arguments.solver or (None, {})
        settings = Settings(
            solver=solver,
            options=options,
            time_limit=arguments.time_limit,
            seed=arguments.seed,
            jobs=arguments.jobs,
            cluster=arguments.cluster,
            listener=self._listener(model),
            progress=getattr(line, "update", None),
            trial_output=partial(self._trial_output, model),
            pick=arguments.pick,
        )
        spent = self._clock.elapsed
        pending = model.results(settings, spent)
        for at, directive in enumerate(model.directives):
            budget = Budget((settings if at else settings.after(spent)).time_limit)
            with line:
                try:
                    result = next(pending, None)
                finally:
                    self._trace(self._transcript.finish() if self._transcript else ())
            if result is None:
                return
            self._report(model, result, directive.place, budget)

    def _check_output(self, model: Model) -> None:
        from scspl.report.answer import check_target

        check_target(self.arguments.output, model.inputs)
        if not any(isinstance(directive, Solve | Evaluate) for directive in model.directives):
            message = "`--output` has no answer to save, because the model has no `solve`"
            raise ScsplError("bad-option", message, "add `solve;` to the model")

    def _check_html(self, model: Model) -> None:
        html, output = self.arguments.html, self.arguments.output
        check_writable(html, model.inputs)
        # Many file systems ignore letter case, and the file may not exist yet.
        if output and os.path.realpath(html).casefold() == os.path.realpath(output).casefold():
            reason = "both `--output` and `--html` name it"
            raise unwritable(html, reason, "give the answer and the report different names")

    def _write_answer(self, path: str) -> list[Diagnostic]:
        # If `--pick` selects no valid point of the Pareto front, the front is still saved.
        errors = {d.code for d in self.diagnostics if d.severity == "error"}
        if self.answer is None or errors - {BAD_PICK}:
            return self._warn_of_old_file(path)
        from scspl.report.answer import write_answer

        return write_answer(*self.answer, path)

    def _write_report(self, path: str) -> list[Diagnostic]:
        if self._page is None:
            return self._warn_of_old_file(path)
        return write_output(path, self._page.render(self.diagnostics).encode())

    def _warn_of_old_file(self, path: str) -> list[Diagnostic]:
        """The user must not take an old file for the result of this run."""
        refused = any(d.code == "unwritable-file" and path in d.message for d in self.diagnostics)
        if refused or not os.path.isfile(path):
            return []
        message = f"the run ended early, so {path} is not written"
        return [warning("no-answer", f"{message}; any results in it are from an earlier run")]

    def progress_line(self, model: Model) -> contextlib.AbstractContextManager[object]:
        """Return the progress display, which is entered for each directive. Its `update` method, if
        there is one, receives the progress of the search."""
        arguments = self.arguments
        limited_in_model = any("time_limit" in getattr(d, "options", ()) for d in model.directives)
        unlimited = arguments.time_limit is None and not limited_in_model
        interactive = terminal.is_interactive(sys.stderr)
        if arguments.trace or host.IN_BROWSER or not (interactive or unlimited):
            return contextlib.nullcontext()
        from scspl.cli.progress import ProgressLine, Reminder

        if interactive:
            return ProgressLine(model.problem.semiring, unlimited)
        return contextlib.nullcontext() if arguments.json and _one_stream() else Reminder()

    def _listener(self, model: Model) -> events.Listener | None:
        recorder = self._page.recorder if self._page else None
        if not self.arguments.trace:
            return recorder
        from scspl.report.trace import Transcript

        transcript = self._transcript = Transcript(model.problem)

        def listen(event: events.Event) -> None:
            self._trace(transcript.lines(event))
            if recorder:
                recorder(event)

        return listen

    def _trace(self, lines: Iterable[str]) -> None:
        for line in lines:
            print(f"\n{line}" if self._after_result else line, file=sys.stderr)
            self._after_result = False

    def _report(self, model: Model, result: Result, place: Place | None, budget: Budget) -> None:
        """Print a directive's result. `budget` is the time limit, which includes the output."""
        arguments = self.arguments
        self.interrupted |= interrupted(result)
        self._expectation_failed |= isinstance(result, results.CheckResult) and not result.holds
        solved_before = self.answer is not None and isinstance(self.answer[1], SolveResult)
        if isinstance(result, EvaluateResult) and not solved_before:
            self.answer = model, result
        found_conflict = None
        if isinstance(result, SolveResult):
            # Only the result of `why not` has a `contrast`.
            self.answer = self.answer if result.contrast else (model, result)
            self._expectation_failed |= result.expect is not None and not result.expect.holds
            if arguments.explain and not self.interrupted:
                try:
                    found_conflict = conflict(result, max(0, budget.remaining))
                except KeyboardInterrupt:
                    self.interrupted = True
        # `included` returns the name of the directive's file, or None if that is the main file.
        options = self._options(model)._replace(conflict=found_conflict, file=model.included(place))
        rendered = self._rendered_in_time(result, options, place, budget)
        if arguments.json:
            self._entries.append(rendered)
        else:
            print(f"\n{rendered}" if self._after_result else rendered, end="", flush=True)
            self._after_result = True
        warnings = [
            w._replace(severity="error") if w.code == BAD_PICK else w for w in result.warnings
        ]
        self.show_diagnostics(warnings)
        if self._page:
            self._page.add(result._replace(warnings=tuple(warnings)), found_conflict)
        if self.interrupted:
            raise KeyboardInterrupt

    def _options(self, model: Model) -> ReportOptions:
        explain, variables = self.arguments.explain, self.arguments.variables
        return ReportOptions(model.arrays, explain=explain, variables=variables)

    def _rendered(self, result: Result, options: ReportOptions) -> Any:
        """Return the result's entry of the JSON document, or its text."""
        if self.arguments.json:
            return json_entry(result, options)
        return render_result(result, terminal.style_of(sys.stdout), options)

    def _rendered_in_time(
        self, result: Result, options: ReportOptions, place: Place | None, budget: Budget
    ) -> Any:
        """Render a result within the time limit. A `solve` has already reserved time for its
        output. The tables of `show` and `propagate` are rendered only if enough time is left."""
        if not isinstance(result, results.ShowResult | results.PropagateResult):
            return self._rendered(result, options)
        seconds = max(0, budget.remaining) * (_JSON_SHARE if self.arguments.json else 1)
        with contextlib.suppress(Stopped), Budget(seconds + _OUTPUT_OVERRUN):
            return self._rendered(result, options)
        if isinstance(result, results.ShowResult):
            raise out_of_time("show").at(place)
        notes = (*result.notes, "the tables are not listed, as the time limit was reached")
        bare = result._replace(problem=result.problem.with_constraints(()), notes=notes)
        return self._rendered(bare, options)

    def _trial_output(self, model: Model, sample: SolveResult, count: int) -> None:
        """Render a sample without printing, so that the solver can time the output."""
        rendered = self._rendered(sample, self._options(model))
        if self.arguments.json:
            json.dumps(rendered)
        if self.arguments.output is not None:
            from scspl.report.answer import trial_save

            trial_save(sample, count, self.arguments.output)

    def finish(self) -> int:
        """Write the files and the JSON document, and return the exit status."""
        output, html = self.arguments.output, self.arguments.html
        for path, write in ((output, self._write_answer), (html, self._write_report)):
            try:
                if path:
                    self.show_diagnostics(write(path))
            except ScsplError as error:
                self.show_diagnostics(error.diagnostics)
        if self.arguments.json:
            print(json_text(document(self._entries, self.diagnostics)))
        if self.interrupted:
            return terminal.INTERRUPTED
        if any(diagnostic.severity == "error" for diagnostic in self.diagnostics):
            return terminal.FAILED
        return terminal.UNMET if self._expectation_failed else 0


def _one_stream() -> bool:
    """Whether standard error goes where standard output does."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return False
