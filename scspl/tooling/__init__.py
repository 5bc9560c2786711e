"""What editors and notebooks use: highlighting, the language server and the cell magic."""
