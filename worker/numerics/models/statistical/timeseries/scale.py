"""The scale on which a series is fitted, and the random errors that its runs meet there."""

from dataclasses import dataclass

import numpy as np
from scipy.special import boxcox1p, inv_boxcox1p

from worker.numerics.arrays import Floats
from worker.numerics.models.statistical.timeseries.grid import Regular

MEMORY_STEPS = {1: 28, 7: 13}  # by the days in a step
# Degrees of freedom of the runs' Student t: the coming weeks may be calmer or wilder than the last.
FREEDOM = 5
# Errors lean one way for weeks when a wave turns: by this share of their size, fading over the memory.
LEAN = 0.2


@dataclass(frozen=True)
class Scale:
    """Box and Cox (1964) on 1 + value: ((1 + value)^power - 1) / power, the logarithm at power 0."""

    series: Regular
    power: float = 0.0

    def of(self, values: Floats | float) -> Floats:
        return np.asarray(boxcox1p(values, self.power))

    @property
    def values(self) -> Floats:
        return self.of(self.series.values)

    def bounded(self, scaled: Floats) -> Floats:
        return scaled.clip(0, self.of(self.series.ceiling))

    def back(self, scaled: Floats) -> Floats:
        return np.asarray(inv_boxcox1p(self.bounded(scaled), self.power))

    def shocks(self, errors: Floats, steps: int, runs: int, generator: np.random.Generator) -> Floats:
        """Step x run, as large as the latest of the one-step `errors`, which end where the series does."""
        series, memory = self.series, MEMORY_STEPS[self.series.step]
        # A bridged gap is smooth only because it was drawn so.
        errors = errors[series.reported[len(series.values) - len(errors) :]]
        weights = np.exp(-np.arange(len(errors))[::-1] / memory)
        size = np.sqrt(np.average(errors**2, weights=weights)) if len(errors) else 0
        least = self.of(series.values[-1] + series.least_noise) - self.of(series.values[-1])
        sizes = np.maximum(size, least) * np.sqrt(FREEDOM / generator.chisquare(FREEDOM, runs))
        lean = np.outer(np.exp(-np.arange(steps) / memory), generator.normal(0, LEAN, runs))
        return np.asarray(sizes * (lean + generator.standard_normal((steps, runs))))
