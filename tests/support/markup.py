"""Reading a page without a browser."""

import re
from html import unescape


def visible_text(html):
    """The visible text of a page, with single spaces."""
    bare = re.sub(r"<(style|script).*?</\1>", "", html, flags=re.S)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", bare)).split())
