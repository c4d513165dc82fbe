"""The reader's language, its catalogue of translations, and its grammar of numbers.

A translation may choose a word by any number in its message: `[days:день|дня|дней]` takes the form that the
language's plural rule gives for the field `days`. English then needs no plural where it shows none.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Any

from babel import Locale
from babel.messages import Catalog
from babel.messages import Message as CatalogueEntry
from babel.messages.pofile import read_po

ENGLISH = "en"
LANGUAGES = {ENGLISH: Locale("en", "GB"), "ru": Locale("ru")}
language: ContextVar[str] = ContextVar("language", default=ENGLISH)

# By English wording, its translation; several forms where it has a plural.
Translations = dict[str, tuple[str, ...]]

_CHOICE_OF_FORMS = re.compile(r"\[(?P<field>\w+):(?P<forms>[^]|]*(?:\|[^]|]*)+)]")
_NUMBER = re.compile(r"\d(?:[\d\u00a0]*\d)?(?:[.,]\d+)?")
# Where each of Unicode's plural categories stands among a translation's forms. Fractions are "other".
_FORM_INDEX = {"one": 0, "few": 1, "other": 1, "many": 2}


@contextmanager
def speaking(code: str) -> Iterator[None]:
    """Make the language with this code the reader's, within a block or a decorated function."""
    token = language.set(code)
    try:
        yield
    finally:
        language.reset(token)


def locale() -> Locale:
    """Babel's rules for the reader's language."""
    return LANGUAGES[language.get()]


@cache
def catalogue(code: str) -> Translations:
    """A language's translations of the wordings that the source holds today. English needs none."""
    return _translations(_po_file(code))


@cache
def retired_catalogue(code: str) -> Translations:
    """A language's translations of wordings that have left the source, but that stored rows may hold."""
    return _translations(_po_file(code).obsolete.values())


@cache
def _po_file(code: str) -> Catalog:
    if code == ENGLISH:
        return Catalog()
    with (files("frontend") / "translations" / f"{code}.po").open("rb") as file:
        return read_po(file)


def _translations(entries: Iterable[CatalogueEntry]) -> Translations:
    translations: Translations = {}
    for entry in entries:
        if not entry.id or not entry.string or entry.fuzzy:
            continue
        wording = entry.id if isinstance(entry.id, str) else entry.id[0]
        translations[wording] = (entry.string,) if isinstance(entry.string, str) else tuple(entry.string)
    return translations


def translated(wording: str) -> str:
    """An English wording in the reader's language, or as it is if it has no translation."""
    forms = catalogue(language.get()).get(wording)
    return forms[0] if forms else wording


def translated_plural(singular: str, plural: str, number: float) -> str:
    """The form of an English wording that goes with `number` in the reader's language."""
    forms = catalogue(language.get()).get(singular, ())
    if len(forms) > 1:
        return _plural_form(forms, number)
    return singular if number == 1 else plural


def _plural_form(forms: Sequence[str], number: float | Decimal) -> str:
    return forms[_FORM_INDEX[locale().plural_form(number)]]


def agreeing(wording: str, values: Mapping[str, Any]) -> str:
    """A translated wording with each choice of a word's form made. Of a range, the last number decides."""
    if language.get() == ENGLISH:
        return wording

    def chosen_form(choice: re.Match[str]) -> str:
        numbers = _NUMBER.findall(str(values.get(choice["field"])))
        last = numbers[-1] if numbers else "0"
        deciding = Decimal(last.replace("\u00a0", "").replace(",", "."))
        return _plural_form(choice["forms"].split("|"), deciding)

    return _CHOICE_OF_FORMS.sub(chosen_form, wording)


def local_marks(number: str) -> str:
    """A number as Python formats it, with the reader's decimal and thousands marks."""
    return number.translate(_marks(language.get()))


@cache
def _marks(code: str) -> dict[int, str]:
    symbols = LANGUAGES[code].number_symbols["latn"]
    return {ord("."): symbols["decimal"], ord(","): symbols["group"]}
