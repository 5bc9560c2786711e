"""Support for editors and notebooks: highlighting, the language server and the cell magic."""
