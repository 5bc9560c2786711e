"""Whether scspl runs in a web page, where nothing can be installed and no process started."""

import sys

IN_BROWSER = sys.platform == "emscripten"
ELSEWHERE = "this needs the installed `scspl` command"


def remedy(on_a_computer: str) -> str:
    """The hint for a missing dependency. In a browser, nothing can be installed."""
    return ELSEWHERE if IN_BROWSER else on_a_computer
