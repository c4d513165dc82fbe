"""What a delivery changes in a region's stored values."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from app.domain.series import FORECAST_SERIES, Series, Source, Vintage

_KEY = ["series", "date"]
_STORED = {"series": pl.String, "date": pl.Date, "known_on": pl.Date, "value": pl.Float64}
# New days this many times above the stored ones are more likely another kind of number.
LEAP, LEAP_PEOPLE = 10, 100
RECENT_REPORTS = 14


@dataclass(frozen=True)
class Changes:
    new_values: pl.DataFrame  # the columns of `_STORED`
    revised: int = 0
    far_from_stored: bool = False  # most stored values that it covers would change, and by far
    leaps: tuple[Series, ...] = ()
    unanchored: tuple[Series, ...] = ()  # running totals whose first day had to be left out

    @property
    def data_end(self) -> date | None:
        return max(
            self.new_values.filter(pl.col("series").cast(pl.String).is_in(FORECAST_SERIES))["date"].sort()[
                -1:
            ],
            default=None,
        )

    def rows(self) -> Iterator[tuple[object, ...]]:
        return self.new_values.sort("known_on", *_KEY).cast({pl.Date: pl.String}).iter_rows()


def stored_frame(vintages: Iterable[Vintage]) -> pl.DataFrame:
    columns = list(zip(*vintages, strict=True)) or [()] * len(_STORED)
    return pl.DataFrame([[str(one) for one in columns[0]], *columns[1:]], _STORED, orient="col")


def pack(values: pl.DataFrame, today: date) -> bytes:
    """A delivery as Parquet, with the day of its import."""
    body = io.BytesIO()
    values.with_columns(pl.col("series").cast(pl.String), imported_on=today).write_parquet(body)
    return body.getvalue()


def replayed(deliveries: Iterable[tuple[list[Source], bytes]]) -> Changes:
    """All that would be stored if only these had been imported."""
    stored, sources = stored_frame([]), list[Source]()
    for found, body in deliveries:
        if (values := pl.read_parquet(body)).height:
            news = changes_of(stored, sources, values, values["imported_on"][0]).new_values
            stored, sources = pl.concat([stored, news]).sort("known_on", maintain_order=True), sources + found
    return Changes(stored.unique([*_KEY, "known_on"], keep="last"))


def changes_of(stored: pl.DataFrame, sources: list[Source], values: pl.DataFrame, today: date) -> Changes:
    """`stored` is in the order in which it became known. A file that repeats it changes nothing."""
    if stored.is_empty():
        return Changes(
            values.select("series", "date", pl.col("as_of").fill_null(today).alias("known_on"), "value")
        )
    values = values.with_columns(pl.col("series").cast(pl.String), known_on=pl.col("as_of").fill_null(today))
    current = stored.filter(pl.col("known_on") <= today).unique(_KEY, keep="last").sort(_KEY)
    values, unanchored = _anchored(values, current, sources, today)
    exact = stored.unique([*_KEY, "known_on"], keep="last").rename({"value": "exact"})
    both = values.join(exact, on=[*_KEY, "known_on"], how="left")
    both = both.join(current.select(*_KEY, current="value"), on=_KEY, how="left")
    before = pl.when(pl.col("as_of").is_null()).then("current").otherwise("exact")
    news = both.filter(pl.col("value").ne_missing(before))
    revised = int((news["value"] != news["current"]).sum())
    covered = both.drop_nulls("current")
    far = (covered["value"] - covered["current"]).abs() > 0.25 * covered["current"].abs() + 1
    unlike = far.sum() > max(((covered["value"] != 0) | (covered["current"] != 0)).sum() / 2, 2)
    return Changes(news.select(list(_STORED)), revised, bool(unlike), _leaps(news, current), unanchored)


def _anchored(
    values: pl.DataFrame, current: pl.DataFrame, sources: list[Source], today: date
) -> tuple[pl.DataFrame, tuple[Series, ...]]:
    """A running total's steps span days that may be stored, so both are laid together as totals again."""
    unanchored = []
    for series, day in values.filter("opening").select(_KEY).unique().sort(_KEY).iter_rows():
        same = pl.col("series") == series
        held, given = current.filter(same), values.filter(same)
        earlier = held.filter(pl.col("date") < day)
        if held.is_empty():
            continue
        # What the running total holds beyond the stored flows. Only an earlier running total tells that.
        last = next((source for source in reversed(sources) if source.series == series), None)
        offset = None if not last or last.total is None else last.total - _sum_until(held, last.last)
        if given["as_of"].is_null().all():
            given = _overlaid(held, given, offset).with_columns(series=pl.lit(series), known_on=today)
        elif earlier.height and offset is not None:
            given = given.with_columns(
                pl.col("value") - pl.col("opening") * (offset + _sum_until(earlier, day))
            )
        if offset is None and (earlier.height or day in held["date"]):
            given = given.filter(pl.col("date") != day)
            unanchored += [Series(series)] * (day not in held["date"])
        values = pl.concat([values.filter(~same), given], how="diagonal")
    return values, tuple(unanchored)


def _sum_until(flows: pl.DataFrame, day: date) -> float:
    return float(flows.filter(pl.col("date") <= day)["value"].sum())


def _overlaid(held: pl.DataFrame, given: pl.DataFrame, offset: float | None) -> pl.DataFrame:
    """`date` and `value` of the given days, and of the stored ones whose steps change with them."""
    first, last = given["date"][0], given["date"][-1]
    beyond = given["value"][0] - _sum_until(held, first) if offset is None else offset
    before = held.select("date", total=pl.col("value").cum_sum() + beyond)
    totals = pl.concat([before, given.select("date", total=pl.col("value").cum_sum())]).unique(
        "date", keep="last"
    )
    steps = totals.sort("date").select(
        "date", value=pl.col("total").diff().fill_null(pl.col("total")).round(6)
    )
    following = steps.filter(pl.col("date") > last).head(int(offset is not None))
    return pl.concat([steps.filter(pl.col("date").is_between(first, last)), following])


def _leaps(news: pl.DataFrame, current: pl.DataFrame) -> tuple[Series, ...]:
    recent = current.group_by("series").agg(
        end=pl.max("date"), top=pl.col("value").tail(RECENT_REPORTS).max()
    )
    days = (pl.col("date") - pl.col("end")).dt.total_days()
    following = news.join(recent, on="series").filter(days.is_between(1, RECENT_REPORTS))
    lowest = following.group_by("series").agg(pl.min("value", "top"))
    leaping = lowest.filter(pl.col("value") > LEAP * pl.col("top") + LEAP_PEOPLE)
    return tuple(map(Series, leaping["series"].sort()))
