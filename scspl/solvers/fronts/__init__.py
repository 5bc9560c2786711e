"""Pareto fronts of sums, products and max-min criteria, on tables and linear constraints."""
