"""Writes answers as files that a person can edit, and reads such files back."""
