"""The textbook algorithms. They take every semiring, and tell their steps."""
