"""Compiles a syntax tree to a problem and its directives. `compiler` is the entry point."""
