"""Terms over variables: their meaning, their types, and their evaluation."""
