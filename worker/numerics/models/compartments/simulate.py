"""Runs onward from the end of fitted windows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.domain.compartments import AT_RISK
from app.domain.series import Series
from worker.numerics.arrays import Floats, Integers
from worker.numerics.models.compartments.epidemic import MIN_SUSCEPTIBLE, Epidemic
from worker.numerics.models.compartments.rt_fit import WindowFits
from worker.numerics.models.compartments.rt_process import drift
from worker.numerics.models.compartments.solver import solve

# Runs differ in how turbulent they are, which gives the bands the heavy tails that real errors have.
TURBULENCE = 0.3
# Beyond what these diseases have shown; they keep the wildest runs within what the solver's step can follow.
LARGEST_RT = 8.0
MAX_INFECTED = 0.2
# A fast epidemic is harder to pin down: the state is 40% less sure at this growth or decline a day.
FAST_GROWTH = 0.06
# A fit that leaves the daily growth this unsure, as after weeks of zeros, is not widened any further.
WIDEST_GROWTH = 0.05


@dataclass(frozen=True)
class Start:
    """The random draws of a set of runs. Arrays are by run unless they say otherwise."""

    epidemic: Epidemic
    state: Floats  # compartment x run
    susceptible: Floats  # share of the population
    log_rt: Floats
    shocks: Floats  # day x run, to log Rt
    undetected: Floats  # a run's infections over those at the central detected share

    def contact(self, log_rt: Floats) -> Floats:
        """What gives this Rt with as many susceptible as at the origin."""
        return np.asarray(np.exp(log_rt).clip(max=LARGEST_RT) / self.susceptible)

    @cached_property
    def first_day(self) -> dict[Series, Floats]:
        return {
            series: path[0]
            for series, path in _run(self, self.log_rt[None]).items()
            if series is not Series.RT
        }


def draw_start(
    epidemic: Epidemic,
    windows: WindowFits,
    which: Integers,
    runs: int,
    horizon: int,
    spread: float,
    generator: np.random.Generator,
) -> Start:
    """`runs` runs from each of the windows `which`, side by side. `spread` scales all that is uncertain."""
    size = len(which) * runs
    fixed, daily = generator.spawn(2)
    turbulence = fixed.lognormal(0, TURBULENCE, size)
    fewest, most = epidemic.undetected_range
    undetected = fewest * (most / fewest) ** fixed.random(size)
    pace = windows.end_mean[which, -1] / epidemic.generation_days / FAST_GROWTH
    root = windows.end_cov_factor[which]
    widest = (WIDEST_GROWTH * epidemic.generation_days / np.linalg.norm(root[:, -1], axis=1)).clip(min=1)
    root = root * np.minimum(spread * np.hypot(1, pace), widest)[:, None, None]
    deviation = (fixed.standard_normal((len(which), runs, root.shape[2])) @ root.mT).reshape(size, -1).T
    end = windows.end_mean[which].T.repeat(runs, axis=1) + deviation * turbulence
    central = windows.susceptible[which].repeat(runs).clip(min=MIN_SUSCEPTIBLE / 8)
    susceptible = np.maximum(1 - undetected * (1 - central), np.minimum(central, MIN_SUSCEPTIBLE))
    infected = np.exp(end[:-1]) * undetected
    infected /= (infected.sum(axis=0) / (MAX_INFECTED * epidemic.population)).clip(min=1)
    shocks = daily.standard_normal((horizon, size)) * (spread * turbulence)
    return Start(epidemic, epidemic.state(infected, susceptible), susceptible, end[-1], shocks, undetected)


def simulate(start: Start, contact: float | Floats = 1.0) -> dict[Series, Floats]:
    """Rt and the model's readings in people (day x run), as Rt returns towards 1, times `contact`."""
    return _run(start, drift(start.log_rt, start.shocks, start.epidemic.generation_days) + np.log(contact))


def _run(start: Start, log_rt: Floats) -> dict[Series, Floats]:
    epidemic, contact = start.epidemic, start.contact(log_rt)
    model, series = epidemic.model, [name for name, _reading in epidemic.model.readings]
    paths = solve(model, start.state, epidemic.parameters, contact, [AT_RISK, *series]).paths
    rt = contact * paths[AT_RISK] / epidemic.population
    return {name: paths[name].clip(min=1e-12) for name in series} | {Series.RT: rt}
