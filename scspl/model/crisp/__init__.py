"""States questions about levels as crisp (hard) constraint problems, which any solver can answer.

In any semiring, "this combination of constraints is better than that one" is a condition on the
variables. `Order` builds that condition from the constraints' terms, without tabulating them, so it
is about as large as the model. `compare`, `why not` and the search for conflicts use it.
"""
