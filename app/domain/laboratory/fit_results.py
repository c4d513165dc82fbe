"""What the fit workbench and the race of optimisers produce."""

from collections.abc import Iterator
from datetime import date
from enum import StrEnum

from pydantic import BaseModel, Field

from app.domain.laboratory.fits import FitRequest, Optimiser, RaceRequest
from app.domain.notes import Note
from app.domain.regions import Region
from app.domain.results import Interval
from app.domain.series import Series
from app.domain.text import _

RACE_COLUMNS = ("optimiser", "stage", "evaluations", "seconds", "loss")
# An optimiser that ends within this share of the best loss has found the same fit.
CLOSE_ENOUGH = 0.01
# A time between infections beyond this factor of the disease's serial interval is not believable.
PLAUSIBLE_FACTOR = 2


class ParameterStatus(StrEnum):
    FITTED = "fitted"
    LOOSE = "loose"
    ON_BOUND = "on_bound"
    FIXED = "fixed"
    ASSUMED = "assumed"

    @property
    def label(self) -> str:
        labels = (_("Fitted"), _("Not determined"), _("On a bound"), _("Fixed"), _("Assumed"))
        return dict(zip(ParameterStatus, labels, strict=True))[self]

    @property
    def is_free(self) -> bool:
        return self not in (ParameterStatus.FIXED, ParameterStatus.ASSUMED)


class ParameterEstimate(BaseModel):
    standing: ParameterStatus
    value: float
    low: float = Field(description="Of the 80% interval, linearised; the value itself if it was not fitted")
    high: float
    bounds: tuple[float, float]


class WindowFit(BaseModel):
    first: date
    last: date
    parameters: dict[str, ParameterEstimate]
    rt: Interval = Field(description="The mean over the window's last week")


class FitSummary(WindowFit):
    region: Region
    request: FitRequest
    loss: float = Field(description="Comparable only between fits of the same reports under the same loss")
    evaluations: int
    errors: dict[Series, float] = Field(description="The mean absolute error, in people")
    relative_errors: dict[Series, float | None] = Field(description="The same over the mean report")
    persistence: float = Field(description="The largest correlation of a series' successive residuals")
    r0: Interval = Field(description="Without isolation or immunity")
    generation_days: float = Field(description="The mean time between successive infections")
    infected_in_window: Interval = Field(description="Infections per person")
    attack_rate: Interval = Field(description="The same with those before the window, repeats included")
    lacking: list[Series] = Field(description="Series for which an assumption stands in")
    settings: dict[str, float] = Field(description="What the region's forecasts take over if it is adopted")
    notes: list[Note]

    def rows(self) -> Iterator[tuple[object, ...]]:
        for name, one in self.parameters.items():
            yield name, one.standing, one.value, one.low, one.high, *one.bounds

    @property
    def plausible(self) -> bool:
        """Whether its pace is that of the disease; else its Rt and R0 mean little."""
        pace = self.generation_days / self.region.disease.preset.serial_interval_days.value
        return 1 / PLAUSIBLE_FACTOR <= pace <= PLAUSIBLE_FACTOR

    def having(self, standing: ParameterStatus) -> list[str]:
        return [name for name, one in self.parameters.items() if one.standing is standing]


class ParameterSweep(BaseModel):
    """One parameter moved across its range, the others staying as fitted."""

    values: list[float]
    best: int = Field(description="The index of the fit's own value")
    losses: list[float]
    curves: dict[Series, list[list[float]]] = Field(description="For each value, one number a day")


class WorkbenchFit(FitSummary):
    dates: list[date]
    reported: dict[Series, list[float | None]] = Field(description="Flows are spread over their days")
    fitted: dict[Series, list[float]]
    sweeps: dict[str, ParameterSweep]
    windows: list[WindowFit] = Field(description="The same fit on earlier windows, and last this one")

    def residuals(self, series: Series) -> list[float | None]:
        pairs = zip(self.reported[series], self.fitted[series], strict=True)
        return [None if seen is None else round(seen - fitted, 3) for seen, fitted in pairs]

    def curve_rows(self) -> Iterator[tuple[object, ...]]:
        for series, reported in self.reported.items():
            for row in zip(self.dates, reported, self.fitted[series], self.residuals(series), strict=True):
                yield series, *row

    def window_rows(self) -> Iterator[tuple[object, ...]]:
        for window in self.windows:
            yield window.last, "rt", ParameterStatus.FITTED, window.rt.median, window.rt.low, window.rt.high
            for name, one in window.parameters.items():
                if one.standing.is_free:
                    yield window.last, name, one.standing, one.value, one.low, one.high


class OptimiserStep(BaseModel):
    evaluations: int
    seconds: float = Field(description="Of processor time")
    loss: float


class OptimiserRun(BaseModel):
    optimiser: Optimiser
    searched: OptimiserStep
    polished: OptimiserStep
    trace: list[OptimiserStep] = Field(description="The best loss so far")


class Race(BaseModel):
    region: Region
    request: RaceRequest
    first: date
    last: date
    names: list[str] = Field(description="Of the parameters that were searched")
    runners: list[OptimiserRun]
    notes: list[Note]

    def excess(self, loss: float) -> float:
        """As a share of the best loss that any optimiser reached."""
        return loss / max(min(one.polished.loss for one in self.runners), 1e-300) - 1

    @property
    def finishers(self) -> list[OptimiserRun]:
        """Those that found the best fit, the quickest first."""
        close = [one for one in self.runners if self.excess(one.polished.loss) <= CLOSE_ENOUGH]
        return sorted(close or self.runners, key=lambda one: one.polished.seconds)

    def rows(self) -> Iterator[tuple[object, ...]]:
        for one in self.runners:
            for step in one.trace:
                stage = "search" if step.evaluations <= one.searched.evaluations else "polish"
                yield one.optimiser, stage, step.evaluations, step.seconds, step.loss
