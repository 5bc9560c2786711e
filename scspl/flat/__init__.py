"""Flattening: from nested terms to a flat model, which has only primitive constraints.

`constraints` lists the records of a flat model, and `model` creates them. `flattener` flattens
terms, and `levels` flattens whole soft constraints. docs/flat-model.md describes the result.
"""
