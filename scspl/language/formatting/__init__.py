"""Lays the text of a model out."""
