"""Data files as values of the language, and answers as files."""
