"""Sequence variables (lists of items, such as routes) in local search.

Moves change the lists themselves. What the formulas read of the lists, such as a successor, a sum
along the legs or a start time, is then computed and given to the graph as its *inputs*. A *leg* is
the arc between two consecutive items. A *dimension* is an array with a variable for each item, such
as the arrival times. A *push* is a difference constraint on dimensions along a list.
"""
