"""Synthetic regions for the demo. They are bell-shaped waves with noise, not runs of our own model."""

import json
import math
import random
from dataclasses import dataclass
from datetime import date, timedelta

from app.domain.calendar import Period, days_between
from app.domain.diseases import Disease
from app.domain.imports import ImportOptions, Upload
from app.domain.jobs import Job
from app.domain.regions import Capacity, RegionChanges
from app.domain.requests import ForecastRequest
from app.domain.series import Series
from app.services.context import Context
from app.services.exports import csv_text
from app.services.forecasts import request_forecast, standing_of
from app.services.imports import import_files
from app.services.maps import set_map, stored_map
from app.services.records import latest_record
from app.services.regions import change_region, find_region, list_regions, queue_record, vintages_of

HISTORY_DAYS = 350
WEEKDAY_FACTORS = (0.93, 1.06, 1.06, 1.04, 1.02, 0.98, 0.91)
# For each series: how many there are per daily case, and how many days later.
SHAPES = {
    Series.CASES: (1, 0),
    Series.ADMISSIONS: (0.1, 6),
    Series.HOSPITALISED: (1.1, 11),
    Series.ICU: (0.16, 15),
    Series.VENTILATED: (0.09, 16),
    Series.DEATHS: (0.014, 20),
}


@dataclass(frozen=True)
class Synthetic:
    code: str
    name: str
    population: int
    floor: float  # cases a day between waves
    waves: tuple[tuple[int, float, float], ...]  # peak in days from today, cases a day at it, width in days
    series: tuple[Series, ...]
    noise: float = 0.04
    disease: Disease = Disease.COVID
    period: Period = Period.DAY
    places: tuple[tuple[Series, int], ...] = ()


_IN_HOSPITAL = (Series.CASES, Series.DEATHS, Series.HOSPITALISED, Series.ICU)
REGIONS = (
    Synthetic(
        "demo-rising", "Rising wave", 2_400_000, 90, ((-230, 520, 26), (26, 900, 24)),
        (*_IN_HOSPITAL, Series.VENTILATED), places=((Series.HOSPITALISED, 1500), (Series.ICU, 140)),
    ),
    Synthetic(
        "demo-falling", "Falling wave", 1_300_000, 35, ((-260, 240, 22), (-38, 610, 25)),
        _IN_HOSPITAL, places=((Series.ICU, 120),),
    ),
    Synthetic(
        "demo-small", "Small and noisy", 60_000, 2.5, ((-150, 9, 25),),
        (Series.CASES, Series.DEATHS), noise=0.35,
    ),
    Synthetic(
        "demo-weekly", "Weekly influenza", 5_000_000, 25, ((-330, 800, 25), (12, 700, 27)),
        (Series.ADMISSIONS,), noise=0.15, disease=Disease.INFLUENZA, period=Period.WEEK,
    ),
)  # fmt: skip


def prepare_demo(context: Context) -> list[Job]:
    """Store the regions, or revise them so that they end today. Returns the forecasts still to come."""
    stored = {region.code: region for region in list_regions(context, archived=None)}
    jobs = []
    for synthetic in REGIONS:
        region = stored.get(synthetic.code)
        if region and not region.synthetic:
            continue
        first = date.today() - timedelta(HISTORY_DAYS)
        if region:
            first = min(vintage.date for vintage in vintages_of(context, region))
        days = days_between(first, date.today(), synthetic.period.days)
        if region and region.data_end == days[-1]:
            if standing_of(context, region).outdated and region.population:
                jobs.append(request_forecast(context, ForecastRequest(region=region.code)))
            continue
        new = ImportOptions(name=synthetic.name, population=synthetic.population, disease=synthetic.disease)
        upload = Upload(f"{synthetic.code}.csv", synthetic_file(synthetic, days))
        import_files(context, [upload], None, ImportOptions() if region else new, synthetic=True)
        if not region:
            places = [
                {"series": series, "start": first, "places": places} for series, places in synthetic.places
            ]
            change_region(
                context, synthetic.code, RegionChanges(capacities=tuple(map(Capacity.model_validate, places)))
            )
    _queue_records(context)
    if not (stored or stored_map(context)):
        set_map(context, Upload("synthetic-island.geojson", _island()))
    pending = (standing_of(context, find_region(context, synthetic.code)).pending for synthetic in REGIONS)
    return jobs + [job for job in pending if job and not job.status.is_final]


def _queue_records(context: Context) -> None:
    """They are made in the background, and later data keep them up to date."""
    for region in list_regions(context):
        if region.synthetic and region.population and latest_record(context, region)[1] is None:
            with context.database.writing() as connection:
                queue_record(connection, region, ["seir-hcd", "trend"])


def _island() -> bytes:
    """A made-up island with a slice for each region."""

    def coast(degrees: int) -> list[float]:
        angle = math.radians(degrees)
        reach = 1 + 0.18 * math.sin(3 * angle) + 0.08 * math.sin(7 * angle + 1) + 0.03 * math.sin(19 * angle)
        return [2 * reach * math.cos(angle), reach * math.sin(angle)]

    width, centre = 360 // len(REGIONS), [0.3, 0.1]
    slices = (
        [centre, *map(coast, range(first, first + width + 1)), centre] for first in range(0, 360, width)
    )
    features = [
        {"type": "Feature", "id": one.code, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for one, ring in zip(REGIONS, slices, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def synthetic_file(synthetic: Synthetic, days: list[date]) -> bytes:
    generator = random.Random(synthetic.code)
    rows = [
        [day, *(_report(synthetic, series, day, days[-1], generator) for series in synthetic.series)]
        for day in days[::-1]
    ]
    return "".join(csv_text(["date", *synthetic.series], rows[::-1])).encode()


def _report(synthetic: Synthetic, series: Series, day: date, last: date, generator: random.Random) -> int:
    share, lag = SHAPES[series]
    time = (day - last).days - lag
    waves = sum(
        height * math.exp(-(((time - peak) / width) ** 2) / 2) for peak, height, width in synthetic.waves
    )
    mean = share * (synthetic.floor + waves)
    if not series.is_flow:
        return round(generator.gauss(mean, math.sqrt(mean) / 3))
    mean *= 7 if synthetic.period is Period.WEEK else WEEKDAY_FACTORS[day.weekday()]
    # A gamma draw with the variance of Poisson counts plus the region's own noise.
    dispersion = 1 + synthetic.noise**2 * mean
    return round(generator.gammavariate(mean / dispersion, dispersion))
