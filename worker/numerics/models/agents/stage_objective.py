"""One history in one stage: what is tried, how it is scored, and the local polish."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular, toeplitz

from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.disease import profiles
from worker.numerics.models.agents.initial_values import easing, first_guess
from worker.numerics.models.agents.layout import Counts
from worker.numerics.models.agents.readings import centred, infections, readings_of, usual_share
from worker.numerics.models.agents.stages import Inputs, Past
from worker.numerics.models.agents.targets import LEAD_IN_DAYS, Evidence, relative_error, weekly_means

KNOT_DAYS = 6
# Standard deviations on the log scale: from knot to knot, of a sudden change, and of the model's own error.
KNOT_STEP, CHANGE_SIZE, MODEL_ERROR = 0.15, 0.4, 0.02
POLISHES, SEVERITY_POLISHES, LARGEST_MOVE = 8, 3, 0.7
# Beyond this all the old would be admitted, and nothing could make it worse. Reporting scales do the rest.
SEVERITY_RANGE = (0.05, 4.0)
# For each of the three severity scales, the series that tell it, best first.
SEVERITY_SERIES = (
    (Series.HOSPITALISED, Series.ADMISSIONS),
    (Series.ICU, Series.VENTILATED),
    (Series.DEATHS,),
)


@dataclass(frozen=True)
class Fitting:
    past: Past
    evidence: Evidence
    kept_days: int  # the days after these only show what the stage's last infections lead to

    @property
    def first(self) -> int:
        return len(self.past.tallies)

    @property
    def days(self) -> int:
        return self.evidence.days - self.first

    def guess(self) -> Inputs:
        return first_guess(self.past, self.evidence, self.kept_days)

    def run(self, inputs: Inputs) -> Counts:
        """The tallies from the first day of the run."""
        return self.past.after(inputs).tallies

    def means(self, tallies: Counts, series: Series) -> tuple[Floats, Floats]:
        """The reported and the simulated seven-day means, on the days of the stage."""
        reading = readings_of(tallies, self.past.world.population.scale)[series] * usual_share(series)
        observed, simulated = weekly_means(self.evidence.daily[series], reading)
        return observed[self.first :], simulated[self.first :]

    def loss(self, tallies: Counts) -> float:
        """The survey's sum of relative absolute errors. Severity is at its best, since the polish sets it."""
        total = relative_error(*self.means(tallies, Series.CASES)) or 0
        for series in self.severity_series()[1:]:
            if series:
                observed, simulated = self.means(tallies, series)
                total += relative_error(observed, simulated * _excess(observed, simulated)) or 0
        return total

    def residuals(self, tallies: Counts) -> tuple[Floats, Floats]:
        """Of the log of cases, and their weights. Seven overlapping means hold one week's information."""
        observed, simulated = self.means(tallies, Series.CASES)
        chance = 2 / (7 * observed / self.past.world.population.scale + 1)
        variance = self.evidence.error[self.first :] ** 2 + chance + MODEL_ERROR**2
        return np.nan_to_num(np.log((observed + 0.5) / (simulated + 0.5))), np.nan_to_num(
            (7 * variance) ** -0.5
        )

    def steps(self, days: list[int]) -> Floats:
        """Day x effect: 1 in the lead-in, then 1 from each of these days on; the first eases in."""
        day = np.arange(self.days)
        lead_in = self.first + day < LEAD_IN_DAYS
        steps = np.column_stack([lead_in, *((day >= one) & ~lead_in for one in days)]).astype(float)
        steps[:, 1:2] *= easing(self.days)[:, None]
        return steps

    def polish(self, guess: Inputs, days: list[int], sizes: Floats) -> tuple[Inputs, Floats]:
        """Gauss-Newton on `sizes`, as `steps` orders them, and on a smooth correction. Returns both."""
        basis, prior = self._basis(days)
        point = np.r_[sizes, np.zeros(basis.shape[1] - len(sizes))]
        tried = []
        for number in range(POLISHES):
            inputs = guess.changed(basis @ point)
            tallies = self.run(inputs)
            residuals, weights = self.residuals(tallies)
            misses = np.r_[weights * residuals, -prior @ point]
            if number < SEVERITY_POLISHES:
                guess = guess.model_copy(update={"severity": self._severity(inputs, tallies)})
            else:
                # Chance moves each run a little, so the last need not be the best.
                tried.append((float(misses @ misses), inputs, point[: len(sizes)]))
            slopes = np.vstack([weights[:, None] * self._slopes(tallies, basis), prior])
            move = np.linalg.lstsq(slopes, misses)[0]
            point = point + move / max(np.abs(basis @ move).max() / LARGEST_MOVE, 1)
        return min(tried, key=lambda one: one[0])[1:]

    def doubt(self, tallies: Counts) -> Floats:
        """Day x draw: times standard normal draws, changes to transmission that the data cannot rule out."""
        basis, prior = self._basis([0])
        slopes = np.vstack([self.residuals(tallies)[1][:, None] * self._slopes(tallies, basis), prior])
        return np.asarray(basis @ np.linalg.cholesky(np.linalg.inv(slopes.T @ slopes)))

    def _basis(self, days: list[int]) -> tuple[Floats, Floats]:
        """Day x parameter, and the prior's whitening. Each smooth parameter is a rise between two knots."""
        steps, day = self.steps(days), np.arange(self.days)
        knots = np.arange(self.days - 1, max(LEAD_IN_DAYS - self.first, 0) + KNOT_DAYS / 2, -KNOT_DAYS)
        rises = ((day[:, None] - knots) / KNOT_DAYS + 1).clip(0, 1) * (1 - steps[:, :1])
        deviations = np.r_[1, np.full(len(days), CHANGE_SIZE), np.full(len(knots), KNOT_STEP)]
        return np.hstack([steps, rises]), np.diag(1 / deviations)

    def _slopes(self, tallies: Counts, basis: Floats) -> Floats:
        """Of the log of the cases' means, by the renewal equation: differences of runs are too noisy."""
        infectious_after, ill_after = profiles()
        since = max(self.first - len(ill_after), 0)
        new, imported = (
            centred(one[since:].astype(float)) + 1e-3
            for one in (infections(tallies), tallies[:, at.IMPORTED])
        )

        def shares(profile: Floats) -> Floats:
            """Day x earlier day: how much of each day's total goes back to that day's infections."""
            padded = np.pad(profile, (0, len(new)))[: len(new)] + 1e-9
            weights = np.tril(toeplitz(padded)) * new
            return np.asarray((weights / weights.sum(axis=1, keepdims=True))[-self.days :, -self.days :])

        local = (1 - imported / new).clip(min=0.2)[-self.days :, None]
        lead_in = self.steps([])
        passed_on = np.tril(shares(infectious_after), -1) * local * (1 - lead_in)
        effects = solve_triangular(
            np.eye(self.days) - passed_on, basis * np.maximum(local, lead_in), lower=True
        )
        return np.asarray(shares(np.convolve(ill_after, np.ones(7))) @ effects)

    def severity_series(self) -> list[Series | None]:
        reported = [one for one, daily in self.evidence.daily.items() if np.isfinite(daily[-14:]).any()]
        return [next((one for one in choices if one in reported), None) for choices in SEVERITY_SERIES]

    def _severity(self, inputs: Inputs, tallies: Counts) -> tuple[float, ...]:
        """A scale without a series of its own shares the change of the next one that has."""

        def excess(series: Series) -> float:
            # The first two weeks' patients were decided in the stage before.
            return float(np.log(_excess(*(one[14:] for one in self.means(tallies, series)))))

        known = {-1: 0.0} | {
            index: excess(series) - excess(Series.CASES)
            for index, series in enumerate(self.severity_series())
            if series
        }
        scales, applied = [], 1.0
        for old, wanted in zip(
            inputs.severity, np.interp(range(3), list(known), list(known.values())), strict=True
        ):
            scales.append(float(np.clip(old * np.exp(wanted) / applied, *SEVERITY_RANGE)))
            applied *= scales[-1] / old
        return tuple(scales)


def _excess(observed: Floats, simulated: Floats) -> float:
    """How many times more were reported; near 1 where both are few."""
    return float((np.nansum(observed) + 10) / (np.nansum(simulated) + 10))
