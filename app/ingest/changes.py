"""What a delivery changes in a region's stored values."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from app.domain.series import COURSE, Series, Source, Vintage

_KEY = ["series", "date"]
_STORED = {"series": pl.String, "date": pl.Date, "known_on": pl.Date, "value": pl.Float64}
# New days this many times above the stored ones are more likely another kind of number.
LEAP, LEAP_PEOPLE = 10, 100
RECENT_REPORTS = 14


@dataclass(frozen=True)
class Changes:
    news: pl.DataFrame  # the columns of `_STORED`
    revised: int = 0
    unlike: bool = False  # most stored values that it covers would change, and by far
    leaps: tuple[Series, ...] = ()
    unanchored: tuple[Series, ...] = ()  # running totals whose first day had to be left out

    @property
    def data_end(self) -> date | None:
        return max(
            self.news.filter(pl.col("series").cast(pl.String).is_in(COURSE))["date"].sort()[-1:], default=None
        )

    def rows(self) -> Iterator[tuple[object, ...]]:
        return self.news.sort("known_on", *_KEY).cast({pl.Date: pl.String}).iter_rows()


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
            news = changes_of(stored, sources, values, values["imported_on"][0]).news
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
    """The first of a running total holds all earlier days, so those that are stored are taken off it."""
    unanchored = []
    for series, day in values.filter("opening").select(_KEY).unique().iter_rows():
        held, same = current.filter(pl.col("series") == series), pl.col("series") == series
        totalled = all(source.cumulative for source in sources if source.series == series) and bool(sources)
        earlier, opening = held.filter(pl.col("date") < day), same & pl.col("opening")
        if earlier.height and totalled:
            step = (pl.col("value") - earlier["value"].sum()).round(6)
            values = values.with_columns(value=pl.when(opening).then(step).otherwise("value"))
        elif earlier.height:
            values = values.filter(~opening)
            unanchored += [Series(series)] * (day not in held["date"])
        elif held.height and totalled and (values.filter(same)["date"] < held["date"][0]).all():
            # The file ends before the stored first total, which until now held these days too.
            delivered = values.filter(same).unique("date", keep="last")["value"].sum()
            rest = held[:1].with_columns(pl.col("value") - delivered, known_on=today)
            values = pl.concat([values, rest], how="diagonal")
    return values, tuple(unanchored)


def _leaps(news: pl.DataFrame, current: pl.DataFrame) -> tuple[Series, ...]:
    recent = current.group_by("series").agg(
        end=pl.max("date"), top=pl.col("value").tail(RECENT_REPORTS).max()
    )
    days = (pl.col("date") - pl.col("end")).dt.total_days()
    following = news.join(recent, on="series").filter(days.is_between(1, RECENT_REPORTS))
    lowest = following.group_by("series").agg(pl.min("value", "top"))
    leaping = lowest.filter(pl.col("value") > LEAP * pl.col("top") + LEAP_PEOPLE)
    return tuple(map(Series, leaping["series"].sort()))
