"""Reads the `.evid` file of a graphical model.

A sample is a count and that many pairs of a variable and its value. The file holds one sample;
or, as in the UAI competitions of 2010 and 2011, the number of samples and then each sample.
"""

import numpy as np

from scspl.core import Constraint, Origin, Variable
from scspl.formats.network import NetworkBuilder
from scspl.formats.tokens import TokenStream
from scspl.semirings import Semiring


def read_evidence(
    words: TokenStream, variables: list[Variable], semiring: Semiring
) -> list[Constraint]:
    """For each observed variable, a constraint that forbids its other values."""
    if not words.count:
        return []
    if len(starts := _sample_starts(words)) > 1:
        raise words.error(
            f"this file has {len(starts):,} samples of evidence, and a solve takes one",
            "keep one sample and make the first number 1; or, if the file is one sample, write it "
            "on one line",
            starts[1],
        )
    words.skip(len(starts), "the number of samples")
    network = NetworkBuilder(words)
    network.variables = variables
    seen: dict[Variable, int] = {}
    for _ in range(words.whole("the number of observed variables")):
        variable = variables[network.index(words.skip(1, "an observed variable"))]
        value = network.value(words.skip(1, "an observed value"), variable)
        if seen.setdefault(variable, value) != value:
            raise words.error(f"`{variable.name}` was already observed as {seen[variable]}")
    words.finish("the count of observed variables is too small")
    levels, one = (semiring.zero, semiring.one), np.ones(1, dtype=int)
    return [
        network.sparse([v], levels, np.array([[value]]), one, Origin(f"evidence on {v.name}"))
        for v, value in seen.items()
    ]


def _sample_starts(words: TokenStream) -> list[int]:
    """The first word of each sample, if the file starts with the number of samples."""
    first, starts, at = words.whole_at(0, "the number of observed variables"), list[int](), 1
    while len(starts) < first and at < words.count:
        starts.append(at)
        at += 1 + 2 * words.whole_at(at, "a count, a variable or a value")
    if len(starts) < first or at != words.count:
        return []
    # `2 0 1 2 1` fits both forms. It is two samples only if each of them starts a line.
    fits_one_sample = words.count == 1 + 2 * first
    if fits_one_sample and any(words.on_one_line(start - 1, start) for start in starts):
        return []
    return starts
