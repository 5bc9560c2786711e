"""What every layer needs: exact values, diagnostics, limits and the one way in for text."""
