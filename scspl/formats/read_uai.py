"""Reads the `.uai` format of Bayesian and Markov networks, with the evidence beside it.

An `.LG` file is the same with the logarithm of each entry.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scspl.base import limits
from scspl.base.errors import Diagnostic, warning
from scspl.base.numbers import INF, Number, brief, is_finite
from scspl.base.text import COMPRESSED, Source, read_source
from scspl.core import Constraint, Origin, Problem, Table, Variable
from scspl.formats.evidence import read_evidence
from scspl.formats.network import NetworkBuilder, size_within
from scspl.formats.tokens import TextTokens, TokenStream
from scspl.model import Model
from scspl.semirings import Additive, Multiplicative, Semiring, finite_of

_COMMENT = r"#.*|^[^\S\n]*c(?!\S).*"
_WORD = re.compile(rf"(?:{_COMMENT}|\s)*+([^\s#]*)", re.MULTILINE)
_ROUNDING = 1e-6
"""How far from its true value each probability of a row may be written."""


def read_uai(source: Source, path: Path, *, logarithms: bool = False) -> Model:
    words = _words(source)
    if (kind := words.take("the kind of network").upper()) not in ("BAYES", "MARKOV"):
        raise words.unexpected("`BAYES` or `MARKOV`")
    network = NetworkBuilder(words)
    count = words.whole("the number of variables")
    words.limit("variables", count, "this network")
    network.read_variables(count)
    scopes = [
        network.read_scope(words.whole("the size of a scope"))
        for _ in range(words.whole("the number of functions"))
    ]
    entries, starts = _Entries(words, logarithms), []
    for number, scope in enumerate(scopes, 1):
        starts.append(words.at + 1)
        network.constraints.append(_table(network, scope, number, entries))
    words.finish(f"the file counts only {len(scopes)} functions")
    warnings = _check_rows(network, starts) if kind == "BAYES" and not logarithms else []
    semiring = entries.semiring()
    if evidence := evidence_beside(path):
        network.constraints += read_evidence(
            _words(read_source(evidence)), network.variables, semiring
        )
    problem = Problem(semiring, network.variables, network.constraints, checked=True)
    model = Model(problem, warnings=warnings, arrays=network.arrays(), evidence=evidence)
    model.inputs += [evidence.absolute()] if evidence else []
    return model


def evidence_paths(path: Path) -> list[Path]:
    """For `a.uai.xz`: `a.uai.xz.evid`, `a.uai.evid` and `a.evid`, each compressed or not."""
    inner = path.with_suffix("") if path.suffix.lower() in COMPRESSED else path
    stems = (path, inner, inner.with_suffix(""))
    return [Path(f"{stem}.evid{ending}") for stem in stems for ending in ("", *COMPRESSED)]


def evidence_beside(path: Path) -> Path | None:
    """The first of the `evidence_paths` that exists."""
    return next(filter(os.path.exists, evidence_paths(path)), None)


def _words(source: Source) -> TextTokens:
    plain = "#" not in source.text and "c" not in source.text
    return TextTokens(source, _WORD, source.text.split() if plain else None)


class _Entries(dict[str, Number]):
    """Each word's level."""

    def __init__(self, words: TextTokens, logarithms: bool) -> None:
        self.words, self.logarithms = words, logarithms
        self.start = 0
        """The number of a word from which to look for one that is at fault."""

    def __missing__(self, word: str) -> Number:
        words = self.words
        value = words.number(word, word, self.start)
        if self.logarithms and word.lower() in ("-inf", "-infinity"):
            value = -INF
        elif not is_finite(value) or (value.numerator < 0 and not self.logarithms):
            wanted = "a number or `-inf`" if self.logarithms else "a number from 0 up"
            hint = "write a decimal point" if "," in word else None
            raise words.unexpected(wanted, hint, words.words.index(word, self.start))
        self[word] = value
        return value

    def semiring(self) -> Semiring:
        finite = (value for value in self.values() if not isinstance(value, float))
        if self.logarithms:
            return Additive(maximise=True, bipolar=any(log.numerator > 0 for log in finite))
        return Multiplicative(bipolar=any(p.numerator > p.denominator for p in finite))


def _table(
    network: NetworkBuilder, scope: Sequence[Variable], number: int, entries: _Entries
) -> Constraint:
    words = entries.words
    count = words.whole(f"the number of entries of function {number}")
    if size_within(scope, count) != count:
        size = size_within(scope, 10**15)
        raise words.error(
            f"function {number} claims {limits.count(count)} entries, but its scope has "
            f"{'far more' if size is None else limits.count(size)} tuples",
            "if the count is right, the table before it has too many or too few entries",
        )
    entries.start = words.skip(count, f"the {limits.count(count)} entries of function {number}")
    listed = words.words[entries.start : words.at]
    return network.dense(scope, listed, entries.__getitem__, Origin(f"function {number}"))


def _check_rows(network: NetworkBuilder, starts: list[int]) -> list[Diagnostic]:
    """Each row of a `BAYES` table should be a distribution of the last variable of its scope.

    A sum below 1 gets a warning: published networks have such rows, where evidence has removed
    values. A sum above 1 that rounding does not explain is an error, since the entries are then
    probably in another order.
    """
    words, seen, warnings = network.words, set(), list[Diagnostic]()
    for table, start in zip(network.constraints, starts, strict=True):
        assert isinstance(table, Table)
        if not table.scope or id(table.codes) in seen:
            continue
        seen.add(id(table.codes))
        width = table.scope[-1].size
        rows = table.codes.reshape(-1, width)
        # An entry above 2 is enough to spoil its row, and may be too large for a float.
        levels = map(finite_of, table.levels)
        entries = [min(p.numerator, 2 * p.denominator) / p.denominator for p in levels]
        excess = np.array(entries)[rows].sum(axis=1) - 1
        for row in np.flatnonzero(abs(excess) > width * _ROUNDING).tolist():
            first = start + row * width
            too_high = excess[row] > 0 and (
                excess[row] + _ROUNDING**2 >= _rounding_error(words, first, width)
            )
            if warnings and not too_high:
                continue
            total = sum(table.levels[code] for code in rows[row].tolist())
            message = f"this row of {table.name} sums to {brief(total)}, and not to 1"
            hint = "write `MARKOV` for `BAYES` if the entries are not conditional probabilities"
            if too_high:
                order = "the child must be last in the scope, and its value must change fastest"
                raise words.error(message, f"{order}; or {hint}", first)
            hint = f"the entries are used as written, while toulbar2 would change them; {hint}"
            warnings.append(warning("not-a-distribution", message, hint, words.place(first)))
    return warnings


def _rounding_error(words: TokenStream, first: int, count: int) -> float:
    """The most that rounding to the digits shown can have added to the sum of these entries."""
    decimals = (
        re.match(r"[0-9]*\.([0-9]+)$", words.word(at)) for at in range(first, first + count)
    )
    return sum(10.0 ** -len(match[1]) / 2 for match in decimals if match)
