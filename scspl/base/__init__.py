"""What every package needs: exact values, diagnostics, limits, and reading and writing files."""
