"""Local search, which keeps one complete assignment and no domains."""
