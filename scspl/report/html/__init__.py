"""The report of `--html`: one page that needs nothing but a browser."""

from scspl.report.html.page import Page

__all__ = ["Page"]
