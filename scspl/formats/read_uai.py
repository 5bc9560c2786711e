"""Reads the `.uai` format of Bayesian and Markov networks, with the evidence beside it.

An `.LG` file is the same with the logarithm of each entry.
"""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from scspl.base import limits
from scspl.base.errors import Diagnostic, warning
from scspl.base.numbers import INF, Number, brief, is_finite
from scspl.base.text import COMPRESSED, Source, read_source
from scspl.core import Constraint, Origin, Problem, Table, Variable
from scspl.formats.network import NetworkBuilder, other_size
from scspl.formats.tokens import TextTokens, TokenStream
from scspl.model import Model
from scspl.semirings import Additive, Multiplicative, Semiring, finite_of

_COMMENT = r"#.*|^[^\S\n]*c(?!\S).*"
_TOKEN = re.compile(rf"(?:{_COMMENT}|\s)*+([^\s#]*)", re.MULTILINE)
_ROUNDING = 1e-6
"""The tolerance for each probability, in the check that a row sums to 1."""


def read(source: Source, ending: str, path: Path) -> Model:
    tokens, logarithms = _tokenise(source), ending == ".lg"
    if (kind := tokens.take("the kind of network").upper()) not in ("BAYES", "MARKOV"):
        raise tokens.unexpected("`BAYES` or `MARKOV`")
    network = NetworkBuilder(tokens)
    count = tokens.whole("the number of variables")
    tokens.limit("variables", count, "this network")
    network.read_variables(count)
    scopes = [
        network.read_scope(tokens.whole("the size of a scope"))
        for _ in range(tokens.whole("the number of functions"))
    ]
    entries, starts = _Entries(tokens, logarithms), []
    for number, scope in enumerate(scopes, 1):
        starts.append(tokens.at + 1)
        network.constraints.append(_table(network, scope, number, entries))
    tokens.finish(f"the file declares only {len(scopes)} functions")
    warnings = _check_rows(network, starts) if kind == "BAYES" and not logarithms else []
    semiring = entries.semiring()
    if evidence := evidence_beside(path):
        observed = _tokenise(read_source(evidence))
        network.constraints += _read_evidence(observed, network.variables, semiring)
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


def _tokenise(source: Source) -> TextTokens:
    plain = "#" not in source.text and "c" not in source.text
    return TextTokens(source, _TOKEN, source.text.split() if plain else None)


class _Entries(dict[str, Number]):
    """A cache from token to level."""

    def __init__(self, tokens: TextTokens, logarithms: bool) -> None:
        self.tokens, self.logarithms = tokens, logarithms
        self.start = 0
        """The index from which an invalid token is searched for, to report its place."""

    def __missing__(self, token: str) -> Number:
        tokens = self.tokens
        value = tokens.number(token, token, self.start)
        if self.logarithms and token.lower() in ("-inf", "-infinity"):
            value = -INF
        elif not is_finite(value) or (value.numerator < 0 and not self.logarithms):
            wanted = "a number or `-inf`" if self.logarithms else "a non-negative number"
            hint = "write a decimal point" if "," in token else None
            raise tokens.unexpected(wanted, hint, tokens.texts.index(token, self.start))
        self[token] = value
        return value

    def semiring(self) -> Semiring:
        finite = (value for value in self.values() if not isinstance(value, float))
        if self.logarithms:
            return Additive(maximise=True, bipolar=any(log.numerator > 0 for log in finite))
        return Multiplicative(bipolar=any(p.numerator > p.denominator for p in finite))


def _table(
    network: NetworkBuilder, scope: Sequence[Variable], number: int, entries: _Entries
) -> Constraint:
    tokens = entries.tokens
    count = tokens.whole(f"the number of entries of function {number}")
    if tuples := other_size(scope, count):
        raise tokens.error(
            f"function {number} declares {limits.count(count)} entries, but its scope has {tuples}",
            "if the count is right, the table before it has too many or too few entries",
        )
    entries.start = tokens.skip(count, f"the {limits.count(count)} entries of function {number}")
    listed = tokens.texts[entries.start : tokens.at]
    return network.dense(scope, listed, entries.__getitem__, Origin(f"function {number}"))


def _check_rows(network: NetworkBuilder, starts: list[int]) -> list[Diagnostic]:
    """Each row of a `BAYES` table should be a distribution of the last variable of its scope.

    A sum below 1 gets a warning: published networks have such rows, where evidence has removed
    values. A sum above 1 that rounding does not explain is an error, since the entries are then
    probably in another order.
    """
    tokens, seen, warnings = network.tokens, set(), list[Diagnostic]()
    for table, start in zip(network.constraints, starts, strict=True):
        assert isinstance(table, Table)
        if not table.scope or id(table.codes) in seen:
            continue
        seen.add(id(table.codes))
        width = table.scope[-1].size
        rows = table.codes.reshape(-1, width)
        # Entries are capped at 2: the row's sum is too high anyway, and a float could overflow.
        levels = map(finite_of, table.levels)
        entries = [min(p.numerator, 2 * p.denominator) / p.denominator for p in levels]
        excess = np.array(entries)[rows].sum(axis=1) - 1
        for row in np.flatnonzero(abs(excess) > width * _ROUNDING).tolist():
            first = start + row * width
            texts = map(tokens.token, range(first, first + width))
            too_high = excess[row] > 0 and excess[row] + _ROUNDING**2 >= _rounding_error(texts)
            if warnings and not too_high:
                continue
            total = sum(table.levels[code] for code in rows[row].tolist())
            message = f"this row of {table.name} sums to {brief(total)}, and not to 1"
            hint = "write `MARKOV` for `BAYES` if the entries are not conditional probabilities"
            if too_high:
                order = "the child must be last in the scope, and its value must change fastest"
                raise tokens.error(message, f"{order}; or {hint}", first)
            hint = f"the entries are used as written, while toulbar2 would change them; {hint}"
            warnings.append(warning("not-a-distribution", message, hint, tokens.place(first)))
    return warnings


def _rounding_error(entries: Iterable[str]) -> float:
    """The most that rounding to the digits shown can have added to the sum of these entries."""
    decimals = (re.match(r"[0-9]*\.([0-9]+)$", text) for text in entries)
    return sum(10.0 ** -len(match[1]) / 2 for match in decimals if match)


def _read_evidence(
    tokens: TokenStream, variables: list[Variable], semiring: Semiring
) -> list[Constraint]:
    """For each observed variable, a constraint that forbids its other values.

    A sample is a count and that many pairs of a variable and its value. The file holds one sample;
    or, as in the UAI competitions of 2010 and 2011, the number of samples and then each sample.
    """
    if not tokens.count:
        return []
    if len(starts := _sample_starts(tokens)) > 1:
        raise tokens.error(
            f"this file has {len(starts):,} samples of evidence, but only one can be used",
            "keep one sample and make the first number 1; or, if the file is one sample, write it "
            "on one line",
            starts[1],
        )
    tokens.skip(len(starts), "the number of samples")
    network = NetworkBuilder(tokens)
    network.variables = variables
    seen: dict[Variable, int] = {}
    for _ in range(tokens.whole("the number of observed variables")):
        variable = variables[network.index(tokens.skip(1, "an observed variable"))]
        value = network.value(tokens.skip(1, "an observed value"), variable)
        if seen.setdefault(variable, value) != value:
            raise tokens.error(f"`{variable.name}` was already observed as {seen[variable]}")
    tokens.finish("the count of observed variables is too small")
    levels, one = (semiring.zero, semiring.one), np.ones(1, dtype=int)
    return [
        network.sparse([v], levels, np.array([[value]]), one, Origin(f"evidence on {v.name}"))
        for v, value in seen.items()
    ]


def _sample_starts(tokens: TokenStream) -> list[int]:
    """The index of each sample's first token; empty unless the file starts with a sample count."""
    first, starts, at = tokens.whole_at(0, "the number of observed variables"), list[int](), 1
    while len(starts) < first and at < tokens.count:
        starts.append(at)
        at += 1 + 2 * tokens.whole_at(at, "a count, a variable or a value")
    if len(starts) < first or at != tokens.count:
        return []
    # `2 0 1 2 1` fits both forms. It is two samples only if each of them starts a line.
    fits_one_sample = tokens.count == 1 + 2 * first
    if fits_one_sample and any(tokens.on_one_line(start - 1, start) for start in starts):
        return []
    return starts
