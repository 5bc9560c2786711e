"""The default solver, which chooses its methods by the structure of the problem."""
