"""Data files: spreadsheets as values of the language."""
