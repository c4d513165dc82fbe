"""What can be observed or forecast."""

import datetime
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import NamedTuple

from pydantic import BaseModel, Field

from app.domain.text import _


class Series(StrEnum):
    CASES = "cases"
    DEATHS = "deaths"
    RECOVERIES = "recoveries"
    TESTS = "tests"
    ADMISSIONS = "admissions"
    HOSPITALISED = "hospitalised"
    ICU = "icu"
    VENTILATED = "ventilated"
    ISOLATION_INDEX = "isolation_index"
    ASYMPTOMATIC_SHARE = "asymptomatic_share"
    ANTIBODY_SHARE = "antibody_share"
    RT = "rt"

    @property
    def is_flow(self) -> bool:
        """Flows are counted per day or week and add up over time; the rest are levels."""
        return self in FLOWS

    @property
    def is_count(self) -> bool:
        """Of people or tests, as against a ratio, an index or a share."""
        return self.is_flow or self in STOCKS

    @property
    def label(self) -> str:
        return _LABELS[self]


FLOWS = frozenset({Series.CASES, Series.DEATHS, Series.RECOVERIES, Series.TESTS, Series.ADMISSIONS})
STOCKS = (Series.HOSPITALISED, Series.ICU, Series.VENTILATED)
COVARIATE_MAXIMA = {Series.ISOLATION_INDEX: 5, Series.ASYMPTOMATIC_SHARE: 1, Series.ANTIBODY_SHARE: 1}
OBSERVABLE = tuple(series for series in Series if series is not Series.RT)
# The series that are forecast, in the order in which a patient would pass through them.
FORECAST_SERIES = (Series.CASES, Series.ADMISSIONS, *STOCKS, Series.DEATHS)

_LABELS = {
    Series.CASES: _("Cases"),
    Series.DEATHS: _("Deaths"),
    Series.RECOVERIES: _("Recoveries"),
    Series.TESTS: _("Tests"),
    Series.ADMISSIONS: _("Hospital admissions"),
    Series.HOSPITALISED: _("Patients in hospital"),
    Series.ICU: _("Patients in intensive care"),
    Series.VENTILATED: _("Patients on ventilators"),
    Series.ISOLATION_INDEX: _("Isolation index"),
    Series.ASYMPTOMATIC_SHARE: _("Asymptomatic share"),
    Series.ANTIBODY_SHARE: _("Antibody share"),
    Series.RT: _("Reproduction number Rt"),
}


class Observation(NamedTuple):
    """One value as reported. A missing value has no observation; a week is dated by its last day."""

    series: Series
    date: datetime.date
    value: float


class Vintage(NamedTuple):
    """An observation and the day from which it was known."""

    series: Series
    date: datetime.date
    known_on: datetime.date
    value: float


class Source(BaseModel):
    """How an import came by one series of one region."""

    series: Series
    first: datetime.date
    last: datetime.date
    cumulative: bool = Field(description="The flows are the steps of a running total")
    total: float | None = Field(None, description="That running total on the last day")
    disagreements: dict[datetime.date, float] = Field(
        {}, description="The step of a running total in the same file, where the stored flow differs from it"
    )


def known_by(vintages: Iterable[Vintage], day: datetime.date | None) -> list[Observation]:
    """For each series and date, the latest value known by `day`, or the latest of all without one.

    `vintages` come in the order in which they became known.
    """
    last = day or datetime.date.max
    latest = {
        (series, dated): value for series, dated, known_on, value in vintages if max(known_on, dated) <= last
    }
    return [Observation(*key, value) for key, value in sorted(latest.items())]


def seen_as_of(vintages: Sequence[Vintage], day: datetime.date | None) -> tuple[list[Observation], bool]:
    """What was known by `day`, and whether current values had to stand in because nothing was."""
    if day is None or (vintages and vintages[0].known_on <= day):
        return known_by(vintages, day), False
    return [observation for observation in known_by(vintages, None) if observation.date <= day], True
