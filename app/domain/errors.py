"""Failures that a user can understand. Each front end maps them once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from app.domain.text import _

# The way to a field, as keys and indices.
Place = tuple[str | int, ...]


class EpihorizonError(Exception):
    """A failure whose message is one plain sentence."""


class NotFoundError(EpihorizonError):
    """No such region, job, run or import."""


class GoneError(EpihorizonError):
    """It was there, and retention has removed it."""


class UnauthorisedError(EpihorizonError):
    """It is not known who is asking."""


class ForbiddenError(EpihorizonError):
    """Whoever is asking may not do this."""


class TooManyError(EpihorizonError):
    """A limit on a rate or on waiting jobs was reached."""

    def __init__(self, message: str, retry_seconds: int) -> None:
        super().__init__(message)
        self.retry_seconds = retry_seconds


class ConflictError(EpihorizonError):
    """The request contradicts what is stored."""


class InvalidError(EpihorizonError):
    """The request cannot be carried out as given."""


class TooLargeError(EpihorizonError):
    """A stated size limit was passed."""


class UnavailableError(EpihorizonError):
    """The database or the workers cannot be used."""


class CannotForecastError(InvalidError):
    """The data do not support a forecast."""


def line_in_words(unit: str, number: int) -> str:
    wordings = {"line": _("line {number}"), "row": _("row {number}"), "record": _("record {number}")}
    return wordings[unit].format(number=number)


class UnreadableFileError(InvalidError):
    """A file was refused; says where and why."""

    def __init__(
        self, file: str, cause: str, line: int | None = None, column: str | None = None, unit: str = "line"
    ) -> None:
        place = [file, line and line_in_words(unit, line), column and _("column {name}").format(name=column)]
        super().__init__(f"{', '.join(str(one) for one in place if one)}: {cause}")
        self.file, self.cause, self.line, self.column = file, cause, line, column


@dataclass(frozen=True)
class Question:
    text: str
    option: str  # of the import, which takes the answer
    choices: dict[str, str]  # each answer, and what it says


class QuestionError(InvalidError):
    """A file can be read in several ways, and only the user knows which is meant."""

    def __init__(self, questions: Sequence[Question]) -> None:
        super().__init__(questions[0].text)
        self.questions = list(questions)


class FieldError(InvalidError):
    """Says of each wrong field why it is wrong."""

    def __init__(self, problems: Mapping[Place, str], dates_passed: bool = False) -> None:
        parts = [
            f"{'.'.join(map(str, place))}: {cause}" if place else cause for place, cause in problems.items()
        ]
        super().__init__("; ".join(parts[:5]) + ".")
        self.problems, self.dates_passed = problems, dates_passed

    @classmethod
    def of(cls, found: Iterable[Mapping[str, Any]]) -> "FieldError":
        """From Pydantic's list of validation errors."""
        problems: dict[Place, str] = {}
        for problem in found:
            place = tuple(problem["loc"])
            place = place[1:] if place[:1] in (("body",), ("query",), ("path",), ("header",)) else place
            # Pydantic puts a measure's kind into the path, after its index.
            place = tuple(
                part for index, part in enumerate(place) if index < 2 or place[index - 2] != "measures"
            )
            place += ("kind",) if problem["type"].startswith("union_tag") else ()
            wording = _WORDING.get(problem["type"])
            if problem["type"] == "string_too_short" and problem["ctx"]["min_length"] == 1:
                wording = _("it must not be empty")
            cause = (
                wording.format(**problem.get("ctx", {}))
                if wording
                else problem["msg"].removeprefix("Value error, ")
            )
            problems[place] = (cause[:1].lower() + cause[1:] if place else cause).rstrip(".")
        # A list whose only item is wrong is also reported as too short.
        outer = {place[:length] for place in problems for length in range(len(place))}
        return cls({place: cause for place, cause in problems.items() if place not in outer})


_WORDING = {
    "extra_forbidden": _("there is no such field"),
    "missing": _("it must be given"),
    "too_long": _("there can be at most {max_length}"),
    "too_short": _("there must be at least {min_length}"),
    "string_too_short": _("it must have at least {min_length} characters"),
    "union_tag_invalid": _("it must be one of {expected_tags}"),
    "union_tag_not_found": _("it must be given"),
}


def explain(problems: Iterable[Mapping[str, Any]]) -> str:
    """Pydantic's list of validation errors as one sentence."""
    return str(FieldError.of(problems))
