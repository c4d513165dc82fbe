"""Marking of text for translation, and numbers and dates as people read them."""

import re
from collections.abc import Iterable
from datetime import date
from math import floor, log10

from babel.dates import format_date
from babel.numbers import format_decimal

from app.domain.language import Text, local_marks, locale


def _(text: str) -> str:
    """Mark `text` for Babel's extractor, and give it in the reader's language."""
    return Text(text)


def number(value: float, style: str) -> str:
    """As Python's `format` would, with the reader's decimal and thousands marks."""
    return local_marks(format(value, style))


def as_typed(text: str) -> str:
    """For `float`. A comma is a decimal mark, unless it groups thousands as this reader's pages do: 2,280."""
    text = "".join(text.split()).replace("−", "-")
    groups = local_marks(",") == "," and re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text)
    return text.replace(",", "" if groups else ".")


def count(value: float) -> str:
    return number(round(value), ",")


def rough(value: float) -> str:
    """Whole people to two significant digits: no band supports more."""
    if abs(value) < 100:
        return count(value)
    return count(round(value, 1 - floor(log10(abs(value)))))


def fixed(value: float, places: int = 2) -> str:
    return number(value, f"z,.{places}f")


def significant(value: float, digits: int = 12) -> str:
    """Without trailing zeros; by default with every digit that a user can have typed."""
    if 0 < abs(value) < 1e-9:
        return number(value, f".{digits}g")
    return format_decimal(float(f"{value:.{digits}g}"), locale=locale(), decimal_quantization=False)


def percent(share: float, digits: int | None = None) -> str:
    """Whole, or to so many significant digits."""
    return f"{significant(100 * share, digits) if digits else significant(round(100 * share))}%"


def signed_percent(share: float) -> str:
    whole = round(100 * share)
    return f"{whole:+d}%".replace("-", "−") if whole else "0%"


def figure(value: float) -> str:
    """A rate per 100,000: whole from 10 on, and two digits below."""
    return count(value) if value >= 9.95 else number(value, ".1f" if value >= 0.095 or not value else ".2f")


def money(value: float) -> str:
    """Three significant digits, since the unit may be a rouble or a billion."""
    return significant(value, 3)


def chance(probability: float) -> str:
    """A percentage that never claims certainty, since the runs are a sample."""
    if probability < 0.01:
        return _("under 1%")
    if probability > 0.99:
        return _("over 99%")
    return f"{probability:.0%}"


def day_and_month(day: date) -> str:
    return format_date(day, "d MMMM", locale=locale())


def short_date(day: date) -> str:
    return format_date(day, "d MMM", locale=locale())


def full_date(day: date) -> str:
    return format_date(day, "d MMMM y", locale=locale())


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[:most]}…"


def quoted(text: str) -> str:
    """A user's text, cut short and made printable, for use inside a message."""
    printable = "".join(letter if letter.isprintable() else " " for letter in shortened(str(text), 60))
    return _("“{text}”").format(text=printable)


def listed(texts: Iterable[str], most: int = 8) -> str:
    """The first few of a user's texts, each quoted, and how many more there are."""
    every = list(texts)
    shown = ", ".join(map(quoted, every[:most]))
    return _("{shown} and {more} more").format(shown=shown, more=len(every) - most) if every[most:] else shown
