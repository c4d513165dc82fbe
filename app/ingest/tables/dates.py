"""A column of dates. It is read whole, because one cell alone can be ambiguous."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise

import epiweeks
import polars as pl

from app.domain.calendar import EARLIEST_DAY, LATEST_DAY, period_of
from app.domain.intake.imports import DateOrder, Weeks
from app.domain.text import _, full_date, quoted
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.date_formats import TIME, ParsedDate, Week, spelling
from app.ingest.vocabulary.words import tags_of

# As many dates must agree before a column in one spelling is taken to have days and months swapped.
MIN_WITNESSES = 5


@dataclass
class DateReader:
    """Reads the dates of one table, and keeps what it learns about their order."""

    table: TextTable
    given: DateOrder | None
    weeks: Weeks | None
    usual: DateOrder | None  # of earlier files from the same source
    warnings: list[str]
    shown: DateOrder | None = None
    _column: int = field(default=0, init=False)

    def read(self, column: int, shift: int = 0) -> pl.Series:
        """Null where a cell is no date. `shift` days are added to dates, but not to numbered weeks."""
        self._column = column
        cells = self.table[column]
        texts = cells.drop_nulls().unique(maintain_order=True)
        bare = texts.str.replace(TIME, "")
        numbered = "week" in tags_of(self.table.header[column])
        example = dict(zip(bare, texts, strict=True))
        spelt = {text: spelling(original, numbered) for text, original in example.items()}
        days = self._days({example[text]: one for text, one in spelt.items() if isinstance(one, ParsedDate)})
        days = {text: min(day, LATEST_DAY) + timedelta(shift) for text, day in days.items()}
        days |= {
            example[text]: self._week(example[text], one)
            for text, one in spelt.items()
            if isinstance(one, Week)
        }
        found = pl.Series([days.get(example[text]) for text in bare], dtype=pl.Date)
        return cells.replace_strict(texts, found, default=None, return_dtype=pl.Date)

    def _refuse(self, cause: str, text: str, **more: str) -> Exception:
        row = self.table.row_of(self._column, text)
        return self.table.refusal(cause.format(text=quoted(text), **more), row, self._column)

    def _days(self, spelt: dict[str, ParsedDate]) -> dict[str, date]:
        styles: dict[str, dict[str, ParsedDate]] = {}
        for text, one in spelt.items():
            styles.setdefault(one.style, {})[text] = one
        proven = {style: self._proven(cells) for style, cells in styles.items()}
        self.shown = next(filter(None, proven.values()), self.shown)
        days = {}
        for text, one in spelt.items():
            order = self.given or proven[one.style] or self.shown or self.usual
            month, day = (one.day, one.month) if one.open and order is DateOrder.MDY else (one.month, one.day)
            try:
                days[text] = date(one.year, month, day)
            except ValueError:
                wrong_order = one.open and self.given and month > 12
                cause = _("{text} is not a date in the order that was given.") if wrong_order else None
                raise self._refuse(cause or _("{text} is not a date."), text) from None
        undecided = [text for text, one in spelt.items() if one.open and one.day != one.month]
        if undecided and not (self.given or self.shown):
            days = self._settled(days, undecided)
        for cells in styles.values():
            days = self._unswapped(days, list(cells))
        return days

    def _proven(self, cells: dict[str, ParsedDate]) -> DateOrder | None:
        opened = {text: one for text, one in cells.items() if one.open}
        years, months, days = (len({one[part] for one in opened.values()}) for part in (1, 2, 3))
        if years > max(months, days) and next(iter(opened.values())).style.endswith("2"):
            raise self._refuse(
                _("{text} may have the year first; write it with four digits."), next(iter(opened))
            )
        day_first = next((text for text, one in opened.items() if one.day > 12 >= one.month), None)
        month_first = next((text for text, one in opened.items() if one.month > 12 >= one.day), None)
        if day_first and month_first:
            cause = _("{text} has the month first, but {other} has the day first.")
            raise self._refuse(cause, month_first, other=quoted(day_first))
        return DateOrder.DMY if day_first else DateOrder.MDY if month_first else None

    def _settled(self, days: dict[str, date], undecided: list[str]) -> dict[str, date]:
        """No number is above 12. Dates in other spellings may still show which reading falls in line."""
        other = _swapped(days, undecided)
        unbroken = [reading for reading in (days, other) if not _breaks(reading)]
        if len(days) - len(undecided) >= MIN_WITNESSES and len(unbroken) == 1:
            return unbroken[0]
        text = undecided[0]
        if self.usual:
            message = _("{file}: {text} was read as {day}, in the order of this source's earlier files.")
            self.warnings.append(
                message.format(file=self.table.name, text=quoted(text), day=full_date(days[text]))
            )
            return days
        choices = {DateOrder.DMY.value: full_date(days[text]), DateOrder.MDY.value: full_date(other[text])}
        question = _("{text} could have the day or the month first; which date order is meant?")
        row = self.table.row_of(self._column, text)
        raise self.table.question(
            question.format(text=quoted(text)), "date_order", choices, row, self._column
        )

    def _unswapped(self, days: dict[str, date], style: list[str]) -> dict[str, date]:
        """A spreadsheet that expects the other order converts only dates up to the 12th, swapping them."""
        movable = [text for text in style if days[text].day <= 12 and days[text].day != days[text].month]
        fixed = sum(day.day > 12 for day in days.values())
        if not movable or not fixed:
            return days
        other = _swapped(days, movable)
        breaks, other_breaks = _breaks(days), _breaks(other)
        if fixed + len(style) == len(days) and all(days[text].day <= 12 for text in style):
            swapped = (other_breaks, _travel(other)) < (breaks, _travel(days))
            if other_breaks == breaks and 0.7 < _travel(other) / _travel(days) < 1 / 0.7:
                cause = _("a spreadsheet may have swapped day and month in {text}; write all dates alike.")
                raise self._refuse(cause, movable[0])
        else:
            smoother = 4 * _travel(other) < _travel(days) and other_breaks <= breaks
            swapped = min(fixed, len(movable)) >= MIN_WITNESSES and (
                smoother or breaks > 4 * other_breaks + 4
            )
        if swapped:
            message = _(
                "{file}: {number} dates had day and month swapped, as a spreadsheet does; "
                "{text} was read as {day}."
            )
            example = {"text": quoted(movable[0]), "day": full_date(other[movable[0]])}
            self.warnings.append(message.format(file=self.table.name, number=len(movable), **example))
        return other if swapped else days

    def _week(self, text: str, week: Week) -> date:
        tags = tags_of(self.table.header[self._column])
        said = Weeks.MMWR if "mmwr" in tags or week.mark == "ew" else None
        system = self.weeks or said or (Weeks.ISO if "iso" in tags or week.mark not in ("", "week") else None)
        if system is None:
            choices = {
                Weeks.ISO.value: _("ISO weeks, Monday to Sunday"),
                Weeks.MMWR.value: _("MMWR weeks, Sunday to Saturday"),
            }
            question = _("{text} is a week; how are weeks counted?").format(text=quoted(text))
            raise self.table.question(
                question, "weeks", choices, self.table.row_of(self._column, text), self._column
            )
        try:
            return epiweeks.Week(week.year, week.number, "iso" if system is Weeks.ISO else "cdc").enddate()
        except ValueError:
            raise self._refuse(_("{text} is not a week of that year."), text) from None


def check_dates(table: TextTable, column: int, days: pl.Series) -> None:
    distinct = days.drop_nulls().unique().sort().to_list()
    # Tomorrow is today in another time zone, and a week may be reported before its last day, which dates it.
    latest = date.today() + timedelta(period_of(distinct).days)
    for wrong, cause in (
        (days < EARLIEST_DAY, _("{text} is too long ago; check the year.")),
        (days > latest, _("{text} is in the future.")),
    ):
        if wrong.any():
            row = wrong.arg_true()[0]
            raise table.refusal(cause.format(text=quoted(table[column][row])), row, column)


def _swapped(days: dict[str, date], texts: list[str]) -> dict[str, date]:
    return days | {text: date(days[text].year, days[text].day, days[text].month) for text in texts}


def _breaks(days: dict[str, date]) -> int:
    """How often the calendar's step is not the usual one."""
    steps = Counter((later - earlier).days for earlier, later in pairwise(sorted(days.values())))
    return steps.total() - max(steps.values(), default=0)


def _travel(days: dict[str, date]) -> int:
    """Days passed over when going through the dates in the file's order."""
    return sum(abs((later - earlier).days) for earlier, later in pairwise(days.values())) + 1
