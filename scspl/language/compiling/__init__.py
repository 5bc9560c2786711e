"""From a syntax tree to a problem and its directives."""
