"""The fit of Krivorotko and Kabanikhin (2021), section 6.3: six constants in each 30-day window.

    J = sum ((E(k-1)/t_inc - (1-b) h) / ((1-b) h))^2 + ((C - ventilated) / ventilated)^2 + ((D - g) / g)^2

with h the cases, b their asymptomatic share and g the deaths so far. Optuna's TPE searches and a gradient
method polishes. Denominators are floored at 1, and h is divided by the detected share.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import optuna
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares

from app.domain.errors import CannotForecastError
from app.domain.notes import Caveat, Note
from app.domain.series import Series
from app.domain.text import _, joined
from worker.numerics.arrays import Floats, Integers
from worker.numerics.inference.least_squares import nudged, slopes
from worker.numerics.interfaces import ModelInput, Progress
from worker.numerics.models.compartments.epidemic import Epidemic
from worker.numerics.models.compartments.reproduction import reproduction_number, steady_state
from worker.numerics.models.compartments.rt_fit import STRIDE_DAYS, WindowFits
from worker.numerics.models.compartments.rt_process import typical_departure
from worker.numerics.models.compartments.solver import Solution, solve

WINDOW_DAYS = 30
# The search is slow, so only as many windows are fitted as it takes to measure past errors.
WINDOWS = 8
SMOOTHING_DAYS = 2
ROUNDS, TRIALS_PER_ROUND = 10, 10
RANGES = {"alpha_E": 1.0, "alpha_I": 1.0, "eps": 1.0, "mu": 0.5}  # each from 0
# The published range of E0 and I0, 1 to 5,000, suits one region. Here they may be this many times more
# or fewer than a steady epidemic of the reported size would have.
START_RANGE = 30.0
NAMES = (*RANGES, "E0", "I0")
EDGE = 1e-4


@dataclass(frozen=True)
class _Window:
    """Parameters come as trial x `NAMES`, each scaled to lie between 0 and 1."""

    epidemic: Epidemic
    days: Integers
    targets: Mapping[str, Floats]  # for "onsets", "C" and "D", as far as they are observed

    def parameters(self, scaled: Floats) -> dict[str, float | Floats]:
        fitted = {name: scaled[:, index] * most for index, (name, most) in enumerate(RANGES.items())}
        informed = ["alpha_E", "alpha_I"] + ["eps"] * (len(self.targets) > 1) + ["mu"] * ("D" in self.targets)
        return {**self.epidemic.parameters, **{name: fitted[name] for name in informed}}

    def solve(self, scaled: Floats, record: list[str]) -> tuple[Floats, Solution]:
        epidemic, before = self.epidemic, max(self.days[0] - 1, 0)
        steady = steady_state(epidemic.model, epidemic.parameters)[epidemic.infected_rows]
        infected = np.outer(steady * max(self.targets["onsets"][0], 1), np.ones(len(scaled)))
        infected[:2] *= START_RANGE ** (2 * scaled[:, -2:].T - 1)
        if "C" in self.targets:
            infected[-1] = self.targets["C"][0]
        state = epidemic.state(infected, np.full(len(scaled), epidemic.susceptible[before]))
        contact = np.outer(epidemic.contact_left[self.days], np.ones(len(scaled)))
        return state, solve(epidemic.model, state, self.parameters(scaled), contact, record)

    def residuals(self, scaled: Floats) -> Floats:
        """Trial x term of J."""
        state, solution = self.solve(scaled, ["E", "C", "D"])
        paths = solution.paths
        exposed = np.vstack([state[self.epidemic.model.compartments.index("E")], paths["E"][:-1]])
        paths["onsets"] = exposed / self.epidemic.parameters["t_inc"]
        if "D" in self.targets:
            paths["D"] += self.targets["D"][0] - paths["D"][0]
        return np.hstack([(paths[name].T - seen) / seen.clip(min=1) for name, seen in self.targets.items()])


def fit_published(
    data: ModelInput, epidemic: Epidemic, progress: Progress
) -> tuple[Epidemic, WindowFits, list[Note]]:
    """The last windows, and the epidemic with the constants of the last one."""
    ends = np.arange(data.history.days - 1, WINDOW_DAYS + 4, -STRIDE_DAYS)[:WINDOWS][::-1]
    if epidemic.target_series is not Series.CASES or not len(ends):
        raise CannotForecastError(_("The published fit needs 30 days of recent cases; use the default fit."))
    targets, fits = _targets(data, epidemic), []
    for done, end in enumerate(ends):
        progress(done / len(ends))
        days = np.arange(end + 1 - WINDOW_DAYS, end + 1)
        window = _Window(epidemic, days, {name: values[days] for name, values in targets.items()})
        fits.append((window, _search(window)[None]))
    window, best = fits[-1]
    constants = {name: float(np.ravel(value)[0]) for name, value in window.parameters(best).items()}
    basic = reproduction_number(epidemic.model, constants)
    constants |= {name: constants[name] / basic for name in ("alpha_E", "alpha_I")}
    bound = [name for name, value in zip(NAMES, best[0], strict=True) if min(value, 1 - value) < 10 * EDGE]
    notes = [Note(code=Caveat.ON_BOUND, values={"parameters": joined(", ", bound)})] if bound else []
    return replace(epidemic, parameters=constants), _as_windows(epidemic, fits), notes


def _targets(data: ModelInput, epidemic: Epidemic) -> dict[str, Floats]:
    def smooth(series: Series) -> Floats:
        daily = data.cleaned.reports[series].daily
        known = np.flatnonzero(np.isfinite(daily))
        return gaussian_filter1d(np.interp(np.arange(len(daily)), known, daily[known]), SMOOTHING_DAYS)

    targets = {"onsets": smooth(Series.CASES) / epidemic.reported_share}
    if critical := [series for series in (Series.VENTILATED, Series.ICU) if series in data.cleaned.reports]:
        targets["C"] = smooth(critical[0])
    if Series.DEATHS in data.cleaned.reports:
        targets["D"] = smooth(Series.DEATHS).cumsum()
    return targets


def _search(window: _Window) -> Floats:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=0, n_startup_trials=4 * TRIALS_PER_ROUND)
    )
    space: dict[str, optuna.distributions.BaseDistribution]
    space = dict.fromkeys(NAMES, optuna.distributions.FloatDistribution(EDGE, 1 - EDGE))
    for _round in range(ROUNDS):
        trials = [study.ask(space) for _trial in range(TRIALS_PER_ROUND)]
        scaled = np.array([[trial.params[name] for name in NAMES] for trial in trials])
        for trial, loss in zip(trials, (window.residuals(scaled) ** 2).sum(axis=1), strict=True):
            study.tell(trial, float(loss))

    def residuals(scaled: Floats) -> Floats:
        return window.residuals(scaled[None]).ravel()

    def jacobian(scaled: Floats) -> Floats:
        return np.asarray(slopes(window.residuals(nudged(scaled[None])[0])[None])[0].T)

    start = np.array([study.best_params[name] for name in NAMES])
    return least_squares(residuals, start, jac=jacobian, bounds=(EDGE, 1 - EDGE)).x


def _as_windows(epidemic: Epidemic, fits: list[tuple[_Window, Floats]]) -> WindowFits:
    series = [name for name, _reading in epidemic.model.readings]
    solutions, log_rt, roots = [], [], []
    # The published fit has no uncertainty. Its level is as unsure as its last week's misfit, and
    # today's Rt may differ from the window's constant by as much as Rt usually strays.
    rt_deviation = typical_departure(epidemic.generation_days)
    for window, best in fits:
        solutions.append(window.solve(best, ["S", *series])[1])
        constants = {name: float(np.ravel(value)[0]) for name, value in window.parameters(best).items()}
        share = solutions[-1].paths["S"][:, 0].clip(min=1) / epidemic.population
        log_rt.append(
            np.log(
                reproduction_number(epidemic.model, constants) * epidemic.contact_left[window.days] * share
            )
        )
        misfit = min(np.sqrt((window.residuals(best)[0, WINDOW_DAYS - 7 : WINDOW_DAYS] ** 2).mean()), 1)
        roots.append([[misfit, 0]] * len(epidemic.infected_rows) + [[0, rt_deviation]])
    infected = np.array([solution.final[epidemic.infected_rows, 0] for solution in solutions])
    return WindowFits(
        days=np.array([window.days for window, _best in fits]),
        lead_in=0,
        readings={name: np.array([solution.paths[name][:, 0] for solution in solutions]) for name in series},
        log_rt=np.array(log_rt),
        log_rt_deviation=np.full((len(fits), WINDOW_DAYS), rt_deviation),
        susceptible=np.array([solution.paths["S"][-1, 0].clip(min=1) for solution in solutions])
        / epidemic.population,
        end_mean=np.column_stack([np.log(infected.clip(min=1e-12)), np.array(log_rt)[:, -1]]),
        end_cov_factor=np.array(roots),
    )
