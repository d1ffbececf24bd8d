"""DICOM's dates and times as seconds, also as old or careless programs spell them."""

import re
from contextlib import suppress
from datetime import date

DAY = 86400.0


def seconds_of_day(text: object) -> float | None:
    found = re.fullmatch(
        r"(\d\d)(\d\d)?(\d\d(?:\.\d*)?)?", str(text or "").strip().replace(":", "")
    )
    if found is None:
        return None
    hours, minutes, seconds = (float(part or 0) for part in found.groups())
    return 3600 * hours + 60 * minutes + seconds


def day_of(text: object) -> float | None:
    """When the day starts."""
    digits = re.sub(r"[-./]", "", str(text or "").strip())
    with suppress(ValueError):
        if len(digits) == 8:
            return DAY * date(int(digits[:4]), int(digits[4:6]), int(digits[6:])).toordinal()
    return None


def moment(day: object, time: object) -> float | None:
    """Within the day alone, if there is no date."""
    seconds = seconds_of_day(time)
    return None if seconds is None else (day_of(day) or 0.0) + seconds


def moment_of(date_time: object) -> float | None:
    text = re.sub(r"[+-]\d{4}$", "", str(date_time or "").strip())
    return moment(text[:8], text[8:])
