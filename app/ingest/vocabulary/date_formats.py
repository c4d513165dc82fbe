"""The ways in which one date can be written."""

import re
import unicodedata
from datetime import date, timedelta
from functools import cache, lru_cache
from typing import NamedTuple

from babel.dates import get_day_names, get_month_names

LANGUAGES = ("en", "ru", "de", "fr", "es", "it", "pt")
SERIALS = range(20_000, 80_000)  # 1954 to 2119, as spreadsheets count days
# Written so that Python and Polars read it alike. The date is taken as written, whatever the zone.
TIME = (
    r"(?i)(?:T|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?"
    r"\s*(?:[ap]m)?\s*(?:Z|UTC|GMT|MSK)?(?:[+-]\d\d:?(?:\d\d)?)?"
)
_YEAR_FIRST = re.compile(r"(\d{4})\s*[-/.年]\s*(\d\d?)\s*[-/.月]\s*(\d\d?)[.日]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_WEEK = re.compile(r"(?P<year>\d{4})[-_/ ]*(?P<mark>e?w|week|kw|s|нед)\.? ?(?P<week>\d\d?)")
_WEEK_FIRST = re.compile(r"(?P<mark>e?w|week|kw|неделя|нед)\.? ?(?P<week>\d\d?)[-/, ]+(?P<year>\d{4})")
_BARE_WEEK = re.compile(r"(?P<year>\d{4})[-_/ ](?P<week>\d\d?)|(?P<joined>(19|20)\d{4})")
_RANGE = re.compile(r"\S.*?\d\S*\s*(?:\s-\s|[–—]|\sto\s|\sпо\s)\s*(\S.*)|[\d./]+-(\d\d?[./]\d\d?[./]\d+)")
_FILLER = frozenset({"st", "nd", "rd", "th", "of", "de", "er", "г", "года", "год"})


class ParsedDate(NamedTuple):
    """`day` and `month` are the first and second number where the spelling leaves their order open."""

    style: str
    year: int
    month: int
    day: int
    open: bool = False


class Week(NamedTuple):
    year: int
    number: int
    mark: str  # the letters before the number


def looks_dated(text: str) -> bool:
    """Whether it could be a date even under a header that does not say so."""
    return 5 < len(text) < 60 and not text.replace(".", "", 1).isdecimal() and spelling(text) is not None


@lru_cache(maxsize=10_000)
def spelling(text: str, weeks: bool = False) -> ParsedDate | Week | None:
    """`weeks` says that the column holds week numbers, so that 2021-05 is one."""
    text = re.sub(TIME, "", unicodedata.normalize("NFKC", text)).strip("' ").casefold()
    text = re.sub(r"\s*г(ода)?\.?$", "", text)
    if match := _YEAR_FIRST.fullmatch(text):
        return ParsedDate("year first", int(match[1]), int(match[2]), int(match[3]))
    # R writes a header 1/22/20 as X1.22.20.
    if match := _YEAR_LAST.fullmatch(text.removeprefix("x")):
        return ParsedDate(
            f"{match[2]}{len(match[4])}", _year(match[4]), int(match[3]), int(match[1]), open=True
        )
    if match := _WEEK.fullmatch(text) or _WEEK_FIRST.fullmatch(text):
        return Week(int(match["year"]), int(match["week"]), match["mark"])
    if weeks and (match := _BARE_WEEK.fullmatch(text)):
        year, number = divmod(int(match["joined"]), 100) if match["joined"] else match.group("year", "week")
        return Week(int(year), int(number), "")
    if match := re.fullmatch(r"(\d{5,13})(?:[.,]\d+)?", text):
        return _counted(int(match[1]))
    if match := _RANGE.fullmatch(text):
        return spelling(match[1] or match[2])
    return _worded(text)


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 1900 if int(digits) >= 70 else 2000)


def _counted(number: int) -> ParsedDate | None:
    """A spreadsheet's serial, 20211016, or seconds or milliseconds since 1970."""
    digits = len(str(number))
    if digits == 8:
        return ParsedDate("digits", number // 10_000, number // 100 % 100, number % 100)
    if number in SERIALS:
        day = date(1899, 12, 30) + timedelta(number)
    elif digits in (10, 13):
        day = date(1970, 1, 1) + timedelta(seconds=number // 10 ** (digits - 10))
    else:
        return None
    return ParsedDate("serial", day.year, day.month, day.day)


def _worded(text: str) -> ParsedDate | None:
    numbers = re.findall(r"\d+", text)
    if len(numbers) not in (2, 3):
        return None
    months, weekdays = _names()
    words = [word for word in re.findall(r"[^\W\d_]+", text) if word not in _FILLER]
    if len(numbers) == 3:
        rest = re.sub(r"[^\W\d_]+\.?,?", "", text).strip(" ,()")
        return (
            found
            if len(words) == 1 and words[0] in weekdays and isinstance(found := spelling(rest), ParsedDate)
            else None
        )
    # “mar” is both a Tuesday and March, and the weekday comes first.
    words = words[1:] if len(words) == 2 and words[0] in weekdays else words
    if len(words) != 1 or words[0] not in months:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return ParsedDate("named", _year(year), months[words[0]], int(day)) if len(year) in (2, 4) else None


@cache
def _names() -> tuple[dict[str, int], set[str]]:
    months, weekdays = {"sept": 9, "mrz": 3}, set()
    for language in LANGUAGES:
        for width in ("wide", "abbreviated"):
            weekdays |= {
                name.casefold().strip(".") for name in get_day_names(width, locale=language).values()
            }
            for context in ("format", "stand-alone"):
                for number, name in get_month_names(width, context, language).items():
                    word = name.casefold().strip(".")
                    months = {word: number, word[:3]: number} | months
    del months["jui"]  # juin or juillet
    return months, weekdays
