"""From the text of a model to core objects and directives."""
