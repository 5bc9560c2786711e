"""Drives the compiled engine: problems become arrays here, and its answers become levels."""
