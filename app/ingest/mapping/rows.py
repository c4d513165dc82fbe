"""Which rows of a table are reports, and of which day."""

from dataclasses import replace
from datetime import date

import polars as pl

from app.domain.calendar import Period, period_of
from app.domain.intake.imports import Shape
from app.domain.intake.targets import Role
from app.domain.text import _, count, quoted
from app.ingest.mapping.columns import Column, having
from app.ingest.mapping.shapes import Layout
from app.ingest.tables.dates import DateReader, check_dates
from app.ingest.tables.numbers import MISSING, looks_numeric
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.words import is_summary, plain, tags_of

# Stands for a missing `as_of`, so that such rows sort last and join.
UNREVISED = date.max
# More rows than this without a date are a fault of the file, not cases of unknown date.
MAX_UNDATED = 0.05
# From this many on, rows that end early are the writer's habit and not an accident.
HABITUAL_SHORT_ROWS = 3


def date_rows(layout: Layout, calendar: DateReader, warnings: list[str]) -> None:
    """Gives each row its `date` and `as_of`, and drops titles, totals and notes, which have none."""
    column = _time_column(layout)
    calendar.table = layout.table
    days = calendar.read(column.index)
    tags = frozenset() if column.told else tags_of(column.name)
    weekly = "week" in tags or period_of(days.drop_nulls().unique().sort().to_list()) is Period.WEEK
    if column.use is Role.WEEK_START or (("start" in tags or plain(column.name) == "week_of") and weekly):
        days, column.use = calendar.read(column.index, shift=6), Role.WEEK_START
        column.why = _("A week is dated by its last day, six days on.")
    table = replace(layout.table, frame=layout.table.frame.with_columns(date=days, as_of=pl.lit(UNREVISED)))
    if layout.shape is not Shape.ROW_PER_CASE:
        filled = pl.any_horizontal(pl.col(str(one.index)).is_not_null() for one, _label in layout.measures)
        if names := [label for _column, label in layout.measures if label]:
            labels = table[having(layout.columns, Role.SERIES)[0].index]
            filled &= labels.is_in(names) | labels.is_null()
        table = table.where(filled | (pl.col("cells") != table.width))
    if table.frame["date"].has_nulls():
        _check_undated(layout, table, column, warnings)
        table = table.where(pl.col("date").is_not_null())
    _check_widths(table, warnings)
    check_dates(table, column.index, table.frame["date"])
    for revision in having(layout.columns, Role.AS_OF)[:1]:
        calendar.table = table
        known = calendar.read(revision.index)
        if (wrong := known.is_null() & table[revision.index].is_not_null()).any():
            raise not_a_date(table, wrong.arg_true()[0], revision)
        check_dates(table, revision.index, known)
        table = replace(table, frame=table.frame.with_columns(as_of=known.fill_null(UNREVISED)))
    layout.table = table


def _time_column(layout: Layout) -> Column:
    if len(layout.time) == 1:
        return layout.time[0]
    parts = [pl.col(str(one.index)).str.strip_suffix(".0") for one in layout.time]
    name = " ".join(one.name for one in layout.time)
    layout.add(name, Role.DATE, pl.concat_str(parts, separator="-"))
    return layout.columns.pop()


def not_a_date(table: TextTable, row: int, column: Column) -> Exception:
    text = table[column.index][row]
    cause = _("{text} is not a date; write it like 2021-10-16.") if text else _("the date is missing.")
    return table.refusal(cause.format(text=quoted(text or "")), row, column.index)


def _check_undated(layout: Layout, table: TextTable, column: Column, warnings: list[str]) -> None:
    rest = table.where(pl.col("date").is_null())
    values = [str(one.index) for one, _label in layout.measures]
    unknown, skipped = [], []
    for row, cells in enumerate(rest.frame.iter_rows(named=True)):
        text, texts = cells[str(column.index)], filter(None, (cells[str(at)] for at in rest.columns))
        counted = (
            layout.shape is Shape.ROW_PER_CASE and cells["cells"] == table.width and len(list(texts)) > 1
        )
        valued = counted or any(looks_numeric(cells[name] or "") for name in values)
        others = (cells[str(at)] or "" for at in rest.columns if not text)
        if (
            len({plain(cells[str(at)] or "") for at in rest.columns} & set(map(plain, table.header)) - {""})
            > 1
        ):
            raise rest.refusal(_("this is a second header, unlike the first; split the file here."), row)
        if any(map(is_summary, [text or "", *(text or "").split()[:1], *others])) or not valued:
            skipped.append(row)
        elif text and text.casefold() not in MISSING:
            raise not_a_date(rest, row, column)
        else:
            unknown.append(row)
        if len(unknown) > MAX_UNDATED * table.frame.height and layout.shape is not Shape.ROW_PER_CASE:
            raise not_a_date(rest, unknown[0], column)
    if rest.frame.height == table.frame.height:
        raise not_a_date(rest, 0, column)
    for rows, cause in (
        (skipped, _("this row is a total or a note and was left out; rows like it: {number}.")),
        (unknown, _("this row has no date, so its counts were left out; rows like it: {number}.")),
    ):
        if rows:
            warnings.append(
                rest.remark(cause.format(number=count(rest.frame["line"][rows].n_unique())), rows[0])
            )


def _check_widths(table: TextTable, warnings: list[str]) -> None:
    cells = table.frame["cells"]
    short = table.frame.filter(cells < table.width)["line"].n_unique()
    if (wrong := cells > table.width if short >= HABITUAL_SHORT_ROWS else cells != table.width).any():
        row = wrong.arg_true()[0]
        cause = _("the row has {found} cells and the header has {expected}.")
        raise table.refusal(cause.format(found=cells[row], expected=table.width), row)
    if short:
        cause = _("the row ends early, so its last values were read as missing; rows like it: {number}.")
        warnings.append(table.remark(cause.format(number=count(short)), (cells < table.width).arg_true()[0]))
