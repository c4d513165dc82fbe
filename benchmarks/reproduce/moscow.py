"""The Moscow fits of Krivorotko et al. (2020), made again with the paper's losses, bounds and start."""

import json
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from app.domain.compartments import INFECTIONS
from app.domain.diseases import Disease
from app.domain.models import COMPARTMENT_MODELS
from app.domain.series import Observation, Series
from benchmarks.reproduce import Row, explained
from worker.numerics.data.history import History
from worker.numerics.inference.optimisers.multistart import best_fit
from worker.numerics.models.compartments.build_setup import build_fit_setup

TITLE = "The Moscow paper: Krivorotko et al. (2020)"
FIRST, POPULATION, RUSSIA = date(2020, 3, 23), 11_514_330, 146_750_000
PEAK = date(2020, 5, 7), 6_703
# Tables 10 to 13: the mean absolute error of daily cases over the days that were fitted.
PRINTED = {
    "seir-hcd-2020": {30: 342, 40: 714, 50: 780, 60: 769},
    "seir-d": {30: 148, 40: 233, 50: 338, 60: 454},
}
ALLOWED = 1.1
# Section 3.3 and table 4.
FIXED = {
    "seir-hcd-2020": {"I0": 71, "immune0": 9, "H0": 8, "C0": 1, "gamma": 0},
    "seir-d": {"I0": 71, "gamma": 0},
}
BOUNDS = {
    "seir-hcd-2020": {"E0": (1, 800), "mu": (1e-4, 0.1)},
    "seir-d": {"E0": (0, 600), "immune0": (0, 600)},
}


class Refit(NamedTuple):
    error: float
    infected: float  # the share of the city, by the window's end


@cache
def observations(data: Path) -> list[Observation]:
    """Official counts, the Yandex index, and Russia's tests scaled to the city's population."""
    folder = data / "russia"
    totals = pd.DataFrame(json.loads((folder / "timeseries.json").read_bytes())["Москва"])
    daily = totals.set_index(pd.to_datetime(totals.date))[["confirmed", "deaths"]].astype(float).diff()
    dated = {"parse_dates": True, "dayfirst": True}
    tests = pd.read_csv(folder / "swabs_rpn_clean.csv", index_col="date", **dated).swabs_derived_daily
    index = pd.read_csv(folder / "yandex_self_isolation.csv", sep=";", index_col="Дата", **dated)
    columns = {
        Series.CASES: daily.confirmed,
        Series.DEATHS: daily.deaths,
        Series.TESTS: tests * POPULATION / RUSSIA,
        Series.ISOLATION_INDEX: index[index["Город"] == "Москва"]["Индекс"],
    }
    return [
        Observation(series, day.date(), value)
        for series, column in columns.items()
        for day, value in column.dropna().items()
    ]


def refit(data: Path, model: str, days: int) -> Refit:
    history = History.of(observations(data), FIRST + timedelta(days - 1), POPULATION, Disease.COVID)
    setup = build_fit_setup(
        COMPARTMENT_MODELS[model], history, days, published=True, fixed=FIXED[model], bounds=BOUNDS[model]
    )
    best = best_fit(setup)[None]
    error = np.abs(setup.readings(best)[Series.CASES][0] - setup.reported[Series.CASES]).mean()
    return Refit(float(error), float(setup.run(best).paths[INFECTIONS].sum() / POPULATION))


def rows(data: Path) -> list[Row]:
    spring = [one for one in observations(data) if one.series is Series.CASES and one.date < date(2020, 7, 1)]
    peak = max(spring, key=lambda one: one.value)[1:]
    shown = ["{1:,.0f} on {0.day} {0:%B}".format(*one) for one in (PEAK, peak)]
    found = [Row("Moscow's peak of daily cases", *shown, explained("", peak == PEAK))]
    for model, errors in PRINTED.items():
        for days, printed in errors.items():
            again = refit(data, model, days)
            reason = (
                f"A refit, since the printed parameters are too coarse. It has {again.infected:.0%} infected"
            )
            found.append(
                Row(
                    f"Mean error of daily cases, `{model}` fitted to {days} days",
                    str(printed),
                    f"{again.error:.0f}",
                    explained(reason, again.error <= ALLOWED * printed),
                )
            )
    return found
