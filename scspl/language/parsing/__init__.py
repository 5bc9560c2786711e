"""Parses text into a syntax tree. `parser` is the entry point."""
