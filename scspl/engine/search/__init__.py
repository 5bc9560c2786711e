"""Tree searches over a store: depth first in one loop, and along a tree decomposition."""
