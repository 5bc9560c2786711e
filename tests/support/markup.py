"""Reading a page without a browser."""

import re
from html import unescape


def words(html):
    bare = re.sub(r"<(style|script).*?</\1>", "", html, flags=re.S)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", bare)).split())
