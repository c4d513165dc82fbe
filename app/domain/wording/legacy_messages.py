"""Translates messages that release 0.1 stored as English alone, by recognising their wording.

Rows with a code never come here; see `app.domain.stored_messages`. A user's own text, which is quoted or a
file's name, is set aside while the wording is matched, and comes back unchanged.
"""

import re
from contextlib import suppress
from datetime import date
from functools import cache, lru_cache
from string import Formatter
from typing import NamedTuple

from app.domain.language import ENGLISH, LANGUAGES, catalogue, language, local_marks, retired_catalogue
from app.domain.messages import Text
from app.domain.text import day_and_month, full_date

# Longer text stays in English, which bounds the time that matching can take.
MAX_LENGTH = 1_000
# A wording with fewer letters of its own would match what it did not produce.
MIN_LETTERS = 2
# A wording with no more letters than this, like "{low} to {high}", joins figures and not sentences.
SHORT_WORDING_LETTERS = 12

_MONTHS = {name: number for number, name in LANGUAGES[ENGLISH].months["format"]["wide"].items()}
_DATE = re.compile(rf"\b(?P<day>\d\d?) (?P<month>{'|'.join(_MONTHS)})(?: (?P<year>\d{{4}}))?\b")
_ANY_LEAP_YEAR = 2000
_NUMBER = re.compile(r"[-+−]?[\d,]*\.?\d+%?")
_FILE = r"[^:“«]*?\.(?i:[ct]sv|txt|xls[xm]?|ods|(?:geo)?json|zip|gz)(?: \([^:]*?\))?"
_USERS_TEXT = re.compile(rf"^{_FILE}(?=: |, (?:line|row|record|column) )|(?<=“)[^”]+(?=”)|(?<=«)[^»]+(?=»)")
# How messages were joined to each other, to a label and to a place, the loosest joint first.
_JOINTS = (r"(?<=\.)( )(?=[A-Z])", "(: )", "(; )", "(, )", r"(\.)$")
# Characters from here on are for private use, and stand in for what is set aside.
_FIRST_STAND_IN = 0xF0000


def translate_stored(english: str) -> str:
    """A message that has no code, in the reader's language. What is not recognised stays as it is."""
    if language.get() == ENGLISH or len(english) > MAX_LENGTH:
        return english
    return _translated(english, language.get())


@lru_cache(maxsize=4_096)
def _translated(english: str, language_code: str) -> str:
    users_texts: dict[int, str] = {}

    def set_aside(found: re.Match[str]) -> str:
        if found[0] in _own_quotations(language_code):
            return found[0]
        stand_in = _FIRST_STAND_IN + len(users_texts)
        users_texts[stand_in] = found[0]
        return chr(stand_in)

    own_words = _USERS_TEXT.sub(set_aside, english)
    return _recognised(own_words, language_code).translate(users_texts)


def _recognised(english: str, language_code: str) -> str:
    if not english or re.fullmatch(_FILE, english):
        return english
    wordings = _wordings(language_code)
    if english in wordings:
        return str(Text.of(english))
    capitalised = english[:1].upper() + english[1:]
    if capitalised in wordings:
        return Text.of(capitalised).lower()
    if _NUMBER.fullmatch(english):
        return local_marks(english)
    if re.fullmatch("“[^”]*”", english):
        return f"«{english[1:-1]}»"
    for template in _templates(language_code):
        if template.longest_part in english and (found := template.pattern.fullmatch(english)):
            fields = found.groupdict().items()
            values = {name: _Formatted(_recognised(field, language_code)) for name, field in fields}
            return Text.of(template.wording).format(**values)
    for joint in _JOINTS:
        parts = re.split(joint, english, maxsplit=1)
        if len(parts) > 1:
            before, separator, after = parts
            return f"{_recognised(before, language_code)}{separator}{_recognised(after, language_code)}"
    # A measure and its setting: "Contacts at work".
    measure, _space, setting = english.partition(" ")
    if measure in wordings and setting.capitalize() in wordings:
        return f"{_recognised(measure, language_code)} {_recognised(setting, language_code)}"
    return _DATE.sub(_local_date, english)


class _Formatted(str):
    """A value that was formatted before it was stored, so that a field's style no longer applies."""

    def __format__(self, _format_spec: str) -> str:
        return str(self)


def _local_date(found: re.Match[str]) -> str:
    with suppress(ValueError):
        day = date(int(found["year"] or _ANY_LEAP_YEAR), _MONTHS[found["month"]], int(found["day"]))
        return full_date(day) if found["year"] else day_and_month(day)
    return found[0]


@cache
def _wordings(language_code: str) -> dict[str, None]:
    """The English wordings that have a translation, retired ones too, as an ordered set."""
    return dict.fromkeys(catalogue(language_code) | retired_catalogue(language_code))


@cache
def _own_quotations(language_code: str) -> set[str]:
    """Quotations that are part of a wording, like the name of a command."""
    quotations: set[str] = set()
    for wording in _wordings(language_code):
        quotations.update(re.findall("“([^”]+)”", wording))
    return quotations


class _Template(NamedTuple):
    """A wording with fields, and the pattern of the messages that it makes."""

    wording: str
    pattern: re.Pattern[str]
    letters: int  # outside its fields
    longest_part: str  # between fields; looking for it is much quicker than matching


@cache
def _templates(language_code: str) -> list[_Template]:
    """Those with the most letters of their own come first. Fields like `%{x}` are a chart's, not ours."""
    with_fields = [wording for wording in _wordings(language_code) if "{" in wording and "%{" not in wording]
    telling = [template for template in map(_template, with_fields) if template.letters >= MIN_LETTERS]
    return sorted(telling, key=lambda template: -template.letters)


def _template(wording: str) -> _Template:
    parts = [(words, field) for words, field, *_style in Formatter().parse(wording)]
    fixed_words = [words for words, _field in parts]
    letters = sum(map(str.isalpha, "".join(fixed_words)))
    any_value = ".*?" if letters > SHORT_WORDING_LETTERS else r"[^:;]{1,60}?"
    pattern = ""
    seen_fields = set()
    for words, field in parts:
        pattern += re.escape(words)
        if field:
            pattern += f"(?P={field})" if field in seen_fields else f"(?P<{field}>{any_value})"
            seen_fields.add(field)
    return _Template(wording, re.compile(pattern, re.DOTALL), letters, max(fixed_words, key=len))
