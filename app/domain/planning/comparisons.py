"""What comparisons, timings and searches produce. These shapes are stored, so a new field needs a default."""

from collections.abc import Iterator
from datetime import date, timedelta
from enum import StrEnum

from pydantic import BaseModel, Field, field_validator

from app.domain.calendar import Period
from app.domain.notes import Note
from app.domain.planning.model_agreement import ModelAgreement
from app.domain.planning.plans import ComparisonRequest, Plan, SearchRequest, TimingRequest
from app.domain.regions import Region
from app.domain.results import AssumedValue, Bands, Curve, Interval, OverflowRisk
from app.domain.series import Series
from app.domain.stored_messages import StoredMessage
from app.domain.text import _, money, rough

OUTCOME_COLUMNS = ("plan", "outcome", "kind", "quantile", "value")
CURVE_COLUMNS = ("plan", "series", "date", "quantile", "value")


class Outcome(StrEnum):
    """Totals and peaks cover the horizon. Less is better for each."""

    DEATHS = "deaths"
    CASES = "cases"
    INFECTIONS = "infections"
    PEAK_HOSPITALISED = "peak_hospitalised"
    PEAK_ICU = "peak_icu"
    PEAK_VENTILATED = "peak_ventilated"
    DAYS_RESTRICTED = "days_restricted"
    COST = "cost"

    @property
    def series(self) -> Series | None:
        name = self.removeprefix("peak_")
        return Series(name) if name in list(Series) else None

    def in_words(self, value: float) -> str:
        return money(value) if self is Outcome.COST else rough(value)

    @property
    def label(self) -> str:
        labels = (
            _("Deaths"), _("Cases"), _("Infections"), _("Peak in hospital"), _("Peak in intensive care"),
            _("Peak on ventilators"), _("Days under restriction"), _("Cost"),
        )  # fmt: skip
        return dict(zip(Outcome, labels, strict=True))[self]


class Distribution(BaseModel):
    level: dict[float, float] = Field(description="By quantile level")
    difference: dict[float, float] | None = Field(description="The plan minus the baseline, run by run")
    share_better: float | None = Field(description="Of the runs: those in which the plan has less")
    peak_date: date | None = Field(description="The median day of a peak")


class Driver(BaseModel):
    """The median difference in deaths among the runs with the lowest and the highest fifth of an input."""

    label: StoredMessage
    when_low: float
    when_high: float


class PlanOutcomes(BaseModel):
    name: str
    outcomes: dict[Outcome, Distribution]
    overflow: dict[Series, OverflowRisk] = Field(description="For each series that has a capacity")
    postpones: bool = Field(
        description="It prevents infections, but ends with Rt above 1 or more cases than the baseline"
    )
    drivers: list[Driver]


class PlanCurves(BaseModel):
    name: str
    series: list[Bands]
    weekly: list[Bands] = Field(
        [], description="The series that are reported by week, as a forecast has them"
    )
    transmission: list[float] = Field(description="By day: the median combined effect, 1 for none")


class ComparisonInputs(BaseModel):
    """What the plans were run on."""

    region: Region
    request: ComparisonRequest
    origin: date
    data_end: date
    assumed: list[Series] = Field(description="Not reported, so resting on the preset's severity")
    notes: list[Note]

    @field_validator("request", mode="before")
    @classmethod
    def _with_its_baseline(cls, request: object) -> object:
        shape = cls.model_fields["request"].annotation
        assert shape
        return shape.from_stored(request) if isinstance(request, dict) else request

    @property
    def last_day(self) -> date:
        return self.origin + timedelta(self.request.horizon)


class ComparisonSummary(ComparisonInputs):
    plans: list[PlanOutcomes] = Field(description="The baseline comes first")
    rt: Interval = Field(description="At the origin")
    forecast: PlanOutcomes | None = Field(
        None, description="Where the baseline is `held`: the outcomes of the forecast, to set beside it"
    )
    opinions: list[ModelAgreement] = Field(
        [], description="Beside those of the model that this one is shown with"
    )

    def rows(self) -> Iterator[tuple[str, Outcome, str, float, float]]:
        for plan in self.plans:
            for outcome, found in plan.outcomes.items():
                for kind, quantiles in (("level", found.level), ("difference", found.difference or {})):
                    yield from (
                        (plan.name, outcome, kind, level, value) for level, value in quantiles.items()
                    )


class Comparison(ComparisonSummary):
    curves: list[PlanCurves]
    observed: dict[Series, Curve] = Field(description="The last weeks before the origin, per day")
    observed_weekly: dict[Series, Curve] = Field({}, description="Those that are reported by week, as given")
    assumptions: list[AssumedValue]

    def period_of(self, series: Series) -> Period:
        """That of the series in the region's forecast, so that the charts of both agree."""
        return Period.WEEK if any(bands.series is series for bands in self.curves[0].weekly) else Period.DAY

    def curve_rows(self) -> Iterator[tuple[object, ...]]:
        for plan in self.curves:
            for bands in plan.series:
                yield from ((plan.name, *row[3:]) for row in bands.rows("", "", self.origin))


class Tried(BaseModel):
    """One variation of a plan."""

    plan: Plan
    outcomes: dict[Outcome, Interval]
    overflow: dict[Series, float] = Field(description="The chance of passing capacity")


class Cell(Tried):
    start: date
    strength: float = Field(description="1 is as planned")
    against_planned: dict[Outcome, Interval] = Field(description="This minus the plan as given, run by run")


class Timing(ComparisonInputs):
    request: TimingRequest
    planned_start: date
    runs: int
    cells: list[Cell]

    def rows(self) -> Iterator[tuple[object, ...]]:
        for cell in self.cells:
            for outcome, found in cell.outcomes.items():
                yield cell.start, cell.strength, outcome, found.low, found.median, found.high


class Point(Tried):
    meets_limit: bool = Field(description="In the search's runs and in fresh ones")


class Search(ComparisonInputs):
    request: SearchRequest
    trials: int
    front: list[Point] = Field(description="By rising cost; all figures come from fresh runs")
    chosen: int | None = Field(
        description="The index of the cheapest that meets the limit, if one was set and met"
    )

    def rows(self) -> Iterator[tuple[object, ...]]:
        limit = self.request.limit
        for index, point in enumerate(self.front):
            cost, deaths = (
                float(f"{point.outcomes[name].median:.5g}") for name in (Outcome.COST, Outcome.DEATHS)
            )
            yield (
                point.plan.name,
                cost,
                deaths,
                limit and point.overflow[limit.series],
                point.meets_limit,
                index == self.chosen,
            )


TIMING_COLUMNS = ("start", "strength", "outcome", "low", "median", "high")
SEARCH_COLUMNS = ("plan", "cost", "deaths", "overflow_chance", "meets_limit", "chosen")
