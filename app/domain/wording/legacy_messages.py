"""Puts a stored message, such as a job's error or an import's warning, into the reader's language.

It was stored as plain text for programs to read, so it is recognised by the fixed words of its wording.
A user's own text, which is quoted or a file's name, is set aside meanwhile and comes back unchanged.
"""

import re
from contextlib import suppress
from datetime import date
from functools import cache, lru_cache
from string import Formatter

from app.domain.language import ENGLISH, LANGUAGES, Text, catalogue, language, local_marks
from app.domain.text import day_and_month, full_date

LONGEST = 1_000
# A wording with fewer letters of its own would match what it did not produce.
MIN_LETTERS = 2
_MONTHS = {name: number for number, name in LANGUAGES[ENGLISH].months["format"]["wide"].items()}
_DATE = re.compile(rf"\b(\d\d?) ({'|'.join(_MONTHS)})(?: (\d{{4}}))?\b")
_FILE = r"[^:“«]*?\.(?i:[ct]sv|txt|xls[xm]?|ods|(?:geo)?json|zip|gz)(?: \([^:]*?\))?"
_USERS_TEXT = re.compile(rf"^{_FILE}(?=: |, (?:line|row|record|column) )|(?<=“)[^”]+(?=”)|(?<=«)[^»]+(?=»)")
# Characters from here on are for private use, and stand in for what is set aside.
_STAND_IN = 0xF0000


def retold(stored: str | None) -> str:
    if not stored or language.get() == ENGLISH or len(stored) > LONGEST:
        return stored or ""
    return _retold(str(stored), language.get())


@lru_cache(maxsize=4_096)
def _retold(stored: str, code: str) -> str:
    aside: list[str] = []

    def set_aside(found: re.Match[str]) -> str:
        if found[0] in _own_quotations(code):
            return found[0]
        aside.append(found[0])
        return chr(_STAND_IN + len(aside) - 1)

    return _recognised(_USERS_TEXT.sub(set_aside, stored), code).translate(dict(enumerate(aside, _STAND_IN)))


def _recognised(stored: str, code: str) -> str:
    if not stored or re.fullmatch(_FILE, stored):
        return stored
    if stored in catalogue(code):
        return str(Text(stored))
    if (capital := stored[:1].upper() + stored[1:]) in catalogue(code):
        return Text(capital).lower()
    if re.fullmatch(r"[-+−]?[\d,]*\.?\d+%?", stored):
        return local_marks(stored)
    if re.fullmatch("“[^”]*”", stored):
        return f"«{stored[1:-1]}»"
    for longest_part, pattern, message in _wordings(code):
        if longest_part in stored and (found := pattern.fullmatch(stored)):
            return Text(message).format(
                **{name: _Field(_recognised(one, code)) for name, one in found.groupdict().items()}
            )
    # Messages are also joined to a place, to a label and to each other.
    for joint in (r"(?<=\.)( )(?=[A-Z])", "(: )", "(; )", "(, )", r"(\.)$"):
        if len(parts := re.split(joint, stored, maxsplit=1)) > 1:
            return _recognised(parts[0], code) + parts[1] + _recognised(parts[2], code)
    # A measure and its setting: "Contacts at work".
    first, _space, rest = stored.partition(" ")
    if first in catalogue(code) and rest.capitalize() in catalogue(code):
        return f"{_recognised(first, code)} {_recognised(rest, code)}"
    return _DATE.sub(_local_date, stored)


class _Field(str):
    def __format__(self, _format_spec: str) -> str:
        """It was formatted before it was stored."""
        return str(self)


def _local_date(found: re.Match[str]) -> str:
    with suppress(ValueError):
        day = date(int(found[3] or 2000), _MONTHS[found[2]], int(found[1]))
        return full_date(day) if found[3] else day_and_month(day)
    return found[0]


@cache
def _own_quotations(code: str) -> set[str]:
    """Those that are part of a wording, like the name of a command."""
    return {one for message in catalogue(code) for one in re.findall("“([^”]+)”", message)}


@cache
def _wordings(code: str) -> list[tuple[str, re.Pattern[str], str]]:
    """Those with the most words of their own come first."""
    found = []
    for message in catalogue(code):
        if "{" not in message or "%{" in message:
            continue
        parts, pattern, seen = list(Formatter().parse(message)), "", set()
        letters = sum(letter.isalpha() for words, *_field in parts for letter in words)
        # A short wording, like "{low} to {high}", joins figures and not sentences.
        content = ".*?" if letters > 12 else r"[^:;]{1,60}?"
        for words, name, *_style in parts:
            pattern += re.escape(words)
            if name:
                pattern += f"(?P={name})" if name in seen else f"(?P<{name}>{content})"
                seen.add(name)
        if letters >= MIN_LETTERS:
            longest = max((words for words, *_field in parts), key=len)
            found.append((letters, longest, re.compile(pattern, re.DOTALL), message))
    return [one[1:] for one in sorted(found, key=lambda one: -one[0])]
