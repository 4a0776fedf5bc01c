"""The day of the year on which a PC-Axis file's population is counted."""

import re
from collections.abc import Sequence

_DAYS = {
    "middle": re.compile(
        r"\b1(?:st|er)?\W+(?:de |of )?(?:jul|juil|lugl)|july 1\b|\b30\W+jun|[qk]3$"
    ),
    "start": re.compile(
        r"\b1(?:st|er)?\W+(?:de |of )?(?:jan|enero|genn)|january 1\b|\b1\.1\.|[qk]1$"
    ),
    "end": re.compile(
        r"\b31(?:st)?\W+(?:de )?(?:d[eéi][czs]|12\b)|december 31|end of (?:the )?year|[qk]4$"
    ),
}
_REFERENCE_DAY = re.compile(r"(?:reference (?:day|date)|stichtag):[^#]*")
_MEAN = re.compile(r"mean|average|medel|middel|mittler|keski|moyenne", re.IGNORECASE)
_FIRST_DAY = re.compile(r"first day of the quarter|1\. i kvartalet", re.IGNORECASE)
_QUARTER = re.compile(r"\d{4} ?[QK][1-4]")
_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)")


def day_in_words(about: str, notes: str) -> str | None:
    """`start` or `end`, if the title or notes say that it is the first or last day of the year."""
    if _MEAN.search(about):
        return None
    text = " ".join([about, *_REFERENCE_DAY.findall(notes.lower()), ""]).lower()
    days = [day for day in ("start", "end") if _DAYS[day].search(text)]
    return days[0] if len(days) == 1 else None


def one_day_a_year(times: Sequence[str], about: str) -> tuple[str, dict[str, str]] | None:
    """Of times such as `1 de julio de 2020` or `2020Q1`, the best day, and its times' years."""
    days = list(_DAYS)
    if any(map(_QUARTER.fullmatch, times)):
        if not _FIRST_DAY.search(about):
            return None
        days.remove("end")
    years_by_day = {
        day: {
            time: year[0]
            for time in times
            if _DAYS[day].search(time.lower()) and (year := _YEAR.search(time))
        }
        for day in days
    }
    day = max(days, key=lambda day: len(years_by_day[day]))
    return (day, years_by_day[day]) if years_by_day[day] else None
