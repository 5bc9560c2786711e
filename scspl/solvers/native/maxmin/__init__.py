"""Max-min problems, as a series of crisp cuts."""
