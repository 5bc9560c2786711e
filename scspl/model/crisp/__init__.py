"""Questions about levels, stated as crisp problems for the solvers.

"This level is better than that one" is a condition on the variables, in any semiring. It is built
from the constraints' own terms, so that it can be solved at the size of the model itself.
"""

from scspl.model.crisp.order import Order

__all__ = ["Order"]
