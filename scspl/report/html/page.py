"""Assembles the report: the results, the steppers, and the model's text, network and semirings."""

import base64
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from itertools import count
from typing import NamedTuple

from scspl.base.arguments import checked
from scspl.base.callers import warn_caller
from scspl.base.checksums import PLACEHOLDER, with_checksum
from scspl.base.errors import Diagnostic
from scspl.base.text import Source
from scspl.base.writing import FilePath, check_writable, write_output
from scspl.core.results import Conflict, Result
from scspl.model import Model, directives
from scspl.model.directives import Check, Evaluate, Propagate, Solve, WhyNot, word_of
from scspl.report.blocks import Highlight, ReportOptions, ResultSection
from scspl.report.diagnostics import render_diagnostic
from scspl.report.directives import describe
from scspl.report.html import overview
from scspl.report.html.drawn_tables import with_small_tables
from scspl.report.html.levels import Shades, used_levels
from scspl.report.html.markup import Content, Html, clip, element, join, note, omitted_note
from scspl.report.html.recorder import Recorder, Trace
from scspl.report.html.sections import SectionRenderer
from scspl.report.html.source import SourceListing
from scspl.report.html.stepper import stepper
from scspl.report.privacy import excerpt, file_name, shareable
from scspl.report.style import Style, counted

_MAX_DIRECTIVES, _MAX_DIAGNOSTICS = 100, 30
_MAX_STEPPER_CHARACTERS = 2_500_000
"""Once the steppers have this total size, no more of them are added to the page."""
_NO_RESULT = Highlight("no result", "unproved"), ", the run ended before this directive did"


class _Entry(NamedTuple):
    result: Result | None
    conflict: Conflict | None
    trace: Trace


class _DrawnDirective(NamedTuple):
    """The HTML of one directive: its line in the summary, its section and its stepper."""

    line: Html
    result: Html
    steps: Html | None


class Page:
    """Give `recorder` to the run as its listener, `add` each result, and `save` at the end."""

    @checked
    def __init__(self, model: Model, title: str = "model") -> None:
        self.model, self.title = model, "standard input" if title == "-" else file_name(title)
        self.recorder = Recorder()
        self._entries: list[_Entry] = []
        self._added = 0
        self._warnings = list(model.warnings)

    @checked
    def add(self, result: Result, conflict: Conflict | None = None) -> None:
        """Add the next directive's result. The events recorded since the last call belong to it."""
        trace = self.recorder.take()
        self._added += 1
        self._warnings += result.warnings
        if self._added <= _MAX_DIRECTIVES:
            self._entries.append(_Entry(result, conflict, trace))

    @checked
    def save(self, path: FilePath) -> list[Diagnostic]:
        """Write the page as `--html` does. Issues and returns a warning if a backup is kept."""
        check_writable(path, self.model.inputs)
        warnings = write_output(path, self.render().encode())
        warn_caller(warnings)
        return warnings

    @checked
    def render(self, diagnostics: Iterable[Diagnostic] = ()) -> str:
        """Return the page with the results so far, also if the run ended early.

        It shows the warnings of the model and of the results, and any other `diagnostics`.
        """
        problem, listing = with_small_tables(self.model.problem), SourceListing(self.model.source)
        shades = Shades(problem.semiring, used_levels(problem))
        drawn = self._directives(SectionRenderer(self.model, shades, listing), listing)
        pairs = list(zip(self.model.directives, drawn, strict=False))
        answers_first = sorted(pairs, key=lambda p: not isinstance(p[0], Solve | WhyNot | Evaluate))
        diagnostics = list(dict.fromkeys([*self._warnings, *diagnostics]))
        problems = _diagnostics(diagnostics, self.model.source)
        failed = any(diagnostic.severity == "error" for diagnostic in diagnostics)
        before: dict[str, Content] = {"Errors": problems} if failed else {}
        after: dict[str, Content] = {
            "Warnings": None if failed else problems,
            "Steps": join(parts.steps for parts in drawn),
            "Model": listing.draw() if listing else None,
            "Network": overview.network(problem, shades, listing),
            "Levels": overview.orders(self.model, problem),
        }
        after = {name: content for name, content in after.items() if content}
        links = [element("a", name, href=f"#{name.lower()}") for name in before]
        links += [
            element("a", element("small", f"{n} "), word_of(directive), href=f"#directive-{n}")
            for n, (directive, _) in enumerate(pairs, 1)
        ]
        links += [element("a", name, href=f"#{name.lower()}") for name in after]
        theme = element("button.theme", "◐", type="button", aria_label="Switch the theme")
        warned = element("a.badge.unproved", counted(len(diagnostics), "warning"), href="#warnings")
        title = element("h1", self.title), overview.facts(problem)
        masthead = element("div.masthead", title, warned if "Warnings" in after else None)
        header = element("header", masthead, self._summary(drawn))
        results = (parts.result for _, parts in answers_first)
        main = element("main", header, _sections(before), results, _sections(after))
        return _document(self.title, element("nav", element("div", links), theme), main)

    def _summary(self, drawn: Sequence[_DrawnDirective]) -> Html:
        not_run = len(self.model.directives) - max(self._added, len(drawn))
        return join(
            element("ol.summary", (parts.line for parts in drawn)) if len(drawn) > 1 else None,
            omitted_note(_MAX_DIRECTIVES, self._added, "directives"),
            note(f"{counted(not_run, 'later directive')} did not run.") if not_run > 0 else None,
        )

    def _directives(
        self, renderer: SectionRenderer, listing: SourceListing
    ) -> list[_DrawnDirective]:
        entries = list(self._entries)
        if self._added < min(len(self.model.directives), _MAX_DIRECTIVES):
            entries.append(_Entry(None, None, self.recorder.peek()))
        drawn, room = [], _MAX_STEPPER_CHARACTERS
        for n, directive, entry in zip(count(1), self.model.directives, entries):
            section = ResultSection("", _NO_RESULT, ())
            if entry.result is not None:
                options = ReportOptions(self.model.arrays, "page", conflict=entry.conflict)
                section = describe(entry.result, options)
            headline, body = renderer.draw(section)
            steps = None
            if room > 0:
                steps = stepper(self.model.problem, entry.trace, getattr(directive, "via", None))
                room -= len(steps or "")
            elif entry.trace.events:
                steps = element("p.note.omitted", "The steps are omitted, to keep the page small.")
            verdict = element("span.verdict", headline)
            title, place = _title(directive), directive.place
            link = place and listing.link(place.line, self.model.included(place))
            back = element("a", title, href=f"#directive-{n}")
            onward = steps and element("a.onward", "step by step", href=f"#steps-{n}")
            heading = element("h2", element("code", title), " ", link, " ", onward)
            body = element("section", heading, element("p", verdict), body, id=f"directive-{n}")
            steps = steps and element("div.steps", element("h3", back), steps, id=f"steps-{n}")
            drawn.append(_DrawnDirective(element("li", back, verdict), body, steps))
        return drawn


def _sections(parts: Mapping[str, Content]) -> Html:
    return join(element("section", element("h2", n), c, id=n.lower()) for n, c in parts.items())


def _title(directive: directives.CompiledDirective) -> str:
    """Return a heading that distinguishes the directive from the others. It names the solver that
    the model asks for, which `--solver` may have replaced."""
    words = [word_of(directive)]
    if isinstance(directive, Check):
        words += directive.name.split()
    if isinstance(directive, Solve):
        words += ["all"] if directive.all else [f"top {directive.top}"] if directive.top else []
        words += ["for", clip(", ".join(directive.interest))] if directive.interest else []
    if restriction := getattr(directive, "restriction", None):
        words += restriction.text.split()
    if via := getattr(directive, "via", None):
        words += ["via", via.name]
    if isinstance(directive, Solve) and directive.solver != "auto":
        words += ["using", directive.solver]
    if isinstance(directive, Propagate) and directive.rules != "arc":
        words += ["using", directive.rules]
    return clip(" ".join(words), 160)


def _diagnostics(diagnostics: Sequence[Diagnostic], model: Source | None) -> Html:
    def lines(diagnostic: Diagnostic) -> list[str]:
        quoted = excerpt(diagnostic.place, model) if diagnostic.place else None
        return render_diagnostic(shareable(diagnostic), Style(), quoted).splitlines()

    ordered = sorted(diagnostics, key=lambda diagnostic: diagnostic.severity != "error")
    blocks = (
        element(f"pre.{diagnostic.severity}", ((line, Html("\n")) for line in lines(diagnostic)))
        for diagnostic in ordered[:_MAX_DIAGNOSTICS]
    )
    return join(blocks, omitted_note(_MAX_DIAGNOSTICS, len(ordered), "errors and warnings"))


def _document(title: str, *body: Content) -> str:
    """Wrap the body in a document whose security policy allows only its style and script."""
    style, *scripts = (
        files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.css", "page.js", "front.js")
    )
    script = "".join(scripts)

    def digest(text: str) -> str:
        return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"

    policy = (
        f"default-src 'none'; style-src {digest(style)}; script-src {digest(script)}; "
        "base-uri 'none'; form-action 'none'"
    )
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", http_equiv="Content-Security-Policy", content=policy),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("title", f"{title} · scspl"),
        element("style", Html(style)),
    )
    page = element("html", head, element("body", *body, element("script", Html(script))), lang="en")
    return with_checksum(f"<!DOCTYPE html>\n{page}\n<!-- {PLACEHOLDER} -->\n".encode()).decode()
