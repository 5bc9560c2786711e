"""The parts of `write_mzn`: the declarations of a MiniZinc model, and its flat constraints."""
