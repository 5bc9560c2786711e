"""The `scspl` command."""
