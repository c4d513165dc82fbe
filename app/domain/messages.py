"""Text that remembers the code and the values that it was made from, so that any reader can have it worded.

A message's values are numbers, other messages, and plain strings, which are users' text and never change.
"""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from enum import StrEnum
from functools import cache
from string import Formatter
from typing import Any, Self

from babel.dates import format_date

from app.domain.language import ENGLISH, agreeing, language, local_marks, locale, speaking
from app.domain.message_codes import code_of, translations_by_code


class Message(str):
    """A string in the language of whoever made it. `str(message)` gives it in the present reader's.

    `str`, `+` and `Text.format` keep the code. F-strings and methods like `join` and `strip` give plain text.
    """

    english: str
    code: str
    values: Mapping[str, Any]
    _language: str

    def __new__(cls, english: str, code: str, values: Mapping[str, Any]) -> Self:
        reader = language.get()
        words = english if reader == ENGLISH else cls._translation(english, code, values)
        message = super().__new__(cls, words)
        message.english = english
        message.code = code
        message.values = values
        message._language = reader
        return message

    @staticmethod
    def _translation(english: str, code: str, values: Mapping[str, Any]) -> str:
        """The English stands in where the code is unknown, or its wording does not fit the values."""
        try:
            if code in _FORMS:
                return _FORMS[code](**values)
            wording = translations_by_code(language.get())[code]
            # Without values it is a label, and any braces in it are for a script or a chart to fill.
            return _filled(wording, values) if values else wording
        except (LookupError, TypeError, ValueError):
            return english

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.english, self.code, self.values)

    def __str__(self) -> str:
        if self._language == language.get():
            return self
        return type(self)(self.english, self.code, self.values)

    def __format__(self, format_spec: str) -> str:
        return format(_plain(self), format_spec)

    def __add__(self, other: str) -> str:
        # Markup has its own addition, which escapes this side.
        if not isinstance(other, str) or hasattr(other, "__html__"):
            return NotImplemented
        return joined("", [self, other])

    def __radd__(self, other: str) -> str:
        return joined("", [other, self]) if isinstance(other, str) else NotImplemented


class Text(Message):
    """A wording as the source has it, before its fields are filled in; `_()` makes one.

    It is translated whenever it is shown, so a table of labels that is built once serves every reader.
    `str.join` and JSON bypass that: hand them `str(text)`.
    """

    @staticmethod
    def of(wording: str) -> Message:
        """The text with this English wording."""
        return _unfilled(Text, wording, language.get())

    def __str__(self) -> str:
        # Once shown it is an ordinary string, whose `lower` and `format` are Python's.
        return _unfilled(Message, self.english, language.get())

    def lower(self) -> str:
        """For the middle of a sentence. Abbreviations, like Rt and ИВЛ, stay as they are."""
        return formed(Form.LOWER_CASE, text=self)

    def format(self, **values: object) -> str:  # type: ignore[override]
        """The message that this wording makes of these values."""
        return Message(_in_english(_filled, self.english, values), self.code, values)


@cache
def _unfilled(kind: type[Message], wording: str, _language_code: str) -> Message:
    """Kept for each language, since one page asks for labels thousands of times."""
    return kind(wording, code_of(wording), {})


class Form(StrEnum):
    """The codes of messages that a rule words, and no translation. They are stored, as are their values."""

    VERBATIM = "verbatim"
    NUMBER = "number"
    DATE = "date"
    JOINED = "joined"
    LOWER_CASE = "lower_case"
    CLAUSE = "clause"


def formed(form: Form, **values: Any) -> Message:
    """The message that the rule of `form` makes of these values."""
    return Message(_in_english(_FORMS[form], **values), form.value, values)


def joined(separator: str, parts: Iterable[str | None]) -> str:
    """Like `separator.join`, but each part keeps its code. Empty parts are left out."""
    return formed(Form.JOINED, separator=separator, parts=[part for part in parts if part])


def _in_english(word: Callable[..., str], /, *ordered: Any, **named: Any) -> str:
    if language.get() == ENGLISH:
        return word(*ordered, **named)
    with speaking(ENGLISH):
        return word(*ordered, **named)


def _plain(text: str) -> str:
    """The characters that the present reader sees, without a code."""
    return str.__str__(str(text))


class _LocalNumbers(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        shown = format(value, format_spec)
        return local_marks(shown) if isinstance(value, int | float) else shown


def _filled(wording: str, values: Mapping[str, Any]) -> str:
    return _LocalNumbers().vformat(agreeing(wording, values), (), values)


def _number(digits: str) -> str:
    return local_marks(digits)


def _date(day: str, pattern: str) -> str:
    return format_date(date.fromisoformat(day), pattern, locale=locale())


def _joined(separator: str, parts: list[str]) -> str:
    return separator.join(map(_plain, parts))


def _lower_case(text: str) -> str:
    words = _plain(text)
    is_abbreviation = words[1:2].isupper() or words.startswith("Rt")
    return words if is_abbreviation else words[:1].lower() + words[1:]


def _clause(text: str) -> str:
    return _plain(text).rstrip(".")


_FORMS: dict[str, Callable[..., str]] = {
    Form.VERBATIM: _plain,
    Form.NUMBER: _number,
    Form.DATE: _date,
    Form.JOINED: _joined,
    Form.LOWER_CASE: _lower_case,
    Form.CLAUSE: _clause,
}
