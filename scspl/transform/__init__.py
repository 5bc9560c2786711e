"""From a problem to an equivalent one in the form that a solver or a format takes."""
