"""Initialisation for the child processes of `multiprocessing`."""

import multiprocessing
import os
import signal
import threading
import time


def tie_to_parent() -> None:
    """Make this process end when its parent ends, and leave Ctrl-C to the parent.

    SIGTERM gets its default action, because a handler written in Python would not run until a
    long call into compiled code returns.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parent, parent_id = multiprocessing.parent_process(), os.getppid()

    def exit_after_parent() -> None:
        # Both tests are needed: `getppid` never changes on Windows, and `is_alive` stays true
        # while another process that the parent forked later is running.
        while parent and parent.is_alive() and os.getppid() == parent_id:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=exit_after_parent, daemon=True).start()
