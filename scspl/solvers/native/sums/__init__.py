"""The least sum of costs: presolving, then strategies that take turns."""
