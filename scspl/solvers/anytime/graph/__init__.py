"""A problem as a graph of invariants, the form that constraint-based local search needs.

An invariant is a node whose value is a function of the decisions (Van Hentenryck and Michel, 2005).
A hard constraint is a range for a node's value, and a criterion is a node to be minimised. The
graph computes with doubles, so it only guides the search: each solution is rescored exactly.
"""
