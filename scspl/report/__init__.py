"""Results, traces and diagnostics as text, JSON and HTML. Nothing here prints."""
