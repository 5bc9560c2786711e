"""Converts small pieces to arrays of their values, which are easy to compare, and back."""

import numpy as np
from numpy.typing import ArrayLike

from scspl.base.numbers import tidy
from scspl.core import Constraint, Table
from scspl.core.constraint import grid
from scspl.core.expressions import arrays
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.terms import Term, post_order
from scspl.core.factors import Factor, Scope
from scspl.model.crisp.pieces import Piece, PieceFactory, scope_of
from scspl.transform import sizes


def as_factor(pieces: PieceFactory, piece: Piece) -> Factor | None:
    """The piece's values, with the axes in the order of the problem's variables. None if the piece
    is constant, too large, or undefined somewhere."""
    problem, scope = pieces.problem, scope_of(piece)
    if not scope or not (type(piece) is Table or sizes.within(scope, sizes.current().small)):
        return None
    indices = tuple(sorted(map(problem.index.__getitem__, scope)))
    shape = [problem.sizes[at] for at in indices]
    axes = grid([np.arange(size) for size in shape])
    columns = {problem.variables[at]: axis for at, axis in zip(indices, axes, strict=True)}
    if type(piece) is Term:
        values, codes = arrays.evaluate(post_order(piece), columns, problem.semiring)
    else:
        assert isinstance(piece, Constraint)  # A constant has no scope.
        values, codes = piece.evaluate([columns[variable] for variable in scope])
    if any(type(values[code]) is Failure for code in np.unique(codes).tolist()):
        return None
    palette = np.fromiter(values, dtype=object, count=len(values))
    return Factor(indices, palette[np.broadcast_to(codes, shape)])


def as_table(pieces: PieceFactory, scope: Scope, numbers: ArrayLike) -> Table:
    """The table for an array of numbers: the inverse of `as_factor`."""
    array = np.asarray(numbers, dtype=object)
    variables = [pieces.problem.variables[at] for at in scope]
    codes = np.arange(array.size).reshape(array.shape)
    return Table.compact(variables, list(map(tidy, array.ravel().tolist())), codes)
