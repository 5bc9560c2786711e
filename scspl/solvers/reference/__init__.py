"""The textbook algorithms, in plain Python. They take every semiring, and emit trace events."""
