"""Extracts the text of an HTML page without a browser."""

import re
from html import unescape


def visible_text(html):
    """The visible text of a page, with single spaces."""
    without_code = re.sub(r"<(style|script).*?</\1>", "", html, flags=re.S)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", without_code)).split())
