"""How a table is laid out. Wide tables are unfolded, so that every row has its date and its region."""

from dataclasses import dataclass, field, replace

import polars as pl

from app.domain.intake.imports import Shape
from app.domain.intake.limits import MAX_VALUES, check_count
from app.domain.intake.targets import TARGETS, Role
from app.domain.series import FORECAST_SERIES, OBSERVABLE, Series
from app.domain.text import _, listed, quoted
from app.ingest.mapping.columns import Column, choose_time, having, label_meaning, undated
from app.ingest.tables.header import dated_columns
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.column_mapping import ColumnMapping, Mapping, MappingSource, meaning_of
from app.ingest.vocabulary.words import plain, tags_of, tags_of_word, words_of

VALUE = "value"
_EVENTS = {"deaths": Series.DEATHS, "recoveries": Series.RECOVERIES, "admissions": Series.ADMISSIONS}
_EVENTS |= {"hospital": Series.ADMISSIONS}
_SMALL_TALK = {"filler", "province", "country", "date", "series"}


@dataclass
class Layout:
    table: TextTable
    columns: list[Column]
    shape: Shape = Shape.COLUMN_PER_SERIES
    time: list[Column] = field(default_factory=list)
    # What holds a series: a column, or in the long form the rows of a column that have one label.
    measures: list[tuple[Column, str | None]] = field(default_factory=list)
    totals: set[str] = field(default_factory=set)  # regions that sum up the others

    def add(
        self, name: str, use: ColumnMapping | Role | None, cells: pl.Expr | pl.Series, unfolded: bool = False
    ) -> Column:
        table, index = self.table, len(self.table.header)
        self.table = replace(
            table,
            header=[*table.header, name],
            frame=table.frame.with_columns(cells.alias(str(index))),
            unfolded=table.unfolded | ({index} if unfolded else set()),
        )
        self.columns.append(Column(index, name, self.table.sample(index), use, told=True))
        return self.columns[-1]


def arrange(layout: Layout, mapping: Mapping) -> None:
    """Fills in `layout`, so that what was understood can be shown even if this raises."""
    columns = layout.columns
    if (dated := dated_columns(layout.table.header)) and not having(columns, Role.DATE)[len(dated) > 1 :]:
        layout.shape = Shape.COLUMN_PER_DATE
        _unfold_dates(layout, dated, mapping)
    layout.time = layout.time or choose_time(layout.table, columns)
    if not layout.time:
        raise undated(layout.table, columns)
    if _lists_people(layout):
        layout.shape = Shape.ROW_PER_CASE
        _count_people(layout)
    else:
        _find_measures(layout, mapping)
    for column in having(columns, Role.DATE, Role.YEAR, Role.MONTH, Role.DAY, Role.WEEK, Role.PERSON):
        counted = column.use is Role.PERSON and layout.shape is Shape.ROW_PER_CASE
        if column not in layout.time and not column.told and not counted:
            column.leave()
    for column in having(columns, Role.VALUE, Role.SERIES) if layout.shape is Shape.COLUMN_PER_SERIES else ():
        column.leave()


def _sure(columns: list[Column]) -> list[Column]:
    return [one for one in columns if isinstance(one.use, ColumnMapping) and not one.use.doubt]


def _unfold(layout: Layout, indices: list[int], labels: dict[str, tuple[Role, list[str]]]) -> Column:
    """Stack these columns into one; each of `labels` becomes a column with a text for each of them."""
    table, names = layout.table, list(map(str, indices))
    check_count(table.name, table.frame.height * len(indices), MAX_VALUES, _("values"))
    frame = table.frame.unpivot(
        names, index=table.frame.drop(names).columns, variable_name="origin", value_name="cell"
    )
    frame = frame.drop_nulls("cell").with_columns(pl.col("origin").cast(pl.UInt32))
    layout.table = replace(table, frame=frame)
    for name, (role, texts) in labels.items():
        layout.add(name, role, pl.col("origin").replace_strict(indices, texts, return_dtype=pl.String), True)
    return layout.add(VALUE, Role.VALUE, pl.col("cell"), unfolded=True)


def _unfold_dates(layout: Layout, dated: list[int], mapping: Mapping) -> None:
    columns, header = layout.columns, layout.table.header
    for column in [*having(columns, Role.VALUE, Role.DATE), *_sure(columns)]:
        column.leave()
    if not having(columns, Role.NAME, Role.CODE):
        for column in [one for one in columns if one.use is None and one.worded][:1]:
            column.use = Role.NAME
    labels = {_("dates in the header"): (Role.DATE, [header[at] for at in dated])}
    below = [layout.table.remarks.get(at, "") for at in dated]
    if any(label_meaning(label, mapping) for label in set(below)):
        labels[_("series in the header")] = (Role.SERIES, below)
    _unfold(layout, dated, labels)
    layout.time = having(columns, Role.DATE)
    if isinstance(told := mapping.get(VALUE), ColumnMapping):
        columns[-1].use = told


def _lists_people(layout: Layout) -> bool:
    columns, table = layout.columns, layout.table
    people = having(columns, Role.PERSON)
    if any(one.told for one in people) or layout.shape is Shape.COLUMN_PER_DATE:
        return any(one.told for one in people)
    # Yes and no, also as 1 and 0, describe a person.
    counts = [one for one in _sure(columns) + having(columns, Role.VALUE) if one.numeric or one.told]
    if any(one.told or not people or not set(one.filled) <= {"0", "1"} for one in counts):
        return False
    keys = [str(one.index) for one in layout.time + having(columns, Role.NAME, Role.CODE)]
    unknown = [one for one in columns if not isinstance(one.use, Role) and one.numeric]
    repeats = table.frame.select(keys).n_unique() < table.frame.height
    described = having(columns, Role.AGE, Role.SEX)
    # A bare “id” may only number the rows of a table whose counts we do not recognise.
    personal = any(len(words_of(one.name)) > 1 or described for one in people)
    return repeats and (personal or (bool(people or described or len(keys) == len(columns)) and not unknown))


def _count_people(layout: Layout) -> None:
    for column in layout.columns:
        if column.use in (Role.AGE, Role.SEX, Role.SERIES, Role.VALUE) or (
            column in _sure(layout.columns) and not column.told
        ):
            column.leave()
        events = [series for tag, series in _EVENTS.items() if tag in tags_of(column.name)]
        if column.use is Role.DATE and events and len(layout.time) == 1:
            column.use = ColumnMapping(events[0], cumulative=False)
    if not isinstance(layout.time[0].use, ColumnMapping):
        layout.time[0].use = ColumnMapping(Series.CASES, cumulative=False)
    layout.measures = [(column, None) for column in _sure(layout.columns)]


def _find_measures(layout: Layout, mapping: Mapping) -> None:
    columns = layout.columns
    if any(one.numeric for one in _sure(columns)):
        for column in _sure(columns):
            if not column.told and column.worded and not any(map(str.isdigit, "".join(column.filled))):
                column.leave(_("It holds words, not numbers."))
    if not _sure(columns) and layout.shape is Shape.COLUMN_PER_SERIES:
        _unfold_regions(layout, mapping)
    labels, values = having(columns, Role.SERIES), having(columns, Role.VALUE)
    if labels and values and not _sure(columns):
        layout.shape = Shape.LONG if layout.shape is Shape.COLUMN_PER_SERIES else layout.shape
        _by_label(layout, labels[0], values, mapping)
    elif not _sure(columns):
        for column in values:
            _by_title(layout.table, column, mapping)
    layout.measures = layout.measures or [(column, None) for column in _sure(columns)]
    if not layout.measures:
        raise _what_is_counted(layout)


def _unfold_regions(layout: Layout, mapping: Mapping) -> None:
    columns = layout.columns
    if having(columns, Role.NAME, Role.CODE) and not all(one.numeric for one in having(columns, Role.NAME)):
        return
    # Two header rows give headers like “Omsk / cases”.
    paired = [
        one for one in columns if " / " in one.name and label_meaning(one.name.rpartition(" / ")[2], mapping)
    ]
    named = [
        one for one in columns if one.use in (None, Role.NAME, Role.TOTAL, Role.VALUE) and not one.worded
    ]
    named = [one for one in named if not one.told or one.use is Role.TOTAL]
    named = paired or [one for one in named if layout.table.header[one.index] and one.filled]
    if len(named) < 2 or (not paired and sum(one.use is not Role.VALUE for one in named) < 2):
        for column in named[:1] if not having(columns, Role.VALUE) and having(columns, Role.SERIES) else ():
            column.use = Role.VALUE
        return
    layout.shape, layout.totals = (
        Shape.COLUMN_PER_REGION,
        {one.name for one in named if one.use is Role.TOTAL},
    )
    labels = {
        _("regions in the header"): (
            Role.NAME,
            [one.name.rpartition(" / ")[0] if paired else one.name for one in named],
        )
    }
    if paired:
        labels[_("series in the header")] = (Role.SERIES, [one.name.rpartition(" / ")[2] for one in named])
    stacked = {one.index for one in named}
    columns[:] = [one for one in columns if one.index not in stacked]
    _unfold(layout, [one.index for one in named], labels)


def _by_label(layout: Layout, labels: Column, values: list[Column], mapping: Mapping) -> None:
    names = layout.table[labels.index].drop_nulls().unique(maintain_order=True)
    check_count(layout.table.name, len(names), 1_000, _("different series"))
    # Our own long form says what it means, even where a series only rises.
    ours = (plain(labels.name), [plain(one.name) for one in values]) == (Role.SERIES, [VALUE])
    for value in values:
        for label in names:
            name = label if len(values) == 1 else f"{label} / {value.name}"
            told = mapping.get(plain(name)) or mapping.get(plain(label))
            if not told and ours and label in OBSERVABLE:
                told = ColumnMapping(Series(label), False, MappingSource.PUBLISHER)
            use = told or meaning_of(f"{label} {value.name}")
            measure = Column(value.index, name, [], use, told=bool(told))
            layout.columns.append(measure)
            if isinstance(use, ColumnMapping) and not use.doubt:
                layout.measures.append((measure, label))


def _by_title(table: TextTable, column: Column, mapping: Mapping) -> None:
    """A column of plain values counts what the sheet, the title or the file is named after."""
    if isinstance(told := mapping.get(plain(column.name)), ColumnMapping):
        column.use = told
        return
    for title in (table.label, table.title, table.stem):
        words = [word for word in words_of(title) if tags_of_word(word) - _SMALL_TALK]
        meaning = meaning_of(" ".join([*words, column.name]))
        if meaning and not meaning.doubt and (meaning.series is Series.CASES or "cases" not in meaning.tags):
            stated = meaning.cumulative if tags_of(column.name) & {"new", "cumulative"} else None
            column.use = replace(meaning, cumulative=stated)
            column.why = _("The series was taken from {title}.").format(title=quoted(title))
            return


def _what_is_counted(layout: Layout) -> Exception:
    columns = layout.columns
    doubted = [
        one for one in columns if isinstance(one.use, ColumnMapping) and (one.filled or not one.sample)
    ]
    labels = [one for one in columns if one.use is None and not one.sample and having(columns, Role.SERIES)]
    numbers = having(columns, Role.VALUE) + [one for one in columns if one.use is None and one.numeric]
    if not (candidates := doubted + labels + numbers):
        cause = _("no column holds a series; the columns are {names}.")
        return layout.table.refusal(cause.format(names=listed(one.name for one in columns)))
    column = min(candidates, key=lambda one: not all(cell.isdecimal() for cell in one.filled))
    text = _("no column is a series that we know; what does {name} count? {why}")
    targets = [
        target
        for series in FORECAST_SERIES
        for target in (series, f"{series}:cumulative")
        if target in TARGETS
    ]
    choices = {f"{column.name}={target}": TARGETS[target] for target in targets}
    if layout.shape is Shape.COLUMN_PER_SERIES and not doubted:
        choices[f"{column.name}={Role.PERSON}"] = _("Nothing: each row is one case")
    return layout.table.question(
        text.format(name=quoted(column.name), why=column.why).strip(), "map", choices
    )
