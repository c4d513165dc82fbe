"""Populations, age bands and capacities, from a data file's columns or a table of their own."""

import re
from collections import defaultdict
from math import inf

import polars as pl

from app.domain.calendar import EARLIEST_DAY
from app.domain.intake.imports import DecimalMark
from app.domain.intake.limits import MAX_REGIONS
from app.domain.intake.targets import Role
from app.domain.regions import LARGEST_POPULATION, AgeBand, Capacity
from app.domain.text import _, listed, quoted
from app.ingest.mapping.columns import Column, having
from app.ingest.regions.places import Place, read_places
from app.ingest.tables.numbers import read_numbers
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.age_groups import Span, age_span, finest_partition
from app.ingest.vocabulary.column_mapping import ColumnMapping
from app.ingest.vocabulary.words import is_summary, plain, tags_of

_SEXES = {"male", "males", "men", "female", "females", "women", "мужчины", "женщины"}
# No table of whole people has this many fractions.
_FRACTIONS_OF_THOUSANDS = 0.5


def describes_places(columns: list[Column]) -> bool:
    """Whether a table without dates is about the regions themselves."""
    capacities = [one for one in columns if isinstance(one.use, ColumnMapping) and one.use.capacity]
    about = _people_columns(columns) or _band_columns(columns) or capacities
    counts = [
        one
        for one in columns
        if isinstance(one.use, ColumnMapping) and not (one.use.capacity or one.use.doubt)
    ]
    return bool(about and not counts and having(columns, Role.NAME, Role.CODE))


def read_locations(
    table: TextTable, columns: list[Column], decimal: DecimalMark | None, warnings: list[str]
) -> list[Place]:
    if not having(columns, Role.NAME, Role.CODE):
        raise table.refusal(_("a table of locations needs the columns code, name, population."))
    rows, places = read_places(table, columns, "", 10 * MAX_REGIONS)
    by_age = having(columns, Role.AGE, Role.SEX)
    read_people(table, columns, rows, places, decimal, warnings, once=not by_age)
    for column in columns:
        if (
            isinstance(column.use, ColumnMapping)
            and column.use.capacity
            and not column.use.tags & {"rate", "percent"}
        ):
            numbers = read_numbers(table, column.index, decimal, warnings)
            if (wrong := ~numbers.is_between(0, 100_000_000)).any():
                raise table.refusal(
                    _("this cannot be a number of places."), wrong.arg_true()[0], column.index
                )
            for index, places_there in zip(rows, numbers, strict=True):
                if index is not None and places_there is not None:
                    entry = {
                        "series": column.use.series,
                        "start": EARLIEST_DAY,
                        "places": round(places_there),
                    }
                    places[index].capacities += (Capacity.model_validate(entry),)
    return places


def _band_columns(columns: list[Column]) -> dict[Span, Column]:
    bands = {span: one for one in columns if not one.worded and (span := age_span(one.name))}
    return {span: bands[span] for span in finest_partition(bands)}


def _people_columns(columns: list[Column]) -> list[Column]:
    """The one that counts everybody, or one for each sex."""
    if found := having(columns, Role.POPULATION):
        return [max(found, key=lambda one: (one.told, re.findall(r"\d{4}", one.name), -len(one.name)))]
    numeric = [one for one in columns if one.numeric and not isinstance(one.use, ColumnMapping)]
    sexes = [one for one in numeric if plain(one.name) in _SEXES]
    totals = [one for one in numeric if tags_of(one.name) & {"total", "value"}]
    if not having(columns, Role.AGE):
        return []
    return [min(totals, key=lambda one: len(one.name))] if totals else sexes * (len(sexes) == 2)


def read_people(
    table: TextTable,
    columns: list[Column],
    rows: pl.Series,
    places: list[Place],
    decimal: DecimalMark | None,
    warnings: list[str],
    once: bool = False,
) -> None:
    """Gives `places` their populations and ages. Of two numbers the last holds, unless `once`."""
    ages, groups = having(columns, Role.AGE), having(columns, Role.SEX, Role.GROUP)
    labels = {
        "age": table[ages[0].index] if ages else pl.lit(None, pl.String),
        "sex": pl.concat_str(pl.lit(""), *(pl.lit(table[one.index]) for one in groups), ignore_nulls=True),
    }
    thousands = any("thousands" in tags_of(one.name) for one in _people_columns(columns))
    frame = pl.DataFrame({"place": rows}).with_row_index("row").with_columns(**labels)
    if bands := _band_columns(columns) if once else {}:
        frames = [
            frame.with_columns(
                age=pl.lit(one.name), people=read_numbers(table, one.index, decimal, warnings, whole=False)
            )
            for one in bands.values()
        ]
        frame = pl.concat(frames)
    elif counted := _people_columns(columns):
        frame = frame.with_columns(
            people=sum(read_numbers(table, one.index, decimal, warnings) for one in counted)
        )
    else:
        return
    frame = frame.drop_nulls(["place", "people"]).filter(pl.col("people") != 0)
    frame = frame.unique(["place", "age", "sex", "people"], keep="last", maintain_order=True)
    if once and (twice := frame.filter(~pl.struct("place", "age").is_first_distinct())).height:
        cause = _("{name} is listed twice, with different populations.")
        raise table.refusal(cause.format(name=quoted(places[twice["place"][0]].label)), twice["row"][0])
    if (wrong := frame.filter(~pl.col("people").is_between(0, LARGEST_POPULATION))).height:
        raise table.refusal(_("this cannot be a population."), wrong["row"][0])
    if thousands or (frame["people"] % 1 != 0).sum() > _FRACTIONS_OF_THOUSANDS * frame.height:
        frame = frame.with_columns(pl.col("people") * 1_000)
        warnings.append(_("{file}: its populations were read as thousands.").format(file=table.name))
    found: dict[int, dict[str | None, dict[str | None, float]]] = defaultdict(lambda: defaultdict(dict))
    for place, age, sex, people in frame.select("place", "age", "sex", "people").iter_rows():
        found[place][age][sex] = people
    for index, by_age in found.items():
        _settle(places[index], {age: _both_sexes(by_sex) for age, by_sex in by_age.items()})
    if partial := [places[index].label for index in found if not places[index].population]:
        message = _("{file}: the age bands leave some ages out, so they give no population for {names}.")
        warnings.append(message.format(file=table.name, names=listed(partial)))
    for place in places:
        if place.parts and all(known := [places[part].population or 0 for part in place.parts]):
            place.population = sum(known)


def _both_sexes(by_sex: dict[str | None, float]) -> float:
    largest, everybody = max(by_sex.values()), sum(by_sex.values())
    return largest if len(by_sex) > 2 and abs(2 * largest - everybody) <= 0.001 * everybody else everybody


def _settle(place: Place, by_age: dict[str | None, float]) -> None:
    spans = {span: people for age, people in by_age.items() if age and (span := age_span(age))}
    bands = [AgeBand(first=span[0], people=round(spans[span])) for span in finest_partition(spans)]
    totals = [people for age, people in by_age.items() if age is None or is_summary(age)]
    everybody = spans.get((0, inf)) or max(totals, default=0) or sum(band.people for band in bands)
    place.population = round(everybody) or None
    place.ages = tuple(bands) if len(bands) > 1 else ()
