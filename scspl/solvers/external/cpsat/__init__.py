"""CP-SAT, from OR-Tools: a problem as its model, and the process that solves that."""
