"""What is known of a layout in advance: its publisher, and how its earlier files were read."""

import hashlib
import re
from dataclasses import dataclass, field

from pydantic import BaseModel

from app.domain.intake.imports import DateOrder, DecimalMark, Weeks
from app.ingest.regions.places import Place
from app.ingest.tables.header import dated_columns
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.column_mapping import (
    ColumnMapping,
    meaning_of,
    read_mapping,
)
from app.ingest.vocabulary.words import plain

REGIONS_REMEMBERED = 300


class ImportProfile(BaseModel):
    """A mapping holds for any file with the header. The rest holds only for the same regions' files."""

    map: list[str] = []
    regions: list[str] = []
    cumulative: dict[str, bool] = {}
    date_order: DateOrder | None = None
    weeks: Weeks | None = None
    decimal: DecimalMark | None = None


@dataclass(frozen=True)
class ImportContext:
    """What is stored."""

    places: list[Place] = field(default_factory=list)
    profiles: dict[str, ImportProfile] = field(default_factory=dict)  # by layout
    aliases: dict[str, str] = field(default_factory=dict)  # a file's place, and the code that it was given


def layout_key(table: TextTable, habits: dict[str, ImportProfile], told: list[str]) -> str:
    dated = set(dated_columns(table.header))
    names = sorted(plain(name) for index, name in enumerate(table.header) if index not in dated)
    key = _digest(names)
    mapping = read_mapping([*habits.get(key, ImportProfile()).map, *told])
    if any(
        meaning_of(name) or (name != "value" and isinstance(mapping.get(name), ColumnMapping))
        for name in names
    ):
        return key
    # Where no header names a series, cases and deaths look alike, and only the file's name tells them apart.
    return (
        key
        if "series" in names
        else _digest([*names, re.sub(r"[\W\d_]+", "", plain(table.sheet or table.stem))])
    )


def _digest(names: list[str]) -> str:
    return hashlib.sha256("\n".join(names).encode()).hexdigest()[:16]
