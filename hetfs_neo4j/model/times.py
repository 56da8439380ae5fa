"""Reading dates and times as seconds, so that they compare alike in every time zone and engine."""

import re
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?(?::(\d\d))?)?(?:\[([^\]]+)\])?"
_INSTANT = re.compile(rf"(\d{{4}})(?:-(\d\d?)(?:-(\d\d?)(?:[T ]{_CLOCK})?)?)?", re.ASCII | re.IGNORECASE)
_TIME = re.compile(_CLOCK, re.ASCII | re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def instant(text: str) -> float | None:
    """Read an ISO date or datetime as seconds since 1970, or return None if the text is not one.

    A missing month, day or time means the start of the year, month or day. No zone means UTC.
    """
    match = _INSTANT.fullmatch(text)
    return _to_seconds(*match.groups()) if match else None


def time_of_day(text: str) -> float | None:
    """Read a time such as `17:30+02:00` as seconds since midnight UTC, or return None if the text is not one."""
    match = _TIME.fullmatch(text)
    return _to_seconds("1970", None, None, *match.groups()) if match else None


def _to_seconds(*fields: str | None) -> float | None:
    """Turn the groups of an `_INSTANT` match into seconds since 1970, or None for an impossible date or zone."""
    year, month, day, hour, minute, second, fraction, sign, hours, minutes, seconds, zone = fields
    offset = timedelta(hours=int(hours or 0), minutes=int(minutes or 0), seconds=int(seconds or 0))
    try:
        time_zone = ZoneInfo(zone) if zone and not sign else timezone(-offset if sign == "-" else offset)
        date = int(year or 0), int(month or 1), int(day or 1)
        at = datetime(*date, int(hour or 0), int(minute or 0), int(second or 0), tzinfo=time_zone)
    except (ValueError, LookupError, OSError):
        return None
    return (at - _EPOCH) // timedelta(seconds=1) + int((fraction or "").ljust(9, "0")) / 1e9
