"""Drives the compiled engine: turns problems into arrays, and the engine's answers into levels."""
