"""Reads the `.uai` format of Bayesian and Markov networks, with the evidence beside it."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scspl.base import limits
from scspl.base.numbers import Finite, is_finite
from scspl.base.text import COMPRESSED, Source, read_source
from scspl.core import Constraint, Origin, Problem, Variable
from scspl.formats.network import Network, size_within
from scspl.formats.words import Texts
from scspl.model import Model
from scspl.semirings import Multiplicative

_WORD = re.compile(r"(?:\s+|#.*)*+([^\s#]*)")


def read_uai(source: Source, path: Path) -> Model:
    words = _words(source)
    if words.take("the kind of network").upper() not in ("BAYES", "MARKOV"):
        raise words.unexpected("`BAYES` or `MARKOV`")
    network = Network(words)
    count = words.whole("the number of variables")
    words.limit("variables", count, "this network")
    network.read_variables(count)
    scopes = [
        network.read_scope(words.whole("the size of a scope"))
        for _ in range(words.whole("the number of functions"))
    ]
    potentials: dict[str, Finite] = {}
    for number, scope in enumerate(scopes, 1):
        network.constraints.append(_table(network, words, scope, number, potentials))
    words.finish(f"the file counts only {len(scopes)} functions")
    if evidence := evidence_beside(path):
        network.constraints += _evidence(_words(read_source(evidence)), network.variables)
    semiring = Multiplicative(bipolar=any(p.numerator > p.denominator for p in potentials.values()))
    problem = Problem(semiring, network.variables, network.constraints, checked=True)
    return Model(problem, arrays=network.arrays())


def evidence_beside(path: Path) -> Path | None:
    """For `a.uai.xz`, the first there is of `a.uai.xz.evid`, `a.uai.evid` and `a.evid`."""
    inner = path.with_suffix("") if path.suffix.lower() in COMPRESSED else path
    stems = (path, inner, inner.with_suffix(""))
    names = (f"{stem}.evid{ending}" for stem in stems for ending in ("", *COMPRESSED))
    return next((Path(name) for name in names if os.path.exists(name)), None)


def _words(source: Source) -> Texts:
    return Texts(source, _WORD, None if "#" in source.text else source.text.split())


def _table(
    network: Network,
    words: Texts,
    scope: Sequence[Variable],
    number: int,
    potentials: dict[str, Finite],
) -> Constraint:
    count = words.whole(f"the number of entries of function {number}")
    if size_within(scope, count) != count:
        size = size_within(scope, 10**15)
        raise words.error(
            f"function {number} claims {limits.count(count)} entries, but its scope has "
            f"{'far more' if size is None else limits.count(size)} tuples",
            "if the count is right, the table before it has too many or too few entries",
        )
    first = words.skip(count, f"the {limits.count(count)} entries of function {number}")

    def potential(word: str) -> Finite:
        if word not in potentials:
            value = words.number(word, word, first)
            if not is_finite(value) or value.numerator < 0:
                hint = "write a decimal point" if "," in word else None
                raise words.unexpected("a number from 0 up", hint, words.words.index(word, first))
            potentials[word] = value
        return potentials[word]

    entries = words.words[first : words.at]
    return network.dense(scope, entries, potential, Origin(f"function {number}"))


def _evidence(words: Texts, variables: list[Variable]) -> list[Constraint]:
    """A count and so many pairs of a variable and its value; in older files, `1` comes first."""
    if not words.count:
        return []
    if words.count % 2 == 0 and words.word(0) == "1":
        words.skip(1, "the number of samples")
    network = Network(words)
    network.variables = variables
    seen: dict[Variable, int] = {}
    for _ in range(words.whole("the number of observed variables")):
        variable = variables[network.index(words.skip(1, "an observed variable"))]
        value = network.value(words.skip(1, "an observed value"), variable)
        if seen.setdefault(variable, value) != value:
            raise words.error(f"`{variable.name}` was already observed as {seen[variable]}")
    words.finish("the count is too small, or there are several samples: keep one")
    one = np.ones(1, dtype=int)
    return [
        network.sparse([v], (0, 1), np.array([[value]]), one, Origin(f"evidence on {v.name}"))
        for v, value in seen.items()
    ]
