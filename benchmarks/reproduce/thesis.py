"""The tables of Denisova (2023), recomputed from the final JHU release with the product's own numerics."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from pathlib import Path

from app.domain.diseases import Disease
from app.domain.laboratory.chains import GROWTH_LEVELS, THESIS_DAYS, THESIS_START, EarlySir
from app.domain.regions import LARGEST_POPULATION
from app.domain.series import Observation, Series
from benchmarks.chains import jhu_totals
from benchmarks.reproduce import Row, explained
from worker.numerics.data.history import History
from worker.numerics.laboratory.chains.tallies import THESIS_SIR_SLIP_DAYS, Totals, daily_cases, early_sir
from worker.numerics.models.cir.checkpoints import GrowthCheckpoints
from worker.numerics.models.cir.prediction import predict

TITLE = "The thesis: Denisova (2023)"
ASIA = {"Afghanistan", "Azerbaijan", "Bangladesh", "Iran", "Singapore"}
ASIAN_START = date(2020, 2, 1)
TABLE_DAYS = 150
# Days are the thesis's indices: day i is the growth reported i + 1 days after the window's first day.
CHECKPOINTS = {
    "Russia": (31, 50, 70, 94),
    "Italy": (10, 20, 27, 47),
    "Cuba": (28, 38, 49, 62),
    "Canada": (24, 31, 46, 65),
    "Bolivia": (38, 70, 103, 147),
    "Brazil": (29, 46, 110, 148),
    "Bangladesh": (78, 82, 122, 148),
    "Singapore": (78, 81, 89, 111),
    "Liberia": (46, 119, 119, 147),
    "Rwanda": (24, 119, 127, 148),
}
PRINTED_AS = {"Liberia": "Guinea", "Rwanda": "Ghana"}
# Beta and gamma, and how closely they are met.
EARLY_SIR = {
    "Guinea": (0.162932, 0.019761, 2e-6),
    "Costa Rica": (0.096667, 0.049431, 2e-6),
    "Ghana": (0.050616, 0.015926, 2e-6),
    "Bolivia": (0.096178, 0.014404, 2e-6),
    "Bangladesh": (0.2419, 0.0165, 1e-4),
    "Germany": (0.228648, 0.001797, 1e-4),
}


@dataclass(frozen=True)
class Prediction:
    target: str
    level: int
    strategy: int
    bases: tuple[str, ...]
    printed: int
    days: int = THESIS_DAYS
    reproducible: bool = True

    def __str__(self) -> str:
        return f"{self.target}, {self.level}% from {' and '.join(self.bases)}, strategy {self.strategy}"


# Target, level and base, with the days printed for strategies 1 and 2.
_SINGLE = [
    ("Russia", 5, "Italy", 64, 62),
    ("Russia", 5, "Finland", 76, 74),
    ("Russia", 2, "Germany", 103, 97),
    ("Russia", 2, "Switzerland", 93, 93),
    ("US", 5, "Canada", 48, 62),
    ("Cuba", 5, "Canada", 60, 79),
    ("Mali", 5, "Guinea", 77, 77),
    ("Mali", 5, "Morocco", 94, 94),
    ("Bangladesh", 5, "Afghanistan", 99, 99),
    ("Bangladesh", 5, "Iran", 94, 98),
    ("Brazil", 5, "Paraguay", 71, 71),
]
PREDICTIONS = [
    *(
        Prediction(target, level, strategy, (base,), printed)
        for target, level, base, *days in _SINGLE
        for strategy, printed in enumerate(days, 1)
    ),
    Prediction("Russia", 5, 3, ("Italy", "Spain"), 71, TABLE_DAYS),
    Prediction("Russia", 5, 3, ("Finland", "Latvia"), 71),
    Prediction("Russia", 2, 3, ("Germany", "Italy"), 95, reproducible=False),
    Prediction("Russia", 2, 3, ("Switzerland", "Spain"), 84, reproducible=False),
    Prediction("US", 5, 3, ("Canada", "Cuba"), 44),
    Prediction("Cuba", 5, 3, ("Canada", "Mexico"), 51),
    Prediction("Mali", 5, 3, ("Guinea", "Algeria"), 88),
    Prediction("Mali", 5, 3, ("Morocco", "Guinea"), 86),
    Prediction("Mali", 2, 3, ("Ghana", "Ethiopia"), 122),
    Prediction("Bangladesh", 5, 3, ("Afghanistan", "Iran"), 96),
    Prediction("Bangladesh", 5, 3, ("Iran", "Azerbaijan"), 103),
    Prediction("Bolivia", 5, 3, ("Chile", "Brazil"), 99),
]
_FILES = {Series.CASES: "confirmed", Series.DEATHS: "deaths", Series.RECOVERIES: "recovered"}
_totals = cache(jhu_totals)


def start_of(country: str) -> date:
    return ASIAN_START if country in ASIA else THESIS_START


def index_of(country: str, day: date) -> int:
    return (day - start_of(country)).days - 1


@cache
def history_of(data: Path, country: str, days: int) -> History:
    end, observations = start_of(country) + timedelta(days - 1), []
    for series, name in _FILES.items():
        totals = _totals(data, name)[country][: str(end)]
        observations += [
            Observation(series, day.date(), new) for day, new in totals.diff().fillna(totals).items()
        ]
    return History.of(observations, end, LARGEST_POPULATION, Disease.COVID)


@cache
def course_of(data: Path, country: str, days: int) -> GrowthCheckpoints:
    history = history_of(data, country, days)
    return GrowthCheckpoints.of(
        country, daily_cases(country, history), history.origin, start_of(country), True
    )


def checkpoints(data: Path, country: str) -> tuple[int, ...]:
    found = course_of(data, country, TABLE_DAYS).checkpoints
    return tuple(index_of(country, found[level].date) for level in GROWTH_LEVELS)


def predicted(data: Path, one: Prediction) -> int:
    target, *bases = (course_of(data, country, one.days) for country in (one.target, *one.bases))
    return index_of(one.target, predict(target, bases, one.level, one.strategy == 2)[one.level])


def fitted(data: Path, country: str, slip: int = THESIS_SIR_SLIP_DAYS) -> EarlySir:
    totals = Totals.of(country, history_of(data, country, TABLE_DAYS))
    found = early_sir(totals, course_of(data, country, TABLE_DAYS), slip)
    if found is None:
        raise ValueError(f"Early SIR cannot be fitted to {country} in these data")
    return found


def rows(data: Path) -> list[Row]:
    found = []
    for country, printed in CHECKPOINTS.items():
        again = checkpoints(data, country)
        reason = f"Printed in the row of {PRINTED_AS[country]}" if country in PRINTED_AS else ""
        shown = (", ".join(map(str, days)) for days in (printed, again))
        found.append(Row(f"Checkpoints of {country}", *shown, explained(reason, again == printed)))
    for one in PREDICTIONS:
        day = predicted(data, one)
        reason = f"Needs a window of {one.days} days" if one.days != THESIS_DAYS else ""
        if day != one.printed:
            reason = explained("Does not follow from the bases that the thesis names", not one.reproducible)
        found.append(Row(str(one), str(one.printed), str(day), reason))
    for country, (beta, gamma, tolerance) in EARLY_SIR.items():
        fit, stated = fitted(data, country), fitted(data, country, slip=0)
        reason = f"Fitted ten days early; from the checkpoint it is {stated.beta:.4f}, {stated.gamma:.4f}"
        close = max(abs(fit.beta - beta), abs(fit.gamma - gamma)) <= tolerance
        shown = (f"{beta}, {gamma}", f"{fit.beta:.6f}, {fit.gamma:.6f}")
        found.append(Row(f"Early SIR in {country}: beta, gamma", *shown, explained(reason, close)))
    return found
