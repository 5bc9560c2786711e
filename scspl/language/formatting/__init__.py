"""The formatter behind `scspl format`."""
