"""Reads data files as values of the language, and writes answers to files."""
