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
    tokens: TokenStream, variables: list[Variable], semiring: Semiring
) -> list[Constraint]:
    """For each observed variable, a constraint that forbids its other values."""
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
