"""The report of `--html`: one self-contained web page."""

from scspl.report.html.page import Page

__all__ = ["Page"]
