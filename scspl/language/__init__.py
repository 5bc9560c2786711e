"""The modelling language: its parser, its compiler and its formatter."""
