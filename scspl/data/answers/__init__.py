"""Answers as files that a person can edit, and the way back from those files."""
