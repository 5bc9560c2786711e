"""Lower bounds on a sum of costs."""
