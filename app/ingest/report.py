"""How a table was read, as users are shown it."""

from app.domain.intake.imports import ColumnReading, Shape, TableReading
from app.domain.intake.targets import Role
from app.domain.text import _, listed
from app.ingest.mapping.shapes import VALUE, Layout
from app.ingest.vocabulary.column_mapping import ColumnMapping

EXAMPLES = 3


def report_of(key: str, rows: int, layout: Layout) -> TableReading:
    readings = []
    for column in layout.columns:
        use = column.use
        target = use.value if isinstance(use, Role) else use.target if use and not use.doubt else None
        if isinstance(use, ColumnMapping) and target and use.series.is_flow and use.cumulative is None:
            column.why = _("Whether it is a running total has not been decided yet.")
        if column.name == VALUE and use is Role.VALUE and layout.shape is not Shape.LONG and layout.measures:
            continue
        if column.sample or column.use or column.why or layout.table.header[column.index]:
            target = None if use is Role.IGNORE else target
            readings.append(
                ColumnReading(
                    name=column.name,
                    target=target,
                    fixed=column.index in layout.table.unfolded
                    and column.name != VALUE
                    and bool(column.sample),
                    why=column.why,
                    examples=[cell[:40] for cell in column.sample[:EXAMPLES]],
                )
            )
    return TableReading(name=layout.table.name, shape=layout.shape, rows=rows, columns=readings, layout=key)


def unused_notes(tables: list[TableReading]) -> list[str]:
    """One for each layout."""
    message = _("{file}: these columns were not used: {names}.")
    firsts = {table.layout: table for table in reversed(tables)}
    unused = {
        one.name: [column.name for column in one.columns if not column.target]
        for one in reversed(firsts.values())
    }
    return [message.format(file=file, names=listed(names, 70)) for file, names in unused.items() if names]
