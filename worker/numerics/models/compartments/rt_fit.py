"""The default fit: a piecewise linear log Rt in rolling windows, all windows in one batch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.domain.compartments import AT_RISK
from app.domain.series import Series
from worker.numerics.arrays import Floats, Integers, hold, ratio, trailing_mean
from worker.numerics.inference.least_squares import Problems, Solutions, minimise, nudged, slopes
from worker.numerics.models.compartments.epidemic import Epidemic
from worker.numerics.models.compartments.reproduction import steady_state
from worker.numerics.models.compartments.rt_process import path_precision
from worker.numerics.models.compartments.solver import Solution, solve

WINDOW_DAYS = 70
# The first days of a window are not compared with data: in them the model forgets its guessed start.
LEAD_IN_DAYS = 14
STRIDE_DAYS = 7
KNOT_DAYS = 7
LEVEL_DEVIATION = 3.0
# No model follows reports more closely than this, however smooth they are.
SMALLEST_ERROR = 0.03


@dataclass(frozen=True)
class WindowFits:
    """Fitted windows, oldest first; the last one ends on the origin."""

    days: Integers  # window x day: days of the history, negative before its start
    lead_in: int  # days at the start of each that were not compared with data
    readings: dict[Series, Floats]  # window x day, before any reporting scale
    log_rt: Floats  # window x day
    log_rt_deviation: Floats
    susceptible: Floats  # share at each window's end
    end_mean: Floats  # window x (log of each infected compartment, then log Rt) at the window's end
    end_cov_factor: Floats  # their covariance is end_cov_factor @ end_cov_factor.T

    def blended(self, values: Floats) -> Floats:
        """One value per day of the history, trusting each window most at its middle; NaN before them."""
        offset = np.arange(self.days.shape[1])
        taper = np.minimum(offset - self.lead_in + 1, len(offset) - offset).clip(min=0) ** 2.0
        inside = self.days >= 0
        weights = np.broadcast_to(taper, values.shape)[inside]
        total = np.bincount(self.days[inside], weights * values[inside]).astype(float)
        return ratio(total, np.bincount(self.days[inside], weights).astype(float))


class WindowProblems:
    """The parameters of a window are log infections a day at its start, then log Rt at each knot."""

    def __init__(self, epidemic: Epidemic, ends: Integers) -> None:
        self.epidemic = epidemic
        offset = np.arange(WINDOW_DAYS)
        self.days = ends[:, None] + 1 - WINDOW_DAYS + offset
        self.knots = np.arange(WINDOW_DAYS - 1, -KNOT_DAYS, -KNOT_DAYS)[::-1]
        self.basis = (1 - np.abs(offset[:, None] - self.knots) / KNOT_DAYS).clip(min=0)
        self.steady = steady_state(epidemic.model, epidemic.parameters)[epidemic.infected_rows]
        self.susceptible = self._cut(epidemic.susceptible)
        left = self._cut(epidemic.contact_left)
        self.known_contact = left / left[:, -1:] / self.susceptible
        self.reported_share = self._cut(epidemic.reported_share)
        self.first_covered = offset + 1 - self._cut(epidemic.reports.span).astype(int)

    def problems(self) -> Problems:
        reports = self.epidemic.reports
        total = self._cut(reports.total)
        used = np.isfinite(total) & (self.days >= 0) & (self.first_covered >= 0)
        used[:, :LEAD_IN_DAYS] = False
        error = np.hypot(self._cut(reports.error), SMALLEST_ERROR)
        mean = np.zeros((len(total), 1 + len(self.knots)))
        typical = hold(trailing_mean(self.epidemic.infections, 28), 0)
        floor = np.nanmax(self.epidemic.infections) * 1e-7 + 0.01
        mean[:, 0] = np.log(self._cut(typical)[:, WINDOW_DAYS // 2] + floor)
        precision = np.zeros((mean.shape[1],) * 2)
        precision[0, 0] = LEVEL_DEVIATION**-2
        precision[1:, 1:] = path_precision(self.knots, self.epidemic.generation_days)
        target, weight = np.log1p(np.where(used, total, 0)), np.where(used, 1 / error, 0)
        return Problems(self.predict, target, weight, mean, precision)

    def start(self, which: Integers, parameters: Floats) -> tuple[Floats, Floats]:
        """State (compartment x run) and contact (day x run) for parameters: window x trial x parameter."""
        trials = parameters.shape[1]
        flat = parameters.reshape(-1, parameters.shape[2]).T
        state = self.epidemic.state(
            self.steady[:, None] * np.exp(flat[0]), self.susceptible[which, 0].repeat(trials)
        )
        return state, np.exp(self.basis @ flat[1:]) * self.known_contact[which].T.repeat(trials, axis=1)

    def run(self, which: Integers, parameters: Floats, record: Sequence[str]) -> tuple[Solution, Floats]:
        state, contact = self.start(which, parameters)
        return solve(self.epidemic.model, state, self.epidemic.parameters, contact, record), contact

    def as_reported(self, which: Integers, reading: Floats) -> Floats:
        """log(1 + count) of each report (window x trial x day), from the lead's reading (day x run)."""
        daily = reading.T.reshape(len(which), -1, WINDOW_DAYS) * self.reported_share[which, None]
        running = np.concatenate([np.zeros((*daily.shape[:2], 1)), daily.cumsum(axis=2)], axis=2)
        before = np.take_along_axis(running, self.first_covered[which, None].clip(min=0), axis=2)
        return np.asarray(np.log1p((running[..., 1:] - before).clip(min=0)))

    def predict(self, which: Integers, parameters: Floats) -> Floats:
        lead = self.epidemic.target_series
        return self.as_reported(which, self.run(which, parameters, [lead])[0].paths[lead])

    def _cut(self, daily: Floats | Integers) -> Floats:
        return daily.take(self.days, mode="clip").astype(float)


def best_parameters(problems: Problems) -> Solutions:
    # From afar, a robust loss takes precise reports for outliers; so come close on blurred ones first.
    blurred = replace(problems, weight=problems.weight.clip(max=2))
    return minimise(problems, minimise(blurred, problems.prior_mean, tolerance=0.5).parameters)


def fit_windows(epidemic: Epidemic) -> WindowFits:
    model, origin = epidemic.model, len(epidemic.susceptible) - 1
    ends = np.arange(origin, 0, -STRIDE_DAYS)[::-1]
    batch = WindowProblems(epidemic, ends)
    found = best_parameters(batch.problems())
    series = [name for name, _ in model.readings]
    solution, contact = batch.run(np.arange(len(ends)), nudged(found.parameters), [AT_RISK, *series])

    def by_window(values: Floats) -> Floats:
        return values.T.reshape(len(ends), -1, len(values))

    susceptible = by_window(solution.paths[AT_RISK]).clip(min=1e-9) / epidemic.population
    log_rt = np.log(by_window(contact) * susceptible)
    infected = np.log(by_window(solution.final[epidemic.infected_rows]).clip(min=1e-12))
    end = np.concatenate([infected, log_rt[..., -1:]], axis=2)
    # Rt is no surer between knots than at them, although a straight line's middle would say so.
    return WindowFits(
        days=batch.days,
        lead_in=LEAD_IN_DAYS,
        readings={name: by_window(solution.paths[name])[:, 0] for name in series},
        log_rt=log_rt[:, 0],
        log_rt_deviation=np.linalg.norm(found.root[:, 1:], axis=2) @ batch.basis.T,
        susceptible=susceptible[:, 0, -1],
        end_mean=end[:, 0],
        end_cov_factor=slopes(end).mT @ found.root,
    )
