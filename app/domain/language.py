"""The reader's language, and messages in it.

A translation may choose a word by any number in its message: `[days:день|дня|дней]` takes the form that the
language's plural rule gives for the field `days`. English then needs no plural where it shows none.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any

from babel import Locale
from babel.messages.pofile import read_po

ENGLISH = "en"
LANGUAGES = {ENGLISH: Locale("en", "GB"), "ru": Locale("ru")}
language: ContextVar[str] = ContextVar("language", default=ENGLISH)

_AGREEING = re.compile(r"\[(\w+):([^]|]*(?:\|[^]|]*)+)]")
_NUMBER = re.compile(r"\d(?:[\d\u00a0]*\d)?(?:[.,]\d+)?")
_FORMS = {"one": 0, "few": 1, "other": 1, "many": 2}


@contextmanager
def speaking(code: str) -> Iterator[None]:
    token = language.set(code)
    try:
        yield
    finally:
        language.reset(token)


def locale() -> Locale:
    return LANGUAGES[language.get()]


@cache
def catalogue(code: str) -> dict[str, tuple[str, ...]]:
    """Each English message's translation; several where the message has a plural."""
    if code == ENGLISH:
        return {}
    with (files("frontend") / "translations" / f"{code}.po").open("rb") as file:
        messages = [one for one in read_po(file) if one.id and one.string and not one.fuzzy]
    return {
        one.id if isinstance(one.id, str) else one.id[0]: (
            (one.string,) if isinstance(one.string, str) else tuple(one.string or ())
        )
        for one in messages
    }


def translated(message: str) -> str:
    return catalogue(language.get()).get(message, (message,))[0]


def translated_plural(singular: str, plural: str, number: float) -> str:
    forms = catalogue(language.get()).get(singular, ())
    return _form(forms, number) if len(forms) > 1 else singular if number == 1 else plural


def _form(forms: tuple[str, ...] | list[str], number: float | Decimal) -> str:
    return forms[_FORMS[locale().plural_form(number)]]


def agreeing(wording: str, values: Mapping[str, Any]) -> str:
    """The wording with each of its choices made; of a range, the last number decides."""

    def choice(found: re.Match[str]) -> str:
        last = ["0", *_NUMBER.findall(str(values.get(found[1])))][-1]
        return _form(found[2].split("|"), Decimal(last.replace("\u00a0", "").replace(",", ".")))

    return _AGREEING.sub(choice, wording) if language.get() != ENGLISH else wording


def local_marks(number: str) -> str:
    """A number as Python formats it, with this language's decimal and thousands marks."""
    return number.translate(_marks(language.get()))


@cache
def _marks(code: str) -> dict[int, str]:
    symbols = LANGUAGES[code].number_symbols["latn"]
    return {ord("."): symbols["decimal"], ord(","): symbols["group"]}


class _LocalNumbers(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        shown = format(value, format_spec)
        return local_marks(shown) if isinstance(value, int | float) else shown


class Text(str):
    """A message that is translated whenever it is shown or filled in, so that a table of labels, which is
    built once, still serves every reader. `str.join` and JSON bypass this: hand them `str(text)`.
    """

    message: str

    def __new__(cls, message: str) -> "Text":
        text = super().__new__(cls, translated(message))
        text.message = message
        return text

    def __str__(self) -> str:
        return translated(self.message)

    def __format__(self, format_spec: str) -> str:
        return format(str(self), format_spec)

    def __add__(self, other: str) -> str:
        return str(self) + (str(other) if isinstance(other, Text) else other)

    def __radd__(self, other: str) -> str:
        return other + str(self)

    def lower(self) -> str:
        """For the middle of a sentence. Abbreviations, like Rt and ИВЛ, stay as they are."""
        text = str(self)
        return text if text[1:2].isupper() or text.startswith("Rt") else text[:1].lower() + text[1:]

    def format(self, *ordered: object, **named: object) -> str:
        return _LocalNumbers().vformat(agreeing(str(self), named), ordered, named)
