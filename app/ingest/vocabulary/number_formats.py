"""Tells a cell that holds a number, or stands for a missing one, from other text."""

import re

# In lower case.
MISSING_MARKERS = (
    "na", "n/a", "n.a.", "nan", "null", "none", "nd", "-", "--", "–", "—", ".", "..", "...",
    ":", "?", "н/д", "нд", "нет данных", "no data", "not available", "missing",
)  # fmt: skip
_NUMBER = re.compile(r"'?[+\-−]?(\d[\d\s'’.,]*|[.,]\d+)([eE][+-]?\d+)?\s?%?")
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d+|\d{4}\.\d\d?\.\d\d?.*")


def looks_like_number(text: str) -> bool:
    """Whether a cell could be a number, with any decimal and thousands marks. 16.10.2021 is none."""
    return bool(_NUMBER.fullmatch(text)) and not _DOTTED_DATE.fullmatch(text)
