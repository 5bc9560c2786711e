"""Whether scspl runs in a web page, where nothing can be installed and no process started."""

import sys

IN_BROWSER = sys.platform == "emscripten"
ELSEWHERE = "this needs the installed `scspl` command"


def remedy(on_a_computer: str) -> str:
    """What to do about a missing part. In a browser, the only cure is to leave it."""
    return ELSEWHERE if IN_BROWSER else on_a_computer
