"""Times of day and durations as text: `08:30`, `08:30:05`, `37:30` and `-16:00`."""

import re

CLOCK = r"-?[0-9]{1,5}:[0-5][0-9](?::[0-5][0-9](?:\.0+)?)?"


def seconds_of(text: str) -> int | None:
    """The number of seconds in a time; None if the text is not a time."""
    if not re.fullmatch(CLOCK, text):
        return None
    hours, minutes, seconds, *_ = map(int, [*re.findall("[0-9]+", text), "0"])
    return (3600 * hours + 60 * minutes + seconds) * (-1 if text[0] == "-" else 1)


def format_seconds(total: int) -> str:
    minutes, seconds = divmod(abs(total), 60)
    text = f"{'-' * (total < 0)}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text
