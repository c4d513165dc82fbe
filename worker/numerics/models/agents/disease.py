"""The course of COVID-19 in one person, as Covasim compiles it (Kerr et al. 2021).

Its sources are Zhang et al. (2020) for susceptibility, Ferguson et al. (2020) for severity and O'Driscoll et
al. (2021) for deaths.
"""

from functools import cache

import numpy as np
from scipy import special

from worker.numerics.arrays import Floats
from worker.numerics.models.agents.layout import BANDS, RANK_BITS, State, Tables

RANKS = RANK_BITS + 1
# A person's factor on transmission is Gamma with mean 1 and this shape.
DISPERSION = 0.45
# Household, school, work and community.
SETTING_WEIGHTS = np.array([3.0, 0.6, 0.6, 0.3])

# By band of ten years. All but the first are shares of infections.
SUSCEPTIBILITY = np.array([0.34, 0.67, 1, 1, 1, 1, 1.24, 1.47, 1.47])
SYMPTOMS = np.array([0.50, 0.55, 0.60, 0.65, 0.70, 0.75, 0.80, 0.85, 0.90])
SEVERE = np.array([0.0005, 0.00165, 0.0072, 0.0208, 0.0343, 0.0765, 0.1328, 0.20655, 0.2457])
CRITICAL = np.array([0.00003, 0.00008, 0.00036, 0.00104, 0.00216, 0.00933, 0.03639, 0.08923, 0.1742])
DEATH = np.array([0.00002, 0.00002, 0.0001, 0.00032, 0.00098, 0.00265, 0.00766, 0.02439, 0.08292])

# From each state: the chance of worsening, then the better and the worse way on. Each way has the mean and
# the standard deviation of the lognormal days that lead to it.
FORECAST_SERIES = {
    State.EXPOSED: (SYMPTOMS, (State.ASYMPTOMATIC, 4.5, 1.5), (State.PRESYMPTOMATIC, 4.5, 1.5)),
    State.ASYMPTOMATIC: (np.zeros(BANDS), (State.RECOVERED, 8, 2), (State.RECOVERED, 8, 2)),
    State.PRESYMPTOMATIC: (np.zeros(BANDS), (State.MILD, 1.1, 0.9), (State.MILD, 1.1, 0.9)),
    State.MILD: (SEVERE / SYMPTOMS, (State.RECOVERED, 8, 2), (State.SEVERE, 6.6, 4.9)),
    State.SEVERE: (CRITICAL / SEVERE, (State.RECOVERED, 18.1, 6.3), (State.CRITICAL, 1.5, 2.0)),
    State.CRITICAL: (DEATH / CRITICAL, (State.RECOVERED, 18.1, 6.3), (State.DEAD, 10.7, 4.8)),
}


@cache
def tables_of(immunity_days: float = np.inf, isolates_patients: bool = True) -> Tables:
    """Immunity lasts an exponential time of this mean. Covasim does not isolate patients in hospital."""
    days = np.zeros((len(State), 2, RANKS), dtype=np.uint8)
    following = np.zeros((len(State), 2), dtype=np.int32)
    worsening = np.zeros((len(State), BANDS), dtype=np.float32)
    for state, (chance, *ways) in FORECAST_SERIES.items():
        worsening[state] = chance
        for way, (target, mean, deviation) in enumerate(ways):
            following[state, way], days[state, way] = target, _lognormal(mean, deviation).round()
    return Tables(
        exponential=_gamma(1).astype(np.float32),
        calm=(1 / _gamma(DISPERSION)).astype(np.float32),
        days=days,
        following=following,
        worsening=worsening,
        susceptibility=(SUSCEPTIBILITY / SUSCEPTIBILITY.max()).astype(np.float32),
        immunity_days=float(immunity_days),
        isolates_patients=isolates_patients,
    )


@cache
def profiles() -> tuple[Floats, Floats]:
    """By day since infection, roughly: the chance of being infectious, and that of having mild symptoms."""
    days = tables_of().days

    def after(*states: State) -> Floats:
        """The chance of having passed through these states, each the better way."""
        ending = np.ones(1)
        for state in states:
            ending = np.convolve(ending, np.bincount(days[state, 0], minlength=40) / RANKS)
        return ending[:40].cumsum()

    onset = (State.EXPOSED, State.PRESYMPTOMATIC)
    over = after(*onset, State.MILD)
    return after(State.EXPOSED) - over, after(*onset) - over


def generation_days() -> float:
    infectious = profiles()[0]
    return float(np.average(np.arange(len(infectious)), weights=infectious))


def _lognormal(mean: float, deviation: float) -> Floats:
    variance = np.log1p((deviation / mean) ** 2)
    return np.asarray(
        mean * np.exp(np.sqrt(variance) * special.ndtri((np.arange(RANKS) + 0.5) / RANKS) - variance / 2)
    )


def _gamma(shape: float) -> Floats:
    """The mean within each rank, so that the tail keeps its weight and the whole has the mean 1."""
    edges = special.gammaincinv(shape, np.linspace(0, 1, RANKS + 1))
    return np.asarray(np.diff(special.gammainc(shape + 1, edges)) * RANKS)
