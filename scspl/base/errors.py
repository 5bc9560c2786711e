"""Diagnostics as data, and the one exception that carries them."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, Self


class Place(NamedTuple):
    """A part of one line of a file. Lines and columns count from 1; 0 means unknown."""

    file: str
    line: int = 0
    column: int = 0
    length: int = 1
    text: str = ""
    """The whole line, for underlining."""


class Diagnostic(NamedTuple):
    """One error or warning. The codes are stable, and listed in `docs/errors.md`."""

    code: str
    message: str
    hint: str | None = None
    place: Place | None = None
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        where = ":".join(str(part) for part in self.place[:3] if part) + ": " if self.place else ""
        return where + self.message + (f" ({self.hint})" if self.hint else "")


def warning(
    code: str, message: str, hint: str | None = None, place: Place | None = None
) -> Diagnostic:
    return Diagnostic(code, message, hint, place, "warning")


class ScsplError(Exception):
    """One or more errors in a model or its data, or a solver's refusal of a problem."""

    diagnostics: tuple[Diagnostic, ...]

    def __init__(
        self, code: str, message: str, hint: str | None = None, place: Place | None = None
    ) -> None:
        super().__init__(code, message)
        self.diagnostics = (Diagnostic(code, message, hint, place),)

    @classmethod
    def of(cls, diagnostics: Iterable[Diagnostic]) -> Self:
        found = tuple(diagnostics)
        error = cls(found[0].code, found[0].message)
        error.diagnostics = found
        return error

    def at(self, place: Place | None) -> Self:
        """A copy of the error in which each diagnostic without a place has this place."""
        return self.of(d if d.place else d._replace(place=place) for d in self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class UnsupportedError(Exception):
    """A method cannot handle its input. The caller tries another method, or reports the reason.

    The reason is a phrase that follows the method's name, such as "needs a total order". `fix`
    says how the user can change the model.
    """

    def __init__(self, reason: str = "", fix: str | None = None) -> None:
        super().__init__(reason)
        self.fix = fix


def closest(word: str, candidates: Iterable[str]) -> str | None:
    """The candidate of which `word` is most likely a misspelling."""
    import difflib

    folded = {candidate.casefold(): candidate for candidate in candidates if candidate != word}
    matches = difflib.get_close_matches(word.casefold()[:100], folded, n=1, cutoff=0.6)
    return folded[matches[0]] if matches else None


def did_you_mean(word: object, candidates: Iterable[object]) -> str | None:
    """A hint that names the closest candidate. Values that are not texts are ignored."""
    texts = (candidate for candidate in candidates if isinstance(candidate, str))
    match = closest(word, texts) if isinstance(word, str) else None
    return None if match is None else f"did you mean `{match}`?"


def first_names(names: Sequence[object], most: int) -> str:
    """The first names in backquotes, for a message: "`a`, `b` and 3 more"."""
    listed = ", ".join(f"`{name}`" for name in names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed


def failure_reason(error: OSError | ValueError) -> str:
    """Why a system call failed, as the end of a message: "permission denied"."""
    return (getattr(error, "strerror", None) or str(error)).lower()
