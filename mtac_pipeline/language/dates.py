"""Names that are dates or clock times."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

_CLOCK = re.compile(r"([0-9]{1,2})(?::([0-5][0-9])(?::([0-5][0-9]))?|(?= ?[ap]m)) ?([ap]m)?", re.IGNORECASE)
_DATE = re.compile(r"([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{1,4})(?:[ T]([0-9]{1,2}:.+))?")
_DAY = 24 * 3600
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(
    r"(?:mon?|tue?s?|wed?(?:nes)?|thu?r?s?|fri?|sat?(?:ur)?|sun?|di|mi|do|so)(?:day)?\.?,? +", re.IGNORECASE
)
_DAY_OF_MONTH, _MONTH, _YEAR = (
    r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?",
    r"(?P<month>[a-z]{3,9})",
    r"(?P<year>[0-9]{4}|[0-9]{2})",
)
_IN_WORDS = [
    re.compile(rf"{first}[-/., ]+{second}[-/., ]+{_YEAR}(?P<time> .+)?", re.IGNORECASE)
    for first, second in ((_DAY_OF_MONTH, _MONTH), (_MONTH, _DAY_OF_MONTH))
]
_SHORT_YEAR = re.compile(r"([0-9]{1,2}\.) ?([0-9]{1,2}\.) ?(?:20)?([0-9]{2})")

Reading = dict[Any, int]
"""Each name's time, in seconds."""


def as_label(value: Any) -> Any:
    """A date or a time from Python as the name that it stands for. Anything else stays as it is."""
    if isinstance(value, datetime.datetime):
        clock = value.time()
        return f"{value.date()} {as_label(clock)}" if clock != datetime.time() else str(value.date())
    if isinstance(value, datetime.time):
        return value.isoformat("auto" if value.second or value.microsecond else "minutes")
    return value.isoformat() if isinstance(value, datetime.date) else value


def _seconds_of(text: str) -> int | None:
    if not (found := _CLOCK.fullmatch(text.strip())):
        return None
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    if found[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (found[4].lower() == "pm")
    return 3600 * hour + 60 * minute + second if hour < 48 else None


def minutes_of(text: str) -> int | None:
    """After midnight, for 07:30 or 7:30 pm. A timetable's 25:10 is on the next day."""
    seconds = _seconds_of(text)
    return None if seconds is None or seconds % 60 else seconds // 60


def _in_digits(text: str) -> str:
    """Mon 4 Jan 2027 as 2027-1-4."""
    text = text[day.end() :] if (day := _WEEKDAY.match(text)) else text
    text = re.sub(r"(?<=[0-9]{2}:[0-9]{2}:[0-9]{2})(?:\.0+)?Z?$", "", text)
    for form in _IN_WORDS:
        if found := form.fullmatch(text):
            for month, name in enumerate(_MONTHS.split(), start=1):
                if name.startswith(found["month"].lower()):
                    year = found["year"] if found["year"][2:] else f"20{found['year']}"
                    return f"{year}-{month}-{found['day']}{found['time'] or ''}"
    return short.expand(r"\1\g<2>20\3") if (short := _SHORT_YEAR.fullmatch(text)) else text


def _moment(text: str, is_day_first: bool) -> int | None:
    if (
        not (found := _DATE.fullmatch(_in_digits(text.strip())))
        or (clock := _seconds_of(found[5] or "0:00")) is None
    ):
        return None
    first, middle, last = int(found[1]), int(found[3]), int(found[4])
    if len(found[1]) == 4:
        year, month, day = first, middle, last
    elif len(found[4]) == 4 or (len(found[4]) == 2 and found[2] == "/"):
        year = last if len(found[4]) == 4 else 2000 + last
        month, day = (middle, first) if is_day_first or found[2] == "." else (first, middle)
    else:
        return None
    try:
        return datetime.date(year, month, day).toordinal() * _DAY + clock
    except ValueError:
        return None


def date_readings(names: Sequence[Any]) -> list[Reading]:
    """The ways in which all the names are dates: none, one, or with the day first and with the month first."""
    readings: list[Reading] = []
    for is_day_first in (True, False):
        reading = {}
        for name in names:
            if not isinstance(name, str) or (moment := _moment(name, is_day_first)) is None:
                break
            reading[name] = moment
        else:
            readings += [reading] * (reading not in readings)
    return readings


def time_readings(names: Sequence[Any]) -> list[Reading]:
    """The ways in which the names are all dates, or all clock times."""
    reading = {}
    for name in names:
        if not isinstance(name, str) or (seconds := _seconds_of(name)) is None:
            return date_readings(names)
        reading[name] = seconds
    return [reading]


def weekday_of(moment: int) -> int:
    return (moment // _DAY - 1) % 7


def ambiguity(readings: Sequence[Reading], set_name: str, instance: str) -> str:
    """The cause of an error, for dates that have two readings."""
    name = next(name for name in readings[0] if readings[0][name] != readings[1][name])
    one, other = (datetime.date.fromordinal(reading[name] // _DAY) for reading in readings)
    return (
        f"the dates of {set_name} in {instance} can be read in two ways, so that {name!r} is {one} or {other}; "
        "write ISO dates, with the year first"
    )
