"""What each column of a table is, from the mapping, its header and its cells."""

from dataclasses import dataclass

from app.domain.intake.targets import Role
from app.domain.text import _, quoted
from app.ingest.tables.header import dated_columns
from app.ingest.tables.numbers import MISSING, looks_numeric
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.column_mapping import ColumnMapping, Mapping, meaning_of, role_of
from app.ingest.vocabulary.date_formats import ParsedDate, looks_dated, spelling
from app.ingest.vocabulary.words import plain, tags_of, words_of

_NAMES_SERIES = ("series", "indicator", "metric", "measure", "variable", "показатель")
_TIMES = (Role.DATE, Role.WEEK_START, Role.AS_OF)


@dataclass
class Column:
    index: int
    name: str
    sample: list[str]
    use: ColumnMapping | Role | None = None
    told: bool = False  # by a mapping
    why: str = ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.sample if cell.casefold() not in MISSING]

    @property
    def numeric(self) -> bool:
        return sum(map(looks_numeric, self.filled)) > len(self.filled) / 2

    @property
    def worded(self) -> bool:
        return bool(self.filled) and not self.numeric

    @property
    def is_used(self) -> bool:
        return isinstance(self.use, Role) or bool(self.use and not self.use.doubt)

    def leave(self, why: str = "") -> None:
        self.use, self.why = None, why


def having(columns: list[Column], *roles: Role) -> list[Column]:
    return [column for column in columns if column.use in roles]


def label_meaning(label: str, mapping: Mapping) -> ColumnMapping | None:
    found = mapping.get(plain(label)) or meaning_of(label)
    return found if isinstance(found, ColumnMapping) else None


def find_columns(table: TextTable, mapping: Mapping) -> list[Column]:
    """All but those whose header is a date."""
    dated, kept = set(dated_columns(table.header)), set(table.columns)
    columns = [
        Column(
            index,
            name or _("column {number}").format(number=index + 1),
            table.sample(index) if index in kept else [],
        )
        for index, name in enumerate(table.header)
        if index not in dated
    ]
    for column in columns:
        if told := mapping.get(plain(column.name)):
            column.use, column.told = told, True
        else:
            column.use = _guess(column, table.remarks.get(column.index, ""), mapping)
        if isinstance(column.use, ColumnMapping) and column.use.doubt:
            column.why = _("It looks like {series}, but {doubt}.").format(
                series=column.use.series, doubt=column.use.doubt
            )
    for column in columns:
        # The keys of a JSON document that name no series name regions.
        if column.use is None and table.unit == "record" and column.name.startswith("key "):
            column.use = Role.CODE if having(columns, Role.NAME) else Role.NAME
    return columns


def _guess(column: Column, remark: str, mapping: Mapping) -> ColumnMapping | Role | None:
    role, cells = role_of(column.name), column.filled
    if sum(map(looks_dated, cells)) > 0.6 * len(cells):
        return Role.AS_OF if role is Role.AS_OF else Role.DATE
    meaning = meaning_of(column.name, remark)
    if meaning and (not meaning.doubt or role is None):
        return meaning
    if role in (*_TIMES, Role.WEEK, Role.DAY) or words_of(column.name) in (("index",), ()):
        weeks = "week" in tags_of(column.name)
        if cells and sum(spelling(cell, weeks) is not None for cell in cells) > 0.6 * len(cells):
            return Role.AS_OF if role is Role.AS_OF else Role.DATE
    if role in (None, Role.SERIES) and column.worded:
        known = sum(label_meaning(cell, mapping) is not None for cell in cells)
        named = known > len(cells) / 2 or (role and known) or plain(column.name) in _NAMES_SERIES
        return Role.SERIES if named else None
    return None if role in (Role.AS_OF, Role.SERIES) or (role is Role.VALUE and column.worded) else role


def choose_time(table: TextTable, columns: list[Column]) -> list[Column]:
    """The column that dates the rows, or those of year, month and day, or of year and week."""
    dates = having(columns, Role.DATE, Role.WEEK_START)
    real = [one for one in dates if any(spelling(cell, True) for cell in one.sample)]
    parts = {
        role: column
        for role in (Role.YEAR, Role.MONTH, Role.DAY, Role.WEEK)
        for column in having(columns, role)[::-1]
        if column.numeric or role is Role.MONTH
    }
    days = [parts[role] for role in (Role.YEAR, Role.MONTH, Role.DAY) if role in parts]
    weeks = [parts[role] for role in (Role.YEAR, Role.WEEK) if role in parts]
    # Separate numbers cannot be misread, and 3/4/2021 can.
    unsure = len(real) == 1 and not real[0].told and getattr(spelling(real[0].sample[0]), "open", False)
    if len(days) == 3 and (not real or unsure):
        return days
    if len(weeks) == 2 and not real:
        return weeks
    ranked = sorted(real or dates, key=_fitness, reverse=True)
    rivals = [
        one
        for one in ranked[1:]
        if _fitness(one) == _fitness(ranked[0]) and not _alike(table, one, ranked[0])
    ]
    if rivals and real:
        choices = {f"{one.name}={Role.DATE}": one.name for one in (ranked[0], *rivals)}
        if len(choices) == 1 or ranked[0].told:
            raise table.refusal(_("two columns date the rows; keep one."), column=rivals[0].index)
        raise table.question(_("several columns hold dates; which one dates the reports?"), "map", choices)
    return ranked[:1]


def _fitness(column: Column) -> tuple[bool, ...]:
    tags = tags_of(column.name)
    later_event = bool(tags & {"deaths", "recoveries", "admissions", "hospital", "icu"})
    return (
        column.told,
        len(column.sample) > 1,
        not later_event,
        "onset" not in tags,
        "end" in tags,
        "start" not in tags,
        len(words_of(column.name)) == 1 and "date" in tags,
        "report" in tags,
        "date" in tags,
        isinstance(spelling(column.sample[0]), ParsedDate) if column.sample else False,
    )


def _alike(table: TextTable, first: Column, second: Column) -> bool:
    return table[first.index].equals(table[second.index])


def undated(table: TextTable, columns: list[Column]) -> Exception:
    cause = _("no column holds dates; the header is {header}. Name one “date”, or map it.")
    return table.refusal(cause.format(header=quoted(", ".join(column.name for column in columns))))
