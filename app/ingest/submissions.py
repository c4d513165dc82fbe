"""Another team's forecasts, from hubverse files."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import polars as pl

from app.domain.calendar import Period
from app.domain.errors import InvalidError
from app.domain.hubverse import COLUMNS, TARGETS
from app.domain.intake.imports import DecimalMark, Upload
from app.domain.intake.limits import check_count
from app.domain.regions import Region
from app.domain.requests import LONGEST_HORIZON
from app.domain.results import LEVELS, Bands, Replay
from app.domain.series import Series
from app.domain.text import _, listed, quoted
from app.ingest.formats.archives import Unpacker
from app.ingest.mapping.columns import Column
from app.ingest.mapping.rows import not_a_date
from app.ingest.tables.dates import DateReader
from app.ingest.tables.extraction import read_tables
from app.ingest.tables.numbers import read_numbers
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.words import plain

MAX_FORECASTS = 30_000
Quantiles = dict[tuple[str, date], dict[Series, dict[date, list[float]]]]


def read_submissions(files: Sequence[Upload], regions: Mapping[str, Region], lag: int) -> list[Replay]:
    """Those for stored regions and weeks after the origin, which is `lag` days before the reference date."""
    found: Quantiles = defaultdict(lambda: defaultdict(dict))
    locations, forecasts = set[str](), 0
    for member in Unpacker([]).unpack(files):
        for table in read_tables(member, None, COLUMNS, []):
            tasks = _tasks(table)
            check_count(table.name, forecasts := forecasts + tasks.height, MAX_FORECASTS, _("forecasts"))
            for code, reference, target, day, levels, values, row in tasks.iter_rows():
                (disease, series), origin = TARGETS[target], reference - timedelta(lag)
                locations.add(code)
                if (
                    code in regions
                    and regions[code].disease is disease
                    and 0 < (day - origin).days <= LONGEST_HORIZON
                ):
                    if (
                        tuple(levels) != LEVELS
                        or values != sorted(values)
                        or values[0] < 0
                        or day in found[code, origin][series]
                    ):
                        cause = _(
                            "each forecast must be there once, with the hubs' 23 levels and rising values."
                        )
                        raise table.refusal(cause, row)
                    found[code, origin][series][day] = values
    if not found:
        message = _("No forecast is for a stored region's code and disease; the locations are {codes}.")
        raise InvalidError(message.format(codes=listed(sorted(locations))))
    return [
        Replay(region=code, origin=origin, series=[_bands(*one) for one in by_series.items()])
        for (code, origin), by_series in found.items()
    ]


def _bands(series: Series, by_day: dict[date, list[float]]) -> Bands:
    days = sorted(by_day)
    quantiles = {level: [by_day[day][index] for day in days] for index, level in enumerate(LEVELS)}
    return Bands(series=series, period=Period.WEEK, dates=days, quantiles=quantiles)


def _tasks(table: TextTable) -> pl.DataFrame:
    at = {plain(name): index for index, name in enumerate(table.header)}
    if missing := [name for name in COLUMNS if name not in at]:
        raise table.refusal(_("a hubverse file needs the columns {names}.").format(names=listed(missing)))
    wanted = table.where((table[at["output_type"]] == "quantile") & table[at["target"]].is_in(list(TARGETS)))
    if wanted.frame.is_empty():
        example = quoted(next(iter(TARGETS)))
        raise table.refusal(_("it has no quantiles of a weekly target like {name}.").format(name=example))
    columns = {name: wanted[at[name]] for name in ("location", "target")}
    for name in ("reference_date", "target_end_date"):
        columns[name] = DateReader(wanted, None, None, None, []).read(at[name])
        if (wrong := ~columns[name].is_between(date(1950, 2, 1), date(2200, 1, 1)).fill_null(False)).any():
            raise not_a_date(wanted, wrong.arg_true()[0], Column(at[name], name, []))
    for name in ("output_type_id", "value"):
        columns[name] = read_numbers(wanted, at[name], DecimalMark.POINT, [], whole=False).round(6)
    frame = pl.DataFrame(columns).with_row_index("row").drop_nulls().sort("output_type_id")
    keys = ("location", "reference_date", "target", "target_end_date")
    return frame.group_by(keys, maintain_order=True).agg("output_type_id", "value", pl.min("row"))
