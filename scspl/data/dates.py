"""Recognises dates and times in their common spellings, and converts them to a standard one.

The standard spellings are `2026-06-01`, `08:30`, `08:30:05` and `2026-06-01 08:30`. A time may be a
duration, such as `37:30` or `-16:00`.
"""

import datetime
import re
from collections.abc import Iterable
from functools import lru_cache

from scspl.base.times import CLOCK, format_seconds, seconds_of

ORDERS = ("dmy", "mdy")

_MONTHS = (
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

_TWELVE_HOURS = r"(?:0?[1-9]|1[0-2])(?:[:.][0-5][0-9]){0,2} ?[ap]\.? ?m\.?"
_TIME = re.compile(rf"({_TWELVE_HOURS}|{CLOCK})(?: ?h| uhr|z)?")
_MOMENT = re.compile(rf"(.+?[0-9])(?:t|,? +(?:at )?)({_TIME.pattern})")
_WEEKDAY = re.compile(rf"({'|'.join(_WEEKDAYS)})(?:[a-z]{{0,3}}day|s|rs?)?\.?,? +(.*)")
_YEAR, _PART = "(?P<y>(?:19|2[01])[0-9]{2})", "[0-9]{1,2}"
_ANY_YEAR = "(?P<y>(?:19|2[01])?[0-9]{2})"
_DAY, _NAME = rf"(?P<a>{_PART})(?:st|nd|rd|th|er|\.)?", r"(?P<b>[^\W\d_]{3,10})\.?"
_UNAMBIGUOUS = (
    rf"{_YEAR}([-/.]) ?(?P<b>{_PART})\2 ?(?P<a>{_PART})\.?",
    rf"{_YEAR}[年년] ?(?P<b>{_PART})[月월] ?(?P<a>{_PART})[日일]",
    rf"{_DAY}[-/ ](?:of |de )?{_NAME},?[-/ ](?:de )?{_ANY_YEAR}",
    rf"{_NAME}[- ]{_DAY},?[- ]{_YEAR}",
    rf"{_YEAR}[- ]{_NAME}[- ]{_DAY}",
    rf"{_DAY}{_NAME}{_YEAR}",
)
"""In these spellings, `a` is the day and `b` is the month."""
_EITHER_ORDER = (
    rf"(?P<a>{_PART})/(?P<b>{_PART})/{_ANY_YEAR}",
    rf"(?P<a>{_PART})([-.]) ?(?P<b>{_PART})\2 ?{_YEAR}\.?",
    r"(?P<a>[0-9]{2})\.(?P<b>[0-9]{2})\.(?P<y>[0-9]{2})",
)
_LIKE_A_DATE = re.compile(r"[0-9](?::| ?[ap]\.? ?m|[^0-9]+[0-9])", re.IGNORECASE)
"""A quick test that every spelling above passes."""


@lru_cache(maxsize=4096)
def _readings_by_order(text: str) -> tuple[str | None, ...]:
    text = " ".join(text.casefold().split())
    if time := _time(re.sub(r"^([0-9]{1,2}) ?h ?([0-5][0-9])$", r"\1:\2", text)):
        return time, time
    clock = ""
    if moment := _MOMENT.fullmatch(text):
        text, clock = moment[1], f" {_time(moment[2])}".removesuffix(" 00:00")
    return tuple(date.isoformat() + clock if date else None for date in _dates(text))


def date_readings(text: str) -> dict[str, str]:
    """The standard spelling of a date or a time, for each of the `ORDERS` in which it is valid."""
    if len(text) > 50 or not _LIKE_A_DATE.search(text):
        return {}
    readings = zip(ORDERS, _readings_by_order(text), strict=True)
    return {order: found for order, found in readings if found}


def standard_spelling(text: str, order: str | None = None) -> str | None:
    """The standard spelling; None for other text, and for an ambiguous date with no `order`."""
    readings = date_readings(text)
    if order:
        return readings.get(order)
    if len(set(readings.values())) > 1:
        return readings["dmy"] if "." in text[:3] else None  # No country writes month.day.year.
    return next(iter(readings.values()), None)


def orders_shown(texts: Iterable[str]) -> set[str]:
    """The orders of day and month that these texts prove. `13/6/2026` proves "dmy"."""
    return {order for text in texts if len(found := date_readings(text)) == 1 for order in found}


def only_order_shown(texts: Iterable[str]) -> str | None:
    """The order of day and month that these texts prove; None if they prove neither or both."""
    orders = orders_shown(texts)
    return orders.pop() if len(orders) == 1 else None


def is_calendar_name(text: str) -> bool:
    """Whether this is the name of a month or an English weekday, in full or shortened."""
    text = text.casefold()
    return bool(_WEEKDAY.fullmatch(f"{text} 1")) or any(f" {text}" in f" {m}" for m in _MONTHS)


def format_moment(value: datetime.date | datetime.time | datetime.timedelta) -> str:
    """The standard spelling, to the nearest second. A date at midnight has no time."""
    if isinstance(value, datetime.datetime):
        value += datetime.timedelta(milliseconds=500)
        return value.isoformat(" ", "seconds").removesuffix(":00").removesuffix(" 00:00")
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    return format_seconds(round(value.total_seconds()))


def _time(text: str) -> str | None:
    if not (match := _TIME.fullmatch(text)):
        return None
    if (total := seconds_of(match[1])) is None:
        hours, minutes, seconds, *_ = map(int, [*re.findall("[0-9]+", text), "0", "0"])
        total = 3600 * (hours % 12 + (12 if "p" in text else 0)) + 60 * minutes + seconds
    return format_seconds(total)


def _dates(text: str) -> list[datetime.date | None]:
    """The date that the text means in each of the `ORDERS`; None where it is not valid."""
    if named := _WEEKDAY.fullmatch(text):
        weekday = _WEEKDAYS.index(named[1])
        return [day if day and day.weekday() == weekday else None for day in _dates(named[2])]
    for pattern in (*_UNAMBIGUOUS, *_EITHER_ORDER):
        if match := re.fullmatch(pattern, text):
            year, a, b = match.group("y", "a", "b")
            day_first = _date(year, b, a)
            return [day_first, day_first if pattern in _UNAMBIGUOUS else _date(year, a, b)]
    return [None, None]


def _date(year: str, month: str, day: str) -> datetime.date | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900  # As in POSIX.
    named = [at for at, names in enumerate(_MONTHS, 1) if f" {month}" in f" {names}"]
    try:
        month_number = named[0] if len(named) == 1 else int(month)
        return datetime.date(century + int(year), month_number, int(day))
    except ValueError:
        return None
