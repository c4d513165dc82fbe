"""What the reader hands over: each region's settings and values."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import accumulate, groupby

import polars as pl

from app.domain.calendar import period_of
from app.domain.intake.imports import SeriesContent
from app.domain.regions import Capacity
from app.domain.series import OBSERVABLE, Series, Source
from app.domain.text import _
from app.ingest.mapping.rows import UNREVISED
from app.ingest.mapping.running_totals import steps_of
from app.ingest.mapping.series import SeriesValues, without_repeats
from app.ingest.regions.places import Place
from app.ingest.regions.region_resolver import Settled

MAX_CAPACITIES = 60  # of each kind; a file's latest changes are kept
_SERIES = pl.Enum(sorted(series.value for series in Series))
_COLUMNS: dict[str, pl.DataType | type[pl.DataType]] = {
    "series": _SERIES,
    "date": pl.Date,
    "as_of": pl.Date,
    "value": pl.Float64,
    "opening": pl.Boolean,
}
_NOTHING = pl.DataFrame(schema=_COLUMNS)
_ROWS_AT_ONCE = 300_000


@dataclass
class Delivery:
    """`values` has `_COLUMNS`, sorted; `as_of` is null if the file has none.

    An opening is the first of a running total: all that happened up to that day.
    """

    from_files: Place  # by the data files, which only fill gaps in a stored region's settings
    from_user: Place  # by the user or a table of locations, which replace them
    matched_name: str | None  # the file's name for it, if only a likeness of names ties it to its code
    values: pl.DataFrame = field(default_factory=lambda: _NOTHING)
    sources: list[Source] = field(default_factory=list)
    contents: list[SeriesContent] = field(default_factory=list)


def deliver(
    places: dict[int, Settled], found: list[SeriesValues], matched: dict[str, str], warnings: list[str]
) -> list[Delivery]:
    """By code. Empties `found`, so that memory holds each value once."""
    deliveries = {number: Delivery(*place, matched.get(place[0].code)) for number, place in places.items()}
    by_series = defaultdict(list)
    while found:
        if (values := found.pop(0)).meaning.capacity:
            _give_capacities(places, values)
        else:
            by_series[values.meaning.series].append(values)
    for series in sorted(by_series):
        _hand_out(deliveries, series, by_series.pop(series), warnings)
    for one in deliveries.values():
        one.contents.sort(key=lambda content: OBSERVABLE.index(content.series))
    filled = (
        one
        for one in deliveries.values()
        if one.contents or one.from_files.capacities or one.from_user.population or one.from_user.capacities
    )
    return sorted(filled, key=lambda one: one.from_files.code)


def _hand_out(
    deliveries: dict[int, Delivery], series: Series, found: list[SeriesValues], warnings: list[str]
) -> None:
    frame = _joined(series, found, warnings)
    differing: dict[int, dict[date, float]] = defaultdict(dict)
    for place, day, step in (row for one in found for row in one.disagreements.iter_rows()):
        differing[place][day] = step
    gap = pl.col("date").diff().dt.total_days()
    spans = frame.group_by("place", maintain_order=True).agg(
        rows=pl.len(),
        first=pl.first("date"),
        last=pl.last("date"),
        cumulative=pl.all("cumulative"),
        total=pl.when(pl.all("cumulative")).then(
            pl.col("value").filter(pl.col("date").is_last_distinct()).sum()
        ),
        values=(gap != 0).sum() + 1,
        latest=pl.col("date").unique(maintain_order=True).tail(4),
        switches=((gap == 1).sum() >= 7) & ((gap == 7).sum() >= 3),
    )
    frame = frame.with_columns(pl.col("as_of").replace(UNREVISED, None), series=pl.lit(series.value, _SERIES))
    frame, start = frame.select(list(_COLUMNS)), 0
    for span in spans.iter_rows(named=True):
        delivery = deliveries[span["place"]]
        delivery.values = delivery.values.vstack(frame.slice(start, span["rows"]))
        delivery.sources.append(Source(**span, series=series, disagreements=differing[span["place"]]))
        delivery.contents.append(SeriesContent(**span, series=series, period=period_of(span["latest"])))
        start += span["rows"]


def _joined(series: Series, found: list[SeriesValues], warnings: list[str]) -> pl.DataFrame:
    frames = [one.frame.with_columns(cumulative=bool(one.meaning.cumulative)) for one in found]
    if len(frames) == 1:
        return frames[0]
    key, file = ["place", "date", "as_of"], found[-1].file
    if all(one["cumulative"].all() and (one["as_of"] == UNREVISED).all() for one in frames):
        totals = pl.concat(one.with_columns(pl.col("value").cum_sum().over("place")) for one in frames)
        return steps_of(without_repeats(totals, key, file, series).with_columns(part=0))
    # Where another file has earlier days, the first of a running total would count them again.
    frame, first = pl.concat(frames), pl.col("date") == pl.min("date").over("place")
    alone = pl.col("opening").all().over("place", "date")
    if frame.select((alone & ~first).any()).item():
        message = _(
            "The first day of a running total of {series} was left out, since the total before it is unknown."
        )
        warnings.append(message.format(series=series))
    return without_repeats(frame.filter(~pl.col("opening") | (first & alone)), key, file, series)


def newest_values(deliveries: list[Delivery]) -> Iterator[pl.DataFrame]:
    """`region`, `date`, `series` and `value` of each newest revision, in that order and in pieces."""
    ends = accumulate(one.values.height for one in deliveries)
    for _piece, group in groupby(
        zip(ends, deliveries, strict=True), key=lambda item: item[0] // _ROWS_AT_ONCE
    ):
        some = [one for _end, one in group]
        numbers = pl.DataFrame({"number": range(len(some)), "rows": [one.values.height for one in some]})
        numbers = numbers.filter(pl.col("rows") > 0).select(pl.col("number").repeat_by("rows").explode())
        frame, key = pl.concat(one.values for one in some).hstack(numbers), pl.col("number", "series", "date")
        frame = frame.filter(~pl.all_horizontal(key == key.shift(-1)).fill_null(False))
        frame = frame.sort("number", "date", "series")
        codes = pl.Series("region", [one.from_files.code for one in some]).gather(frame["number"])
        yield frame.select(codes, "date", pl.col("series").cast(pl.String), "value")


def _give_capacities(places: dict[int, Settled], values: SeriesValues) -> None:
    changes = values.frame.filter(
        pl.col("value").ne_missing(pl.col("value").shift().over("place")), pl.col("value") >= 0
    )
    changes = changes.unique(["place", "date"], keep="last", maintain_order=True)
    for place, day, number in (
        changes.group_by("place").tail(MAX_CAPACITIES).select("place", "date", "value").iter_rows()
    ):
        entry = {"series": values.meaning.series, "start": day, "places": round(number)}
        places[place][0].capacities += (Capacity.model_validate(entry),)
